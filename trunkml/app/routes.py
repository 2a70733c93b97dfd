"""The app's addresses: the page, `api/ACTION` for each action, uploads, and the results."""

import json
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from inspect import signature
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, get_args, get_origin

from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from trunkml import report
from trunkml.app import runs
from trunkml.app.actions import Actions
from trunkml.app.drops import WAITING, Drops
from trunkml.app.project import Project
from trunkml.app.server import STATIC, serving
from trunkml.errors import InputError
from trunkml.io.entries import build
from trunkml.io.outputs import plain

MAX_REQUEST_BYTES = 20 * 10**6
TEMPLATES = Path(report.__file__).with_name("templates")
SHARED = {"chart.js": "score/chart.js", "timeline.css": "score/timeline.css", "zones.css": "zones.css"}
RESULTS = (runs.REPORTS, runs.COMPARISON, runs.CLASSIFIER)
# A report's script runs as a stranger to the app: a project may have come from someone else.
RESULT_POLICY = (
    "sandbox allow-scripts allow-modals allow-downloads; default-src 'none'; style-src 'unsafe-inline'; "
    "script-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'"
)
Endpoint = Callable[[Request], Awaitable[Response]]


@contextmanager
def serving_app(folder: Path, port: int = 0) -> Iterator[str]:
    """Serve the app on a project's folder during the block, and give its address."""
    site = _Site(Project(folder))
    routes = [
        Route("/", site.page),
        Route("/shared/{name}", site.shared),
        Route("/api/{action}", site.worded(site.act), methods=["POST"]),
        Route("/upload", site.worded(site.upload), methods=["PUT"]),
        Route("/files/{path:path}", site.worded(site.result)),
        Route("/pdf/{path:path}", site.worded(site.pdf), methods=["POST"]),
    ]
    try:
        with serving(routes, port) as address:
            yield address
    finally:
        site.actions.cancel()
        site.drops.clear()


class _Site:
    def __init__(self, project: Project) -> None:
        self.project, self.drops = project, Drops(project)
        self.actions = Actions(project, self.drops)

    def worded(self, endpoint: Endpoint) -> Endpoint:
        async def answer(request: Request) -> Response:
            try:
                return await endpoint(request)
            except ClientDisconnect:
                return Response(status_code=400)
            except (InputError, OSError) as error:
                return JSONResponse({"error": _encodable(self.project.message(error))}, 400)

        return answer

    async def page(self, request: Request) -> Response:
        return FileResponse(STATIC / "app.html")

    async def shared(self, request: Request) -> Response:
        name = SHARED.get(request.path_params["name"])
        return FileResponse(TEMPLATES / name) if name else Response(status_code=404)

    async def act(self, request: Request) -> Response:
        name = request.path_params["action"]
        if name.startswith("_") or not hasattr(Actions, name):
            return Response(status_code=404)
        action = getattr(self.actions, name)
        arguments = _arguments(action, await _json(request))
        answer = await run_in_threadpool(lambda: json.dumps(plain(action(**arguments))))
        return Response(answer, media_type="application/json")

    async def upload(self, request: Request) -> Response:
        """The server reads no more than the stated length, so that is what the limits are held against."""
        size = request.headers.get("content-length", "")
        if not size.isdecimal() or "transfer-encoding" in request.headers:
            raise InputError("the upload does not state its size", "Add the file from the app's page.")
        drop = self.drops.named(request.query_params.get("drop", ""))
        with drop.place(request.query_params.get("name", ""), int(size)).open("xb") as file:
            async for chunk in request.stream():
                file.write(chunk)
        return JSONResponse({})

    async def result(self, request: Request) -> Response:
        path = self._result(request)
        is_page = path.suffix == ".html" and "save" not in request.query_params
        headers = {"Content-Security-Policy": RESULT_POLICY}
        name = request.query_params.get("save") or path.name
        return FileResponse(path, headers=headers, filename=None if is_page else name)

    async def pdf(self, request: Request) -> Response:
        from trunkml.report.pdf import print_pdf

        with TemporaryDirectory(prefix=WAITING, dir=self.project.root) as folder:
            printed = Path(folder) / "report.pdf"
            await run_in_threadpool(print_pdf, self._result(request), printed)
            return Response(printed.read_bytes(), media_type="application/pdf")

    def _result(self, request: Request) -> Path:
        path = self.project.inside(request.path_params["path"]).resolve()
        if not (path.is_file() and path.relative_to(self.project.root).parts[0] in RESULTS):
            raise InputError("there is no such result", "Run it again.", request.path_params["path"])
        return path


async def _json(request: Request) -> Any:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_REQUEST_BYTES:
            raise InputError("the request is too large", "Mark fewer stretches, or write less.")
    try:
        return json.loads(body or "{}")
    except (ValueError, RecursionError):
        raise InputError("the request is not JSON", "Load the page again.") from None


def _arguments(action: Callable[..., Any], given: Any) -> dict[str, Any]:
    """Checked against the action's type hints."""
    kinds = {name: parameter.annotation for name, parameter in signature(action).parameters.items()}
    if not isinstance(given, dict) or given.keys() != kinds.keys():
        raise InputError(f"the request needs {', '.join(kinds) or 'nothing'}", "Load the page again.")

    def checked(kind: Any, value: Any, name: str) -> Any:
        if get_origin(kind) is not list:
            return build(kind, value, place=name)
        if not isinstance(value, list):
            raise InputError("this is not a list", "Load the page again.", place=name)
        return [build(get_args(kind)[0], item, place=name) for item in value]

    return {name: checked(kind, given[name], name) for name, kind in kinds.items()}


def _encodable(text: str) -> str:
    """A file name that is not UTF-8 holds surrogates."""
    return text.encode(errors="replace").decode()
