"""Serves the page's files. They hold no data, so they need no key."""

from functools import cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse

from gridfront_service.web.files import STATIC, library_files, policy

router = APIRouter(include_in_schema=False)

_OWN = "'self'"
_HEADERS = {
    "Content-Security-Policy": (
        f"{policy(_OWN, _OWN)}; img-src {_OWN} data:; connect-src {_OWN}; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",  # so that an upgrade never mixes old modules with new ones
}
# Not left to the system's table, which may be wrong: browsers refuse a module of another type.
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


@router.api_route("/", methods=["GET", "HEAD"])
def page(request: Request) -> Response:
    return _answer(request, STATIC / "index.html")


@router.api_route("/docs", methods=["GET", "HEAD"])
def documentation(request: Request) -> Response:
    return _answer(request, STATIC / "docs.html")


@router.api_route("/static/{name:path}", methods=["GET", "HEAD"])
def static_file(request: Request, name: str) -> Response:
    if name not in _files():
        raise HTTPException(404, "There is no such file.")
    return _answer(request, _files()[name])


@cache
def _files() -> dict[str, Path]:
    own = (path for path in STATIC.rglob("*") if path.suffix in (".js", ".css", ".svg"))
    return {path.relative_to(STATIC).as_posix(): path for path in own} | {
        f"libraries/{name}": path for name, path in library_files().items()
    }


def _answer(request: Request, path: Path) -> Response:
    file = FileResponse(path, headers=_HEADERS, media_type=_MEDIA_TYPES[path.suffix], stat_result=path.stat())
    if file.headers["etag"] in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=_HEADERS | {"ETag": file.headers["etag"]})
    return file
