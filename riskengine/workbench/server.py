"""Listening on this machine alone, and serving until interrupted."""

from __future__ import annotations

import os
import secrets
import socket
import threading
import webbrowser
from typing import Self

from riskengine.core.errors import InputError
from riskengine.core.spelling import option
from riskengine.workbench.folder import Folder

HOST = "127.0.0.1"
# A browser keeps unsaved edits by port, so the same one lets them outlive a restart.
_USUAL_PORT = 8765


def _listen(port: int | None) -> socket.socket:
    for each in (_USUAL_PORT, 0) if port is None else (port,):
        try:
            return socket.create_server((HOST, each))
        except OSError as error:
            reason = os.strerror(error.errno or 0)
    raise InputError(f"cannot be used ({reason})", "give another, or leave it out", option("port"))


class Server:
    """A workbench on `folder` that opens `first`. Its `address` works as soon as it is made."""

    def __init__(self, folder: Folder, first: str | None, *, port: int | None = None) -> None:
        self.folder, self._first = folder, first
        self._socket, self._token = _listen(port), secrets.token_urlsafe(32)
        # Connections inherit this. Without it, each small reply may wait 40 ms to be sent.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._host = f"{HOST}:{self._socket.getsockname()[1]}"
        self._stop = threading.Event()
        self.address = f"http://{self._host}/?token={self._token}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def run(self, *, browser: bool = False, compiles_all: bool = False) -> None:
        """Serve until Ctrl-C, or `stop`. `compiles_all` prepares every tool in the background."""
        import uvicorn

        from riskengine.workbench.app import application
        from riskengine.workbench.guard import Guard

        stop = self._stop

        class Stoppable(uvicorn.Server):
            async def on_tick(self, counter: int) -> bool:
                if await super().on_tick(counter):
                    stop.set()
                return stop.is_set()

        app = application(
            self.folder, self._first, self._token, stop.is_set, compiles_all=compiles_all
        )
        if browser:
            threading.Thread(target=webbrowser.open, args=(self.address,), daemon=True).start()
        settings = uvicorn.Config(
            Guard(app, self._host, self._token),
            log_level="error",
            access_log=False,
            lifespan="off",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
            workers=1,
        )
        Stoppable(settings).run([self._socket])

    def stop(self) -> None:
        """End `run`, from another thread."""
        self._stop.set()
