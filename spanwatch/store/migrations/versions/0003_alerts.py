"""The states and history of alerts, silences, and the outbox."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_SERIAL = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    op.create_table(
        "alert_states",
        sa.Column("bridge", sa.Text, primary_key=True),
        sa.Column("rule", sa.Text, primary_key=True),
        sa.Column("state", sa.JSON, nullable=False),
    )
    op.create_table(
        "alert_events",
        sa.Column("id", _SERIAL, primary_key=True),
        sa.Column("bridge", sa.Text, nullable=False),
        sa.Column("rule", sa.Text),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("recorded_ns", sa.BigInteger, nullable=False),
        sa.Column("state", sa.Text),
        sa.Column("severity", sa.Text),
        sa.Column("time_ns", sa.BigInteger),
        sa.Column("value", sa.Double),
        sa.Column("limit_value", sa.Double),
        sa.Column("message_en", sa.Text),
        sa.Column("message_de", sa.Text),
        sa.Column("person", sa.Text),
        sa.Column("note", sa.Text),
        sqlite_autoincrement=True,
    )
    op.create_index("alert_events_by_bridge", "alert_events", ["bridge", "recorded_ns"])
    op.create_table(
        "alert_silences",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("bridge", sa.Text, nullable=False),
        sa.Column("rule", sa.Text),
        sa.Column("start_ns", sa.BigInteger, nullable=False),
        sa.Column("end_ns", sa.BigInteger, nullable=False),
        sa.Column("person", sa.Text, nullable=False),
        sa.Column("note", sa.Text, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "alert_breaches",
        sa.Column("bridge", sa.Text, primary_key=True),
        sa.Column("rule", sa.Text, primary_key=True),
        sa.Column("start_ns", sa.BigInteger, primary_key=True),
        sa.Column("severity", sa.Text, primary_key=True),
        sa.Column("end_ns", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "alert_marks",
        sa.Column("bridge", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("value", sa.Text, nullable=False),
    )
    op.create_table(
        "outbox",
        sa.Column("id", _SERIAL, primary_key=True),
        sa.Column("target", sa.Text, nullable=False),
        sa.Column("lane", sa.Text, nullable=False),
        sa.Column("created_ns", sa.BigInteger, nullable=False),
        sa.Column("letter", sa.JSON, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("last_error", sa.Text),
        sqlite_autoincrement=True,
    )
    op.create_index("outbox_by_target", "outbox", ["target", "lane", "id"])
