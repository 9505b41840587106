"""Signing in with a token, and out again."""

from typing import Annotated

from fastapi import APIRouter, Form, Query, Response
from fastapi.responses import RedirectResponse

from spanwatch.core.arrays import DAY_NS
from spanwatch.core.text import Text
from spanwatch.service.web.dashboard.links import own_address
from spanwatch.service.web.dashboard.rendering import UNKNOWN_TOKEN, PageRoute, sign_in_page
from spanwatch.service.web.dashboard.session import SIGNED_IN_DAYS, AnySession, SignInError, SubmittingSession, give_key
from spanwatch.service.web.dependencies import TheSite
from spanwatch.store.sign_ins import begin_sign_in, end_sign_in, new_key
from spanwatch.store.tokens import find_token

router = APIRouter(route_class=PageRoute)

NextUrl = Annotated[str, Query(alias="next")]


@router.get("/sign-in")
def show_form(session: AnySession, next_url: NextUrl = "/") -> Response:
    return sign_in_page(session, next_url)


@router.post("/sign-in")
def sign_in(
    session: SubmittingSession, site: TheSite, token: Annotated[str, Form()] = "", next_url: NextUrl = "/"
) -> Response:
    with site.database.reading() as connection:
        found = find_token(connection, token.strip())
    if found is None:
        return sign_in_page(session, next_url, SignInError(401, UNKNOWN_TOKEN, "read"))
    if found.scope == "write":
        words = "This token can only push data.", "Mit diesem Token lassen sich nur Daten senden."
        return sign_in_page(session, next_url, SignInError(403, Text(*words), "read"))
    with site.database.writing() as connection:
        end_sign_in(connection, session.key)
        key = begin_sign_in(connection, found, SIGNED_IN_DAYS * DAY_NS)
    response = RedirectResponse(own_address(next_url), 303)
    give_key(session.request, response, key)
    return response


@router.post("/sign-out")
def sign_out(session: SubmittingSession, site: TheSite) -> Response:
    if session.is_signed_in:
        with site.database.writing() as connection:
            end_sign_in(connection, session.key)
    response = RedirectResponse("/", 303)
    give_key(session.request, response, new_key())
    return response
