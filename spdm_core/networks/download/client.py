"""The one HTTP client, with retries, a cache, limits on bytes and time, and a way to cancel.

Every address is a service's own base, from our code or the environment, and a path of ours.
"""

from __future__ import annotations

import hashlib
import io
import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import urlsplit

import filelock

from spdm_core import limits
from spdm_core.errors import DownloadError
from spdm_core.runtime.clock import Clock

if TYPE_CHECKING:
    import requests
    import urllib3
    from requests_cache import AnyResponse

OnStatus = Callable[[str], object]
_CONNECT_SECONDS, _POLL_SECONDS, _LONGEST_PAUSE_SECONDS = 15, 0.02, 120
TRIES, BUSY = 3, (429, 500, 502, 503, 504)
_LATER = "Try again later, or load a file."
_KEPT, _EVEN_IF_OLD = "only-if-cached", "only-if-cached,max-stale=2000000000"


class Service(NamedTuple):
    """A server, and the manners that it asks for.

    Attributes:
        name: what a sentence calls it.
        variable: the environment variable that replaces its `usual` base address.
        busy_s: the least pause before another try; `throttled_s` is that after a 429.
        gap_s: if not None, this user's requests go one at a time, and so many seconds apart.
        check: raises a DownloadError for a refusal that comes with the status of a success.
    """

    name: str
    variable: str
    usual: str
    busy_s: float = 1
    throttled_s: float = 5
    gap_s: float | None = None
    check: Callable[[bytes], object] = len


class TooMuch(DownloadError):
    """The replies would pass the limit on bytes."""


class Client:
    """One download from one service. Its limits hold for all its requests together.

    Attributes:
        age_days: the age of the oldest reply that came from the cache, or None.
        failure: what went wrong, if an outdated reply had to serve.
    """

    def __init__(
        self, service: Service, clock: Clock, on_status: OnStatus | None, base: str | None = None
    ) -> None:
        from spdm_core.networks.download.session import session_for

        self.service, self._clock, self._on_status = service, clock, on_status
        self._base = (base or os.environ.get(service.variable) or service.usual).rstrip("/")
        self.bytes_left = limits.OPEN_DATA_BYTES
        self.age_days: int | None = None
        self.failure: DownloadError | None = None
        self._received, self._doing, self._said, self._pause = 0, "Downloading", "", ""
        self._keys: list[str] = []
        self._session = session_for(self)

    def say(self, doing: str) -> None:
        """Report the next stage, unless the download must stop."""
        self._doing = doing
        self._report()
        self.check_clock()

    def get(self, path: str, fresh_days: float = 30, **terms: Any) -> requests.Response | None:
        """Return a reply, or None for an absent file. `terms` are those of `requests`.

        A fresh reply in the cache is reused, and so is an old one if the service fails.
        """
        self.check_clock()
        headers = terms.pop("headers", {})

        def ask(cache_control: str = "") -> AnyResponse:
            return self._session.request(
                "POST" if "data" in terms else "GET",
                f"{self._base}/{path}",
                headers=headers | ({"Cache-Control": cache_control} if cache_control else {}),
                timeout=(_CONNECT_SECONDS, min(self._clock.remaining, 3600) + 1),
                expire_after=timedelta(days=fresh_days),
                **terms,
            )

        if not (reply := ask(_KEPT)).ok:
            try:
                reply = self._waited_for(ask)
            except DownloadError as error:
                if self._clock.cancel.is_set() or not (reply := ask(_EVEN_IF_OLD)).ok:
                    raise
                self.failure = error
        if reply.from_cache:
            self.age_days = max(self.age_days or 0, (datetime.now(UTC) - reply.created_at).days)
        self._keys.append(getattr(reply, "cache_key", ""))
        return reply if reply.status_code in (200, 206) else None

    def whole(self, path: str, **terms: Any) -> bytes:
        """Fetch a file that must be there."""
        if (reply := self.get(path, **terms)) is None:
            raise self.fault(f"has no {path.rpartition('/')[2]}")
        return reply.content

    def fault(self, what: str, cure: str = _LATER) -> DownloadError:
        return DownloadError(f"{self.service.name} {what}. {cure}")

    @contextmanager
    def reading(self, what: str) -> Iterator[None]:
        """Blame the service if what is fetched inside cannot be read, and do not keep that."""
        self._keys = []
        try:
            yield
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            self.forget()
            raise self.fault(f"sent something other than {what}") from error

    def forget(self) -> None:
        """Take out of the cache what was last read."""
        self._session.cache.delete(*filter(None, self._keys))

    def check_clock(self) -> None:
        if (reason := self._clock.stop_reason) == "cancelled":
            raise DownloadError("The download was cancelled.")
        if reason:
            raise self.fault(f"took over {self._clock.limit:g} s", "Try a smaller area, or later.")

    def _waited_for(self, ask: Callable[[], AnyResponse]) -> AnyResponse:
        """A request cannot be interrupted, so it waits in a thread that we can walk away from."""
        reply: Future[AnyResponse] = Future()

        def fetch() -> None:
            try:
                reply.set_result(ask())
            except Exception as error:  # The waiting thread raises it.
                reply.set_exception(error)

        takes_turns, report = self.service.gap_s is not None, self._on_status or (lambda _: None)
        with turn_at(self._base, self._clock, report) if takes_turns else nullcontext():
            self.check_clock()
            threading.Thread(target=fetch, name="spdm-download", daemon=True).start()
            while not wait([reply], _POLL_SECONDS).done:
                self._report()
                self.check_clock()
        try:
            return reply.result()
        except OSError as error:
            self.check_clock()
            cure = "Check the internet connection, or load a file."
            raise self.fault("could not be reached", cure) from error

    def _rest(self, busy: urllib3.BaseHTTPResponse, *, is_last: bool = False) -> None:
        """Pause as a busy server asks, and make this user's next download do so too."""
        asked = busy.headers.get("Retry-After", "")
        least = self.service.throttled_s if busy.status == 429 else self.service.busy_s
        seconds = max(least, int(asked) if asked.isdecimal() else 0)
        keep_back(self._base, min(seconds, _LONGEST_PAUSE_SECONDS))
        if seconds > _LONGEST_PAUSE_SECONDS:
            raise self.fault(f"asks for a pause of {seconds / 60:,.0f} minutes", "Try again then.")
        if is_last:
            raise self.fault(f"is not working (error {busy.status}, after {TRIES} tries)")
        self._pause = f"{self.service.name} is busy; trying again in {seconds:g} s"
        self._clock.cancel.wait(min(seconds, self._clock.remaining))
        self._pause = ""
        self.check_clock()

    def _check_address(self, address: str) -> None:
        """A redirect may not leave the service's own host, nor HTTPS."""
        own, asked = urlsplit(self._base.lower()), urlsplit(address.lower())
        if asked.netloc != own.netloc or asked.scheme not in (own.scheme, "https"):
            raise self.fault("has moved", f"Set {self.service.variable} to its new address.")

    def _receive(self, reply: requests.Response) -> None:
        """Read a reply's body within the limits, and refuse a failure before it is cached."""
        if reply.status_code in BUSY:
            self._rest(reply.raw, is_last=True)
        if self.service.gap_s:
            keep_back(self._base, self.service.gap_s)
        body, length = io.BytesIO(), reply.headers.get("Content-Length", "")
        coming = int(length) if length.isdecimal() else 0
        for chunk in reply.iter_content(2**16):
            self.check_clock()
            self._received += body.write(chunk)
            self.bytes_left -= len(chunk)
            if self.bytes_left < max(coming - body.tell(), 0):
                raise TooMuch(f"{self.service.name} would send too much. Try a smaller area.")
        reply._content = body.getvalue()
        self.service.check(reply.content)
        if reply.status_code >= 400 and reply.status_code != 404:
            cure = f"Load a file, or set {self.service.variable} to another server."
            raise self.fault(f"turned the request away (error {reply.status_code})", cure)
        if reply.status_code == 200 and b"<html" in reply.content[:500].lower():
            raise self.fault("sent a web page in place of data")

    def _report(self) -> None:
        megabytes = self._received // 2**20
        text = self._pause or (f"{self._doing} ({megabytes} MB)" if megabytes else self._doing)
        if self._on_status and text != self._said:
            self._said = text
            self._on_status(text)


def keep_back(server: str, seconds: float) -> None:
    """Make this user's next request to a server wait."""
    with suppress(OSError):
        _rest_file(server).write_text(str(time.time() + seconds))


def _rest_file(server: str) -> Path:
    key = hashlib.sha256(f"{Path.home()} {server}".encode()).hexdigest()[:16]
    return Path(tempfile.gettempdir(), f"spdm-{key}.rest")


@contextmanager
def turn_at(server: str, clock: Clock, on_status: Callable[[str], object]) -> Iterator[None]:
    """Wait for this user's other requests, in any process, or until the clock stops."""
    rest = _rest_file(server)
    lock = filelock.FileLock(rest.with_suffix(".lock"))

    def wait(is_over: Callable[[], bool], status: str) -> None:
        if not is_over():
            on_status(status)
            while not clock.stop_reason and not is_over():
                time.sleep(_POLL_SECONDS)

    def is_mine() -> bool:
        with suppress(filelock.Timeout):
            lock.acquire(blocking=False)
        return lock.is_locked

    def is_rested() -> bool:
        with suppress(OSError, ValueError):
            return time.time() >= float(rest.read_text())
        return True

    try:
        wait(is_mine, "Waiting for another download to end")
        wait(is_rested, "Waiting out the pause that the server asked for")
        yield
    finally:
        lock.release(force=True)
