"""Segments that are rows, merged or damaged; and summaries that outlive their samples."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    with op.batch_alter_table("segments", table_kwargs={"sqlite_autoincrement": True}) as segments:
        segments.alter_column("file", nullable=True)
    op.add_column("segments", sa.Column("size", sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("segments", sa.Column("merged_at", sa.BigInteger))
    op.add_column("segments", sa.Column("fault", sa.Text))
    op.add_column("segments", sa.Column("content", sa.LargeBinary))
    raw, damaged = sa.text("merged_at IS NULL"), sa.text("fault IS NOT NULL")
    op.create_index("segments_raw", "segments", ["bridge", "size"], sqlite_where=raw, postgresql_where=raw)
    op.create_index("segments_damaged", "segments", ["bridge"], sqlite_where=damaged, postgresql_where=damaged)
    op.create_table(
        "retired_files",
        sa.Column("bridge", sa.Text, primary_key=True),
        sa.Column("file", sa.Text, primary_key=True),
    )
    op.create_table(
        "summary_bases",
        sa.Column("bridge", sa.Text, primary_key=True),
        sa.Column("bases", sa.JSON, nullable=False),
    )
    op.create_table(
        "kept_summaries",
        sa.Column("id", _SERIAL, primary_key=True),
        sa.Column("bridge", sa.Text, nullable=False),
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("day_ns", sa.BigInteger, nullable=False),
        sa.Column("basis", sa.JSON, nullable=False),
        *(sa.Column(name, sa.LargeBinary, nullable=False) for name in ("windows", "minutes", "residue", "cycles")),
        sqlite_autoincrement=True,
    )
    op.create_index("kept_summaries_by_day", "kept_summaries", ["bridge", "day_ns", "channel"])
    op.create_table(
        "unapplied_spans",
        sa.Column("bridge", sa.Text, primary_key=True),
        sa.Column("channel", sa.Text, primary_key=True),
        sa.Column("what", sa.Text, primary_key=True),
        sa.Column("start_ns", sa.BigInteger, primary_key=True),
        sa.Column("end_ns", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "expired_spans",
        sa.Column("bridge", sa.Text, primary_key=True),
        sa.Column("channel", sa.Text, primary_key=True),
        sa.Column("unit", sa.Text, primary_key=True),
        sa.Column("start_ns", sa.BigInteger, nullable=False),
        sa.Column("end_ns", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "void_spans",
        sa.Column("id", _SERIAL, primary_key=True),
        sa.Column("bridge", sa.Text, nullable=False),
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("start_ns", sa.BigInteger, nullable=False),
        sa.Column("end_ns", sa.BigInteger, nullable=False),
        sqlite_autoincrement=True,
    )
