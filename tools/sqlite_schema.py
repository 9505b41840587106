"""Writes the statements that make a new SQLite database, from the migrations: python -m tools.sqlite_schema"""

from sqlalchemy import create_engine

from spanwatch.store.database import NEW_SQLITE, run_migrations


def statements() -> str:
    with create_engine("sqlite://").begin() as connection:
        run_migrations(connection)
        dump = list(connection.connection.driver_connection.iterdump())
    wanted = (each for each in dump if each.startswith(("CREATE", 'INSERT INTO "alembic_version"')))
    return "".join(line.rstrip() + "\n" for each in wanted for line in each.splitlines())


if __name__ == "__main__":
    NEW_SQLITE.write_text(statements())
