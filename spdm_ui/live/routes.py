"""The server's own routes: each page's WebSocket and downloads, and the chart library."""

import asyncio
import functools
import json
import secrets
import time
from collections import defaultdict
from contextlib import suppress
from typing import Annotated
from urllib.parse import quote

from pydantic import Field, TypeAdapter, ValidationError
from starlette import status
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Route, WebSocketRoute
from starlette.websockets import WebSocket, WebSocketDisconnect

from spdm_core.errors import SpdmError
from spdm_ui.live.feed import COOKIE, FEEDS, Reader

_TICK_SECONDS = 0.1
# After making a message, a region rests this many times as long, to leave the solver its cores.
_REST = 4
_LONGEST_REST_SECONDS = 2.0
_LONGEST_REQUEST = 1000
_UNKNOWN_TICKET = 4404
# All that a browser ever says is that it is ready, and which regions it shows.
_REQUEST = TypeAdapter(Annotated[dict[str, int], Field(max_length=16)])


async def _channel(socket: WebSocket) -> None:
    if (feed := FEEDS.get(socket.path_params["ticket"])) is None:
        # A browser cannot see why a handshake failed, and this one needs to ask for a new ticket.
        await socket.accept()
        await socket.close(_UNKNOWN_TICKET)
        return
    if not feed.admits(socket.cookies.get(COOKIE, ""), socket.headers.get("origin")):
        await socket.close(status.WS_1008_POLICY_VIOLATION)
        return
    await socket.accept()
    reader, ready = Reader(feed), asyncio.Event()
    tasks = [asyncio.create_task(work(socket, reader, ready)) for work in (_listen, _tell)]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        # Starlette raises RuntimeError for a socket that the other side has just closed.
        with suppress(WebSocketDisconnect, RuntimeError):
            await socket.close(done.pop().result())
    finally:
        for task in tasks:
            task.cancel()


async def _listen(socket: WebSocket, reader: Reader, ready: asyncio.Event) -> int:
    """Returns the code to close with."""
    while (message := await socket.receive())["type"] == "websocket.receive":
        request = message.get("text") or ""
        if len(request) > _LONGEST_REQUEST:
            return status.WS_1009_MESSAGE_TOO_BIG
        try:
            reader.follow(_REQUEST.validate_json(request))
        except ValidationError:
            return status.WS_1003_UNSUPPORTED_DATA
        ready.set()
        await asyncio.sleep(_TICK_SECONDS / 10)
    return status.WS_1000_NORMAL_CLOSURE


async def _tell(socket: WebSocket, reader: Reader, ready: asyncio.Event) -> int:
    """Send one message for each that is answered, so that a slow reader skips ahead.

    A message is for one region, and the quickest goes first, so that no headline waits for a map.
    """
    seconds, rested, last = defaultdict[str, float](float), defaultdict[str, float](float), ""
    while not reader.is_replaced:
        began, outdated = time.perf_counter(), reader.outdated()
        due = [name for name in outdated if rested[name] <= began]
        if not (due and ready.is_set()):
            await asyncio.sleep(_TICK_SECONDS / (8 if outdated else 2))
            continue
        last = min(due, key=lambda name: (name == last, seconds[name]))
        message = await asyncio.to_thread(_message, reader, last)
        seconds[last] = time.perf_counter() - began
        rest = min(_LONGEST_REST_SECONDS, max(_TICK_SECONDS, _REST * seconds[last]))
        rested[last] = time.perf_counter() + rest
        if message != "{}":
            ready.clear()
            await socket.send_text(message)
    return status.WS_1000_NORMAL_CLOSURE


def _message(reader: Reader, name: str) -> str:
    return json.dumps(reader.news(name))


def _file(request: Request) -> Response:
    feed, label = FEEDS.get(request.path_params["ticket"]), request.path_params["label"]
    if not (feed and feed.is_for(request.cookies.get(COOKIE, "")) and label in feed.files):
        return Response("That download is not this browser's. Reload its page.", 404)
    name, make = feed.files[label]
    headers = {
        "content-disposition": f"attachment; filename*=utf-8''{quote(name)}",
        "cache-control": "no-store",
    }
    try:
        with feed.making_a_file():
            return Response(make(), media_type="application/octet-stream", headers=headers)
    except SpdmError as error:
        feed.report(str(error))
        return Response(status_code=status.HTTP_422_UNPROCESSABLE_CONTENT)


async def _with_cookie(request: Request, call_next: RequestResponseEndpoint) -> Response:
    """Know a newcomer from the first page on: Save can be pressed before our scripts have come."""
    response = await call_next(request)
    is_page = request.method == "GET" and "text/html" in request.headers.get("accept", "")
    if is_page and COOKIE not in request.cookies:
        response.set_cookie(COOKIE, secrets.token_hex(8))
    return response


@functools.cache
def _plotly_source() -> bytes:
    from plotly.offline import get_plotlyjs

    return str(get_plotlyjs()).encode()


def _plotly(_: Request) -> Response:
    lasting = {"cache-control": "max-age=31536000, immutable"}
    return Response(_plotly_source(), media_type="text/javascript", headers=lasting)


# The prefix lets the dashboard live under any sub-path.
ROUTES: list[BaseRoute] = [
    route
    for prefix in ("", "/{prefix:path}")
    for route in (
        WebSocketRoute(prefix + "/live/{ticket}", _channel),
        Route(prefix + "/live/{ticket}/files/{label}", _file),
        Route(prefix + "/live/plotly-{version}.js", _plotly),
    )
]
MIDDLEWARE = [Middleware(BaseHTTPMiddleware, dispatch=_with_cookie)]
