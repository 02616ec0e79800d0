"""The cache and the transport under a `Client`. They are slow to import, so it does that late."""

import os
import sqlite3
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import platformdirs
import requests
import urllib3
from requests_cache import CachedSession
from requests_cache.backends.base import BaseCache
from requests_cache.backends.filesystem import FileCache

import spdm_core
from spdm_core import limits
from spdm_core.networks.download.client import BUSY, TRIES, Client


def session_for(client: Client) -> CachedSession:
    session = CachedSession(
        backend=_cache(),
        allowable_codes=(200, 206),
        allowable_methods=("GET", "POST"),
        match_headers=["Range"],
    )
    session.headers["User-Agent"] = f"spdm/{spdm_core.__version__}"
    session.max_redirects = 3
    for scheme in ("http://", "https://"):
        session.mount(scheme, _Transport(client))
    return session


class _Transport(requests.adapters.HTTPAdapter):
    """What lies under the cache: it tries again, and keeps a client's limits."""

    def __init__(self, client: Client) -> None:
        class Retry(urllib3.Retry):
            def sleep(self, response: urllib3.BaseHTTPResponse | None = None) -> None:
                client._rest(response) if response else client.check_clock()

        retry = Retry(TRIES - 1, allowed_methods=None, status_forcelist=BUSY)
        super().__init__(max_retries=retry.new(raise_on_status=False))
        self._client = client

    def send(self, request: requests.PreparedRequest, *args: Any, **terms: Any) -> Any:
        self._client._check_address(request.url or "")

        def once() -> requests.Response:
            with super(_Transport, self).send(request, *args, **terms) as reply:
                self._client._receive(reply)
            return reply

        # urllib3 has handed a reply over before it can be cut short, so it cannot retry that.
        with suppress(requests.exceptions.ChunkedEncodingError):
            return once()
        try:
            return once()
        except requests.exceptions.ChunkedEncodingError as error:
            raise self._client.fault("sent a reply that was cut short") from error


# SQLite refuses one of two threads that set up its index together.
_CACHE_LOCK = threading.RLock()


class _Cache(FileCache):
    def save_response(self, *args: Any, **terms: Any) -> None:
        """A full disk must not lose the download."""
        with suppress(KeyError, sqlite3.Error):
            super().save_response(*args, **terms)


def _cache() -> BaseCache:
    folder = Path(os.environ.get("SPDM_CACHE_DIR") or platformdirs.user_cache_dir("spdm"))
    try:
        most = limits.OPEN_DATA_CACHE_BYTES
        with _CACHE_LOCK:
            return _Cache(
                folder / "http", serializer="pickle", max_cache_bytes=most, lock=_CACHE_LOCK
            )
    except (OSError, sqlite3.Error):
        return BaseCache()
