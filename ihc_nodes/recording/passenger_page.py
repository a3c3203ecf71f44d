"""Serves the passenger's page. It shows the beam, and can mark a moment, and nothing else."""

import asyncio
import hmac
import ipaddress
import json
import logging
import os
import secrets
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from tornado import httpserver, netutil, web

from ihc_core.errors import InputError
from ihc_nodes.recording.view_address import view_address

#: Lets a tablet keep its bookmark from one start to the next.
TOKEN_VARIABLE = "IHC_VIEW_TOKEN"
_MOST_BODY_BYTES = 16_384
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
}

log = logging.getLogger("ihc")


class Shown(NamedTuple):
    """What the page asks of the recorder, from a thread of its own."""

    state: Callable[[], dict[str, Any]]
    #: As JPEG. It is empty while there is none.
    picture: Callable[[], bytes]
    #: Takes a kind and a note, or raises `InputError`.
    mark: Callable[[str, str], None]


class _Guarded(web.RequestHandler):
    def initialize(self, shown: Shown, token: str) -> None:
        self.shown, self._token = shown, token

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        """Another site in the same browser must get nothing, even under a name that leads here."""
        if self._token:
            given = self.get_query_argument("token", "")
            is_allowed = hmac.compare_digest(given.encode(), self._token.encode())
        else:
            is_allowed = _is_local(self.request.host_name.strip("[]"))
        origin = self.request.headers.get("Origin")
        if not is_allowed or (origin and urlsplit(origin).netloc != self.request.host):
            self.set_status(403)
            self.finish("Open the address that ihc printed when it started.")


class _Page(_Guarded):
    def get(self) -> None:
        self.write(Path(__file__).with_suffix(".html").read_bytes())


class _State(_Guarded):
    def get(self) -> None:
        self.write(self.shown.state())


class _Picture(_Guarded):
    def get(self) -> None:
        if picture := self.shown.picture():
            self.set_header("Content-Type", "image/jpeg")
            self.write(picture)
        else:
            self.set_status(204)


class _Mark(_Guarded):
    def post(self) -> None:
        try:
            asked = json.loads(self.request.body)
            self.shown.mark(str(asked["kind"]), str(asked.get("note", "")))
            self.write({"message": ""})
        except (InputError, ValueError, LookupError, TypeError, RecursionError) as error:
            self.set_status(400)
            usage = 'send JSON such as {"kind": "dazzled", "note": ""}'
            self.write({"message": str(error) if isinstance(error, InputError) else usage})


def _is_local(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _token(graph_folder: Path | None) -> str:
    """A recorder that is started again keeps it."""
    token = os.environ.get(TOKEN_VARIABLE) or secrets.token_urlsafe(12)
    if graph_folder is None:
        return token
    if not (kept := graph_folder / "view_token").exists():
        kept.write_text(token, encoding="utf-8")
    return kept.read_text(encoding="utf-8")


def serve(view: str, shown: Shown, graph_folder: Path | None) -> None:
    """Until the process ends. Raises `InputError` if the port cannot be had."""
    address, port = view_address(view)
    token = "" if _is_local(address) else _token(graph_folder)
    try:
        sockets = netutil.bind_sockets(port, address)
    except OSError as error:
        raise InputError(
            f"the passenger's page cannot listen on {view}: {error.strerror}"
        ) from error
    routes = {"/": _Page, "/state": _State, "/picture": _Picture, "/mark": _Mark}
    given = {"shown": shown, "token": token}

    async def run() -> None:
        # A log of requests would hold the token.
        site = web.Application(
            [(*route, given) for route in routes.items()], log_function=lambda _: None
        )
        httpserver.HTTPServer(site, max_body_size=_MOST_BODY_BYTES).add_sockets(sockets)
        await asyncio.Event().wait()

    threading.Thread(target=asyncio.run, args=[run()], daemon=True).start()
    host = f"[{address}]" if ":" in address else address
    log.info(
        "the passenger's page is at http://%s:%d/%s", host, port, f"?token={token}" * bool(token)
    )
