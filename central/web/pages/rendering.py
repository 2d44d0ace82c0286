"""From a template to a response, with its styles and scripts. Everything in a page is escaped."""

import gzip
import hashlib
from collections.abc import Callable, Mapping
from functools import cache
from http import HTTPStatus
from importlib.resources import files
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from central.model.words import count, duration, gettext
from central.web.charts import figure as charts
from central.web.pages import words
from central.web.pages.language import ENGLISH, Language, language_of
from central.web.roles import segment

router = APIRouter()


def _own(name: str) -> str:
    return (files("central.web.pages") / "static" / name).read_text(encoding="utf-8")


_SOURCES: dict[str, tuple[str, Callable[[], str]]] = {
    "style.css": ("text/css", lambda: str(charts.style()) + _own("pages.css")),
    "figures.js": ("text/javascript", charts.script),
    "pages.js": ("text/javascript", lambda: _own("pages.js")),
    "icon.svg": ("image/svg+xml", lambda: _own("icon.svg")),
}


@cache
def _packed(name: str) -> bytes:
    return gzip.compress(_SOURCES[name][1]().encode(), 4, mtime=0)


@cache
def asset_url(name: str) -> str:
    return f"/static/{name}?v={hashlib.sha256(_packed(name)).hexdigest()[:12]}"


@router.get("/static/{name}")
def asset(name: str, request: Request) -> Response:
    if name not in _SOURCES:
        raise HTTPException(404, "Not Found")
    headers = {"Cache-Control": "public, max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(_packed(name), 200, headers | {"Content-Encoding": "gzip"}, _SOURCES[name][0])
    return Response(gzip.decompress(_packed(name)), 200, headers, _SOURCES[name][0])


def site_path(site: str) -> str:
    return f"/sites/{segment(site)}"


def house_path(site: str, house: str) -> str:
    return f"{site_path(site)}/houses/{segment(house)}"


_templates = Environment(
    loader=PackageLoader("central.web.pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.globals.update(
    asset_url=asset_url,
    site_path=site_path,
    house_path=house_path,
    words=words,
    count=count,
    duration=duration,
)


def page(
    template: str,
    status: int = 200,
    headers: Mapping[str, str] | None = None,
    /,
    language: Language = ENGLISH,
    **values: Any,
) -> HTMLResponse:
    values |= {"language": language, "_": language.gettext}
    return HTMLResponse(_templates.get_template(f"{template}.html").render(values), status, headers)


def error_page(request: Request, status: int, cause: str, headers: Mapping[str, str] | None) -> HTMLResponse:
    title = HTTPStatus(status).phrase.capitalize()
    if not request.url.path.startswith("/h/"):
        return page("error", status, headers, title=title, cause=cause, home="/")
    # A household is not told of the operator's troubles.
    if status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        cause = gettext(
            "your page cannot be shown just now. Your limits still hold. Please try again in a few minutes"
        )
    elif status == HTTPStatus.NOT_FOUND:
        cause = gettext("this link is incomplete, or no longer valid. Your utility can give you a new one")
    language = language_of(request)
    title, cause = language.say(gettext("That did not work")), language.refusal(cause)
    return page("error", status, headers, language, title=title, cause=cause, home=None)
