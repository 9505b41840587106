"""The ledger of samples that stay in another store."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "in_place_days",
        sa.Column("bridge", sa.Text, primary_key=True),
        sa.Column("channel", sa.Text, primary_key=True),
        sa.Column("day_ns", sa.BigInteger, primary_key=True),
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("selector", sa.Text, nullable=False),
        sa.Column("unit", sa.Text),
        sa.Column("tallies", sa.LargeBinary, nullable=False),
    )
    op.create_index("in_place_days_by_time", "in_place_days", ["bridge", "day_ns"])
