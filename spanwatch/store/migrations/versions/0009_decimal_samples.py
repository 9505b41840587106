"""Sample files may hold decimals. No table changes: the number keeps out releases that would misread them."""

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    pass
