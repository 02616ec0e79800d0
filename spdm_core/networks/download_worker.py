"""Fetches one map through OSMnx, in a process of its own.

OSMnx keeps its settings in globals, patches the process's name lookup and retries a busy server
for ever. Here none of that reaches anyone else, and the parent can end it at any moment.
"""

import json
import math
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import osmnx
import requests
import shapely

from spdm_core import limits
from spdm_core.errors import DownloadError, InputError, SpdmError
from spdm_core.networks.osm import check_complete
from spdm_core.networks.tags import DRIVABLE
from spdm_core.runtime.workers import receive_request, send

Answer = TypeVar("Answer")

_TRIES = 3
_POINT_RADIUS_M = 2000.0
_KM_A_DEGREE = 111.2
# The place search's last answer, of which OSMnx passes on only the position.
_matches: list[dict[str, Any]] = []


class _Busy(Exception):
    """The server asked for a pause, of as many seconds as the argument."""


class _Received(Exception):
    """Carries the reply out before OSMnx builds a graph of it, which takes 20 times as long."""


def main(request: dict[str, Any]) -> None:
    settings = osmnx.settings
    settings.overpass_url, settings.nominatim_url = request["overpass"], request["nominatim"]
    settings.use_cache = settings.overpass_rate_limit = False
    settings.doh_url_template = None
    settings.max_query_area_size = 1e15
    settings.http_user_agent = settings.http_referer = "spdm (through OSMnx)"
    settings.requests_kwargs = {"hooks": {"response": _inspect}}
    try:
        matched, area = _patiently(lambda: _locate(request), "place search")
        size = shapely.area(area) * _KM_A_DEGREE**2 * math.cos(math.radians(area.centroid.y))
        cure = f"That is {matched}. Name a smaller place, or give a point and a radius."
        limits.check(size, limits.DOWNLOAD_KM2, "km²", cure)
        send(status=f"Downloading the roads of {matched} ({size:,.0f} km²)")
        reply = _patiently(lambda: _fetch(area), "map server")
        check_complete(reply)
    except SpdmError as error:
        send(error=str(error))
        return
    Path(request["out"]).write_text(
        json.dumps({"matched": matched, "area": area.wkt, "reply": reply})
    )
    send(done=True)


def _locate(request: dict[str, Any]) -> tuple[str, Any]:
    point, radius, place = request["point"], request["radius"], request["place"]
    if place is not None:
        send(status=f"Looking up {place}")
        # OSMnx raises these for a place that has a position but no boundary.
        with suppress(TypeError, KeyError):
            if radius is None:
                found = osmnx.geocode_to_gdf(place).iloc[0]
                return found["display_name"], found.geometry
        point = osmnx.geocode(place)
        place = _matches[0].get("display_name", place)
    radius = radius or _POINT_RADIUS_M
    box = osmnx.utils_geo.bbox_from_point(point, radius)
    return f"{radius:,.0f} m around {place or f'{point[0]:.5f}, {point[1]:.5f}'}", shapely.box(*box)


def _fetch(area: Any) -> Any:
    try:
        osmnx.graph_from_polygon(area, custom_filter=f'["highway"~"^({"|".join(DRIVABLE)})$"]')
    except _Received as received:
        return received.args[0]
    raise AssertionError("the hook ends every Overpass request")


def _inspect(response: requests.Response, **_: object) -> None:
    if response.status_code in (429, 503, 504):
        pause = response.headers.get("Retry-After", "")
        raise _Busy(min(30, int(pause)) if pause.isdecimal() else 10)
    response.raise_for_status()
    if not response.is_redirect:
        reply = response.json()
        if isinstance(reply, dict):
            raise _Received(reply)
        if not reply:
            raise InputError("No place has that name. Check the spelling, or add the country.")
        _matches[:] = reply


def _patiently(ask: Callable[[], Answer], service: str) -> Answer:
    for attempt in range(1, _TRIES + 1):
        try:
            return ask()
        except _Busy as busy:
            if attempt < _TRIES:
                send(status=f"The {service} is busy; trying again in {busy.args[0]} s")
                time.sleep(busy.args[0])
        except requests.Timeout as error:
            raise DownloadError(
                f"The {service} did not answer in time. Try again later."
            ) from error
        except requests.ConnectionError as error:
            raise DownloadError(
                f"The {service} cannot be reached. Check the internet connection, or load a file."
            ) from error
        except requests.HTTPError as error:
            status = error.response.status_code if error.response is not None else "an error"
            raise DownloadError(f"The {service} answered {status}. Check its address.") from error
        except InputError:
            raise
        except (requests.RequestException, _Received, LookupError, TypeError, ValueError) as error:
            raise DownloadError(
                f"The {service}'s reply was cut short or unreadable. Try again later."
            ) from error
    raise DownloadError(f"The {service} is too busy, after {_TRIES} tries. Try again in a while.")


if __name__ == "__main__":
    main(receive_request())
