"""Closures of crack events."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "crack_closures",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("bridge", sa.Text, nullable=False),
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("event_id", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("event_ns", sa.BigInteger, nullable=False),
        sa.Column("size", sa.Double, nullable=False),
        sa.Column("closed_ns", sa.BigInteger, nullable=False),
        sa.Column("closed_by", sa.Text, nullable=False),
        sa.Column("note", sa.Text, nullable=False),
        sa.Column("reopened_ns", sa.BigInteger),
        sa.Column("reopened_by", sa.Text),
        sa.Column("reopened_note", sa.Text),
        sqlite_autoincrement=True,
    )
