"""Serves the app with uvicorn."""

import gc
import socket
from typing import Any

import uvicorn
from fastapi import FastAPI

# Longer than clients and proxies keep an idle connection, or a request can meet one that is just closing.
_IDLE_SECONDS = 75


class _Server(uvicorn.Server):
    def __init__(self, app: FastAPI, url: str) -> None:
        timeouts: dict[str, Any] = {"timeout_graceful_shutdown": 10, "timeout_keep_alive": _IDLE_SECONDS}
        super().__init__(uvicorn.Config(app, log_config=None, access_log=False, **timeouts))
        self._app, self._url = app, url

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started:
            gc.freeze()  # or each full collection walks every module, and all requests wait for it
            print(f"Gridfront is serving on {self._url}", flush=True)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._app.state.parts.watcher.closing = True
        await super().shutdown(sockets)


def listen(host: str, port: int) -> socket.socket:
    """Port 0 takes any free one."""
    listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer waits 40 ms for an ACK
    return listener


def serve(app: FastAPI, listener: socket.socket) -> None:
    host, port = listener.getsockname()[:2]
    _Server(app, f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}").run([listener])
