"""The routes put together, and each error as JSON or as a page."""

import asyncio
import logging
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException

from central.drivers.ocpp.central_system import CentralSystem
from central.model.errors import InputError, NotDrivenError, UnknownNameError, error_line
from central.web import charger_socket, monitoring
from central.web.api import answers, changes, reading, uploads
from central.web.guard.envelope import HEADERS, Envelope
from central.web.guard.gate import Gate
from central.web.pages import dashboard, household, rendering, sign_in
from central.web.pages.rendering import error_page

log = logging.getLogger(__name__)

API = "/api/v1"


def build_app(gate: Gate, chargers: CentralSystem) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        watching = asyncio.create_task(chargers.watch())
        yield
        watching.cancel()

    app = FastAPI(
        title="unripple",
        version="1",
        lifespan=lifespan,
        openapi_url=f"{API}/openapi.json",
        docs_url=None,  # both viewers load from a CDN
        redoc_url=None,
        telemetry={"tracing": False, "logs": False},  # a trace would hold households' links
    )
    app.state.gate, app.state.chargers = gate, chargers
    app.state.metrics = monitoring.metrics_registry(gate.service, chargers)
    app.state.upload_turns = asyncio.Semaphore(uploads.UPLOADS_AT_ONCE)
    app.add_middleware(Envelope)
    errors: dict[int | str, dict[str, Any]] = {
        "default": {"model": answers.Error, "description": "The cause"}
    }
    for routes in (reading, changes, uploads):
        app.include_router(routes.router, prefix=API, responses=errors)
    for routes in (dashboard, household, sign_in, rendering, monitoring, charger_socket):
        app.include_router(routes.router, include_in_schema=False)
    for kind in (InputError, HTTPException, RequestValidationError, SQLAlchemyError, Exception):
        app.add_exception_handler(kind, _refusal)
    _require_tokens(app.openapi())
    return app


def _require_tokens(schema: dict[str, Any]) -> None:
    schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    schema["security"] = [{"token": []}]


def _refusal(request: Request, error: Exception) -> Response:
    status, cause, headers = _explain(error)
    if request.url.path.startswith(("/api/", "/metrics")):
        return JSONResponse({"error": cause}, status, headers)
    if status == 401:
        return sign_in.form_page(request, status=status, headers=headers)
    return error_page(request, status, cause, headers)


def _explain(error: Exception) -> tuple[int, str, Mapping[str, str] | None]:
    match error:
        case HTTPException():
            return error.status_code, error.detail, error.headers
        case RequestValidationError():
            first = error.errors()[0]
            return 400, f"{first['loc'][-1]}: {first['msg'].removeprefix('Value error, ')}", None
        case UnknownNameError():
            return 404, str(error), None
        case NotDrivenError():
            return 503, str(error), {"Retry-After": "30"}
        case InputError():
            return 400, str(error), None
        case SQLAlchemyError():
            log.error("the database failed during a request: %s", error_line(error))
            return 503, "the database does not answer", {"Retry-After": "30"}
    # This answer leaves from outside the envelope, and uvicorn logs the error.
    return 500, "something went wrong; the service's log has the cause", HEADERS
