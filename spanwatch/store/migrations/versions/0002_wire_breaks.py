"""Known wire breaks."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "wire_breaks",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("bridge", sa.Text, nullable=False),
        sa.Column("girder", sa.Text, nullable=False),
        sa.Column("time_ns", sa.BigInteger, nullable=False),
        sa.Column("x_m", sa.Double, nullable=False),
        sa.Column("station", sa.Text),
        sa.Column("count", sa.Integer, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("note", sa.Text, nullable=False),
        sa.Column("recorded_ns", sa.BigInteger, nullable=False),
        sa.Column("recorded_by", sa.Text, nullable=False),
        sa.Column("withdrawn_ns", sa.BigInteger),
        sa.Column("withdrawn_by", sa.Text),
        sa.Column("withdrawn_reason", sa.Text),
        sqlite_autoincrement=True,
    )
    op.create_index("wire_breaks_by_bridge", "wire_breaks", ["bridge", "time_ns"])
