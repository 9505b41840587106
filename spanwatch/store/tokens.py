"""Access tokens. Only their hashes are kept; with 256 random bits, a fast hash is enough."""

import hashlib
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from sqlalchemy import Connection, Row, bindparam, select

from spanwatch.config.base import suggest
from spanwatch.core.errors import InputError
from spanwatch.store.schema import tokens

Scope = Literal["read", "write", "admin"]


_LONGEST_NAME = 100
_BY_HASH = select(tokens).where(tokens.c.hash == bindparam("hash"), tokens.c.revoked_ns.is_(None))  # for every push


@dataclass(frozen=True)
class Token:
    id: int
    name: str
    scope: Scope
    bridges: tuple[str, ...]  # none means all
    created_ns: int
    revoked_ns: int | None


def create_token(connection: Connection, name: str, scope: Scope, bridges: Sequence[str] = ()) -> str:
    """Stores a new token and returns its secret, which cannot be had again."""
    if not name.strip() or not name.isprintable() or len(name) > _LONGEST_NAME:
        raise InputError(f"{name!r} cannot name a token. Use 1 to {_LONGEST_NAME} printable characters.")
    if name in _valid_names(connection):
        raise InputError(f"There is already a token named {name!r}. Choose another name, or revoke that one first.")
    secret = f"swt_{secrets.token_urlsafe(32)}"
    row = {"name": name, "hash": hash_secret(secret), "scope": scope, "bridges": sorted(set(bridges))}
    connection.execute(tokens.insert(), {**row, "created_ns": time.time_ns()})
    return secret


def find_token(connection: Connection, secret: str) -> Token | None:
    """Returns the token with this secret, unless it is unknown or revoked."""
    return next(map(_token, connection.execute(_BY_HASH, {"hash": hash_secret(secret)}).all()), None)


def list_tokens(connection: Connection) -> list[Token]:
    return [_token(row) for row in connection.execute(select(tokens).order_by(tokens.c.id))]


def revoke_token(connection: Connection, name: str) -> None:
    if name not in (names := _valid_names(connection)):
        raise InputError(f"No valid token is named {name!r}; {suggest(name, names)}")
    valid = tokens.c.name == name, tokens.c.revoked_ns.is_(None)
    connection.execute(tokens.update().where(*valid).values(revoked_ns=time.time_ns()))


def _valid_names(connection: Connection) -> list[str]:
    return [token.name for token in list_tokens(connection) if token.revoked_ns is None]


def hash_secret(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _token(row: Row[Any]) -> Token:
    return Token(row.id, row.name, row.scope, tuple(row.bridges), row.created_ns, row.revoked_ns)
