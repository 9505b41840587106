"""Browsers that are signed in to the dashboard. Each holds a key of its own, so that no cookie carries a token."""

import secrets
import time

from sqlalchemy import Connection, select

from spanwatch.store.schema import sign_ins
from spanwatch.store.tokens import Token, hash_secret, list_tokens


def new_key() -> str:
    return secrets.token_urlsafe(32)


def begin_sign_in(connection: Connection, token: Token, lasts_ns: int) -> str:
    """Signs a browser in and returns its key, which cannot be had again."""
    key, now_ns = new_key(), time.time_ns()
    connection.execute(sign_ins.delete().where(sign_ins.c.expires_ns <= now_ns))
    connection.execute(
        sign_ins.insert(), {"hash": hash_secret(key), "token_id": token.id, "expires_ns": now_ns + lasts_ns}
    )
    return key


def signed_in_token(connection: Connection, key: str) -> Token | None:
    """Returns the token that a browser signed in with, unless its key is unknown or expired, or the token revoked."""
    query = select(sign_ins.c.token_id).where(
        sign_ins.c.hash == hash_secret(key), sign_ins.c.expires_ns > time.time_ns()
    )
    if (token_id := connection.scalar(query)) is None:
        return None
    return next((each for each in list_tokens(connection) if each.id == token_id and each.revoked_ns is None), None)


def end_sign_in(connection: Connection, key: str) -> None:
    connection.execute(sign_ins.delete().where(sign_ins.c.hash == hash_secret(key)))
