"""Puts the web app together."""

import importlib
import pkgutil

from fastapi import FastAPI

from spanwatch import __version__
from spanwatch.service import web
from spanwatch.service.runtime.service import Service
from spanwatch.service.web.errors import Refusal
from spanwatch.service.web.guard import Guard


def build_app(service: Service) -> FastAPI:
    """Includes the `router` of each module of this package, and calls its `install(app)`."""
    app = FastAPI(
        title="Spanwatch",
        version=__version__,
        summary="Fatigue and stress-corrosion monitoring for ageing prestressed bridges",
        docs_url=None,  # the built-in pages load scripts from the internet
        redoc_url=None,
        responses={"4XX": {"model": Refusal, "description": "Refused"}},
    )
    app.state.service = service
    for found in pkgutil.iter_modules(web.__path__):
        module = importlib.import_module(f"{web.__name__}.{found.name}")
        if hasattr(module, "router"):
            app.include_router(module.router)
        if hasattr(module, "install"):
            module.install(app)
    app.add_middleware(Guard, service=service)  # added last, so it comes first
    return app
