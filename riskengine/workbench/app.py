"""The page's files, and the calls that it makes."""

from __future__ import annotations

import contextlib
import hashlib
import json
import logging
import mimetypes
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from riskengine.core import limits
from riskengine.core.errors import InputError
from riskengine.core.spelling import spelled_by
from riskengine.io.kinds import kind_of_file
from riskengine.report.render.html import stylesheet
from riskengine.workbench import documents, tasks
from riskengine.workbench.folder import Folder
from riskengine.workbench.forms.spelling import Labels
from riskengine.workbench.preparation import Preparation
from riskengine.workbench.rewriting import rewritten
from riskengine.workbench.tasks.answers import RecentAnswers
from riskengine.workbench.tasks.job import Reply, TaskInput
from riskengine.workbench.wire import fault_data, separate_faults, unpacked
from riskengine.workbench.work import Progress, TaskQueue

_PAGE = Path(__file__).parent / "page"
_MOST_WATCHED = 5_000

# Windows takes these from its registry, where a wrong one would stop the page from loading.
mimetypes.add_type("text/javascript", ".js")
mimetypes.add_type("text/css", ".css")


class _Fields(dict[str, Any]):
    """The JSON object that the page sent with a call."""

    def need(self, key: str, kind: type) -> Any:
        if not isinstance(self.get(key), kind):
            raise InputError(f"The request has no {key}", "reload the page")
        return self[key]


async def _body(request: Request) -> bytes:
    body = bytearray()
    declared = request.headers.get("content-length", "")
    is_large = declared.isdecimal() and int(declared) > limits.FILE_BYTES
    # It is read to its end, or a browser that is still sending would never see the refusal.
    async for chunk in request.stream():
        is_large = is_large or len(body) + len(chunk) > limits.FILE_BYTES
        if not is_large:
            body += chunk
    if is_large:
        problem = f"That is larger than the limit of {limits.FILE_BYTES // 10**6} MB"
        raise InputError(problem, "thin it or split it")
    return bytes(body)


async def _fields(request: Request) -> _Fields:
    body = await _body(request)
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(given := json.loads(body), dict):
            return _Fields(given)
    raise InputError("The request is not understood", "reload the page")


def _json(reply: Reply) -> Response:
    status = 400 if "errors" in reply else 200
    return Response(json.dumps(reply), status, media_type="application/json")


class _Workbench:
    """The server's side of the page. The page calls each method that has a route by its name."""

    def __init__(
        self, folder: Folder, first: str | None, token: str, is_stopping: Callable[[], bool]
    ) -> None:
        self.folder, self.first, self.token = folder, first, token
        self.queues = {queue: TaskQueue() for queue, _ in tasks.TASKS.values()}
        self.answers, self.is_stopping = RecentAnswers(), is_stopping
        self.preparation = Preparation()

    def refusal(self, error: InputError, labels: Labels | None = None) -> Reply:
        """The reply that says why a call failed. Its paths start from the folder."""
        faults = [fault_data(fault, labels) for fault in separate_faults(error)]
        for fault in faults:
            for key in ("problem", "fix"):
                fault[key] = self.folder.shortened(fault[key])
        return {"errors": faults}

    def explained(self, work: Callable[[], Reply], labels: Labels | None = None) -> Reply:
        """What `work` returns, or why it failed."""
        try:
            return work()
        except InputError as error:
            return self.refusal(error, labels)
        except RecursionError:
            return self.refusal(InputError("It is nested too deeply", "flatten it"))
        except MemoryError:
            return self.refusal(InputError("Out of memory", "ask for fewer points"))
        except Exception as error:
            logging.getLogger(__name__).exception("The workbench met a fault of its own.")
            problem = f"riskengine has a fault of its own ({type(error).__name__})"
            return self.refusal(InputError(problem, "report it, with what the terminal shows"))

    def start(self, _: _Fields) -> Reply:
        """What the page needs as it loads. `key` tells this folder's drafts from another's."""
        root = str(self.folder.root)
        key = hashlib.sha256(root.encode(errors="replace")).hexdigest()[:16]
        lists = {"examples": documents.list_examples(), "schema": tasks.schema()}
        return {"folder": root, "key": key, "first": self.first, **lists}

    def files(self, _: _Fields) -> Reply:
        return {"files": self.folder.files()}

    def cases(self, _: _Fields) -> Reply:
        return {"cases": documents.of_kind(self.folder, "case")}

    def preparing(self, _: _Fields) -> Reply:
        """What is being compiled in the background, if anything, and whether all of it is done."""
        return {"compiling": self.preparation.compiling, "isDone": self.preparation.is_done}

    def open(self, given: _Fields) -> Reply:
        if "example" in given:
            return {"document": documents.open_example(self.folder, given.need("example", str))}
        return {"document": documents.open_file(self.folder, given.need("path", str))}

    def parse(self, given: _Fields) -> Reply:
        return {"data": documents.parsed(given.need("text", str))}

    def text(self, given: _Fields) -> Reply:
        """The TOML that Save would write: the file's text, with the form's values put in."""
        text = given.need("text", str)
        if given.get("data") is not None:
            text = rewritten(text, unpacked(given.need("data", dict)))
        return {"text": text}

    def save(self, given: _Fields) -> Reply:
        path, text = given.need("path", str), self.text(given)["text"]
        try:
            stamp = documents.save(self.folder, path, text, given.need("stamp", str))
        except documents.ChangedOnDisk as conflict:
            return {"conflict": conflict.stamp}
        return {"stamp": stamp, "text": text, "kind": kind_of_file(self.folder.inside(path))}

    def watch(self, given: _Fields) -> Reply:
        """The present state on disk of the open file, and of the files that it names."""
        names = map(str, given.need("sources", list)[:_MOST_WATCHED])
        stamp = documents.stamp_of(self.folder.inside(given.need("path", str)))
        return {"stamp": stamp, "sources": {name: self.folder.version_of(name) for name in names}}

    def call(self, handler: Callable[[_Fields], Reply]) -> Route:
        """The route of a short call."""

        async def respond(request: Request) -> Response:
            given = await _fields(request)
            return _json(await run_in_threadpool(self.explained, lambda: handler(given)))

        return Route(f"/{handler.__name__}", respond, methods=["POST"])

    async def upload(self, request: Request) -> Response:
        beside, name = (request.query_params.get(key, "") for key in ("beside", "name"))
        content = await _body(request)
        return _json({"name": await run_in_threadpool(self.folder.add, beside, name, content)})

    async def run(self, request: Request) -> Response:
        """A task's progress and then its reply, a line each. Closing the request cancels it."""
        given = await _fields(request)
        name = given.need("task", str)
        if name not in tasks.TASKS:
            raise InputError("The task is not known", "reload the page")
        queue, task = tasks.TASKS[name]
        path = self.folder.inside(given.need("path", str))
        data, options = given.need("data", dict), given.need("options", dict)

        def work(progress: Progress) -> Reply:
            labels = Labels(tasks.schema(), name, options)

            def reply() -> Reply:
                keys, chosen = unpacked(data), unpacked(options)
                return task(TaskInput(self.folder, path, keys, chosen, progress, self.answers))

            # The version of each file that the task reads, by which the page sees one change.
            sources: dict[str, str] = {}
            with self.folder.confining(sources), spelled_by(labels):
                return {**self.explained(reply, labels), "sources": sources}

        async def lines() -> AsyncIterator[str]:
            updates = self.queues[queue].updates(work, self.is_stopping)
            async with contextlib.aclosing(updates):
                async for update in updates:
                    yield json.dumps(update) + "\n"

        return StreamingResponse(lines(), media_type="application/x-ndjson")

    async def download(self, request: Request) -> Response:
        given = await _fields(request)
        asked = self.folder, given.need("answer", str), given.need("what", str)
        content = await run_in_threadpool(self.answers.file, *asked)
        return Response(content, media_type="application/octet-stream")

    async def page(self, _: Request) -> Response:
        text = (_PAGE / "index.html").read_text(encoding="utf-8")
        return HTMLResponse(text.replace("{root}", f"/{self.token}"))


def application(
    folder: Folder,
    first: str | None,
    token: str,
    is_stopping: Callable[[], bool],
    *,
    compiles_all: bool = False,
) -> Starlette:
    """The workbench, which starts to load the solver at once. It must stand behind a `Guard`.

    With `compiles_all`, it goes on to compile what the other tools need.
    """
    bench = _Workbench(folder, first, token, is_stopping)
    bench.queues["live"].start(
        lambda: bench.preparation.run(tasks.warm_up, is_stopping, compiles_all=compiles_all)
    )
    calls = bench.start, bench.files, bench.open, bench.parse, bench.text, bench.save, bench.watch
    others = bench.upload, bench.run, bench.download
    routes = [
        *map(bench.call, (*calls, bench.cases, bench.preparing)),
        *(Route(f"/{each.__name__}", each, methods=["POST"]) for each in others),
        Route("/answer.css", lambda _: Response(stylesheet(), media_type="text/css")),
        Mount("/page", StaticFiles(directory=_PAGE)),
    ]
    handlers: dict[Any, Any] = {
        InputError: lambda _, error: _json(bench.refusal(error)),
        ClientDisconnect: lambda *_: Response(status_code=400),
    }
    return Starlette(
        routes=[Route("/", bench.page), Mount(f"/{token}", routes=routes)],
        exception_handlers=handlers,
    )
