"""Alembic migrations. A revision is its file's four-digit number, and follows the number before."""
