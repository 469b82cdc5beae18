"""Serves the live view to browsers on this machine, and to no other site that is open in them.

`GET /` is the page, which holds no data. All else is a POST, for which a browser always says what site is asking.
"""

import errno
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from typing import Any, Protocol

from srwo_ros.core.errors import SrwoError

_ADDRESS = "127.0.0.1"
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")
"""A site that points its own name at this machine still sends that name. Any port will do, for `ssh -L`."""
_MOST_REQUEST_BYTES = 4096
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


class View(Protocol):
    """What is served. Its methods are called from several threads."""

    def frame(self) -> Mapping[str, Any]:
        """All that the page shows of the present moment."""

    def act(self, request: Mapping[str, Any]) -> str:
        """Do what a button asks, and say what came of it. Raises SrwoError if it cannot be done."""

    def rest(self) -> None:
        """Called a few times a second, whether or not anyone looks."""


class Server(ThreadingHTTPServer):
    """It takes its port at once, so that a taken one is reported before anything else starts."""

    page: bytes
    view: View

    def __init__(self, port: int | None) -> None:
        try:
            super().__init__((_ADDRESS, port or 0), _Handler)
        except OSError as error:
            cause = "another program has it" if error.errno == errno.EADDRINUSE else error.strerror
            raise SrwoError(
                f"the live view cannot use port {port}: {cause}; give another --port, or none to get a free one"
            ) from None
        self.url = f"http://{_ADDRESS}:{self.server_port}/"

    @contextmanager
    def serving(self, page: str, view: View) -> Iterator[None]:
        """Requests are answered inside this, on threads of their own."""
        self.page, self.view = page.encode(), view
        Thread(target=self.serve_forever, args=[0.2], daemon=True).start()
        try:
            yield
        finally:
            self.shutdown()
            self.server_close()

    def service_actions(self) -> None:
        self.view.rest()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 10

    def handle(self) -> None:
        # A tab may be closed at any time.
        with suppress(ConnectionError):
            super().handle()

    def log_message(self, *_: Any) -> None:
        """The terminal is the demo's."""

    def do_GET(self) -> None:
        if not self._is_to_us():
            self._answer(HTTPStatus.FORBIDDEN, {"message": f"open {self.server.url}"})
        elif self.path.partition("?")[0] != "/":
            self._answer(HTTPStatus.NOT_FOUND, {"message": "there is only one page"})
        else:
            self._send(HTTPStatus.OK, "text/html; charset=utf-8", self.server.page)

    def do_POST(self) -> None:
        if not self._is_to_us() or self.headers["Origin"] != f"http://{self.headers['Host']}":
            self._answer(HTTPStatus.FORBIDDEN, {"message": "only the live view's own page may ask this"})
            return
        try:
            if self.path == "/frame":
                self._answer(HTTPStatus.OK, self.server.view.frame())
            elif self.path == "/act":
                self._act(self._request())
            else:
                self._answer(HTTPStatus.NOT_FOUND, {"message": "there is no such request"})
        except SrwoError as error:
            self._answer(HTTPStatus.BAD_REQUEST, {"message": str(error)})

    def _act(self, request: Mapping[str, Any]) -> None:
        try:
            outcome = {"is_done": True, "message": self.server.view.act(request)}
        except SrwoError as error:
            outcome = {"is_done": False, "message": str(error)}
        self._answer(HTTPStatus.OK, outcome)

    def _is_to_us(self) -> bool:
        return bool(_OWN_HOST.fullmatch(self.headers["Host"] or ""))

    def _request(self) -> Mapping[str, Any]:
        with suppress(ValueError, RecursionError):
            length = int(self.headers["Content-Length"] or 0)
            if 0 < length <= _MOST_REQUEST_BYTES and isinstance(request := json.loads(self.rfile.read(length)), dict):
                return request
        raise SrwoError(f"a request is a JSON object of at most {_MOST_REQUEST_BYTES} bytes")

    def _answer(self, status: HTTPStatus, content: Mapping[str, Any]) -> None:
        self._send(status, "application/json", json.dumps(content, separators=(",", ":"), allow_nan=False).encode())

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        self.send_response(status)
        for name, value in (_HEADERS | {"Content-Type": kind, "Content-Length": str(len(body))}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
