"""The sample catalogue, window summaries, and what is still to be reduced."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    op.create_table(
        "segments",
        sa.Column("id", _SERIAL, primary_key=True),
        sa.Column("bridge", sa.Text, nullable=False),
        sa.Column("file", sa.Text, nullable=False),
        sa.Column("start_ns", sa.BigInteger, nullable=False),
        sa.Column("end_ns", sa.BigInteger, nullable=False),
        sa.Column("rows", sa.BigInteger, nullable=False),
        sa.Column("units", sa.JSON, nullable=False),
        sa.Column("misdated", sa.Boolean, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("segments_by_time", "segments", ["bridge", "misdated", "end_ns", "start_ns"])
    op.create_table(
        "dirty_spans",
        sa.Column("id", _SERIAL, primary_key=True),
        sa.Column("bridge", sa.Text, nullable=False),
        sa.Column("start_ns", sa.BigInteger, nullable=False),
        sa.Column("end_ns", sa.BigInteger, nullable=False),
        sa.Column("rows", sa.BigInteger, nullable=False),
        sa.Column("channels", sa.JSON, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("dirty_spans_by_bridge", "dirty_spans", ["bridge", "id"])
    op.create_table(
        "reductions",
        sa.Column("bridge", sa.Text, primary_key=True),
        sa.Column("channel", sa.Text, primary_key=True),
        sa.Column("settings", sa.JSON, nullable=False),
        sa.Column("breaks_ns", sa.JSON, nullable=False),
    )
    op.create_table(
        "summaries",
        sa.Column("bridge", sa.Text, primary_key=True),
        sa.Column("channel", sa.Text, primary_key=True),
        sa.Column("start_ns", sa.BigInteger, primary_key=True),
        sa.Column("until_ns", sa.BigInteger, nullable=False),
        sa.Column("checksum", sa.BigInteger, nullable=False),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("windows", sa.LargeBinary, nullable=False),
        sa.Column("minutes", sa.LargeBinary, nullable=False),
        sa.Column("residue", sa.LargeBinary, nullable=False),
        sa.Column("cycles", sa.LargeBinary, nullable=False),
    )
    op.create_index("summaries_outline", "summaries", ["bridge", "channel", "start_ns", "until_ns", "checksum", "size"])
    op.create_table(
        "exclusions",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("bridge", sa.Text, nullable=False),
        sa.Column("channels", sa.JSON, nullable=False),
        sa.Column("start_ns", sa.BigInteger, nullable=False),
        sa.Column("end_ns", sa.BigInteger, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("created_ns", sa.BigInteger, nullable=False),
        sa.Column("withdrawn_ns", sa.BigInteger),
        sqlite_autoincrement=True,
    )
