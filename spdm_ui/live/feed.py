"""What one open page wants to hear of, and what its browser has yet to be told."""

import json
import secrets
import time
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from spdm_core.publishing.web_map.payloads import View, message_for

COOKIE = "spdm_visitor"
REDRAW = "redraw"


class ChangeToken(NamedTuple):
    """Cheap to take. `page` changes when the script must run, `activity` as jobs move on."""

    page: object
    activity: object


@dataclass
class CacheBuster:
    """Keeps a large element from coming back as the very message that it was before.

    Streamlit sends only a reference to such a message. If the browser forgets it meanwhile, as it
    can when a click overlaps a redraw, the page disconnects. An element that carries its edition
    is the same only in consecutive runs, and those the browser never forgets.
    """

    _run: int = 0
    _before: dict[int, int] = field(default_factory=dict)
    _now: dict[int, int] = field(default_factory=dict)

    def begin_run(self) -> None:
        self._run, self._before, self._now = self._run + 1, self._now, {}

    def of(self, *content: object) -> int:
        """Return the run since which `content` has been on the page without a break."""
        key = hash(json.dumps(content))
        return self._now.setdefault(key, self._before.get(key, self._run))


@dataclass(eq=False)
class Feed:
    """A page's script fills it in. Its `regions` run on other threads, and never call Streamlit."""

    visitor: str
    origin: str | None
    change_token: Callable[[], ChangeToken] = lambda: ChangeToken(None, None)
    regions: dict[str, Callable[[], View]] = field(default_factory=dict)
    # The name and the maker of each file that the page offers, and what reports a maker's refusal.
    files: dict[str, tuple[str, Callable[[], bytes]]] = field(default_factory=dict)
    report: Callable[[str], None] = lambda error: None
    # The pulse's `page` as the last script run began, and whether that run is still going.
    drawn: object = None
    is_drawing: bool = False
    cache_buster: CacheBuster = field(default_factory=CacheBuster)
    reader: "Reader | None" = None
    ticket: str = field(default_factory=lambda: secrets.token_hex(16))
    _files_being_made: int = 0

    def __post_init__(self) -> None:
        FEEDS[self.ticket] = self

    @contextmanager
    def making_a_file(self) -> Iterator[None]:
        """A browser shows nothing of a download until its first byte, so the page must."""
        self._count_files(1)
        try:
            yield
        finally:
            self._count_files(-1)

    def _count_files(self, change: int) -> None:
        self._files_being_made += change
        # A new function is news to the reader.
        self.regions["downloads"] = lambda: {"count": self._files_being_made}

    def admits(self, visitor: str, origin: str | None) -> bool:
        return self.is_for(visitor) and origin is not None and origin == self.origin

    def is_for(self, visitor: str) -> bool:
        return secrets.compare_digest(visitor.encode(), self.visitor.encode())


# A feed lasts as long as its Streamlit session.
FEEDS: weakref.WeakValueDictionary[str, Feed] = weakref.WeakValueDictionary()


def stamp() -> float:
    """Order what a script sends against what the channel does, even across a restart."""
    return time.time()


@dataclass
class _Copy:
    """A browser's copy of one region. A new `serial` says that it has started afresh."""

    serial: int
    known: set[str] = field(default_factory=set)
    view: View | None = None
    build: object = None
    change_token: ChangeToken | None = None


class Reader:
    """One connection's place in a feed. It is always told the present, never a backlog."""

    def __init__(self, feed: Feed) -> None:
        self._feed, feed.reader = feed, self
        self._copies: dict[str, _Copy] = {}
        self._asked_to_redraw: object = None

    @property
    def is_replaced(self) -> bool:
        return self._feed.reader is not self

    def follow(self, serials: Mapping[str, int]) -> None:
        earlier = self._copies
        self._copies = {
            name: earlier[name] if name in earlier and earlier[name].serial == n else _Copy(n)
            for name, n in serials.items()
        }

    def outdated(self) -> list[str]:
        """Return the regions that may have news, and last `REDRAW` if the script must run."""
        change_token, regions = self._feed.change_token(), dict(self._feed.regions)
        return [
            name
            for name, copy in self._copies.items()
            if name in regions and (copy.change_token, copy.build) != (change_token, regions[name])
        ] + [REDRAW] * self._must_redraw(change_token)

    def news(self, name: str) -> dict[str, Any]:
        """Return one region's message, which is empty if nothing that shows has changed."""
        change_token, made = self._feed.change_token(), stamp()
        if name == REDRAW:
            self._asked_to_redraw = change_token.page
            return {REDRAW: {}}
        copy, build = self._copies.get(name), self._feed.regions.get(name)
        if copy is None or build is None:
            return {}
        content, copy.known = message_for(build(), copy.known)
        # A script run may have shown something else since the last message.
        is_news = content["view"] != copy.view or build is not copy.build
        copy.build, copy.change_token = build, None if content["isPartial"] else change_token
        copy.view = content["view"]
        return {name: content | {"stamp": made, "serial": copy.serial}} if is_news else {}

    def _must_redraw(self, change_token: ChangeToken) -> bool:
        feed = self._feed
        return not feed.is_drawing and change_token.page not in (feed.drawn, self._asked_to_redraw)
