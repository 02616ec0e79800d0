"""River floods by return period, from the global maps of the EU's Joint Research Centre."""

import re
import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from spdm_core.errors import DownloadError, InputError
from spdm_core.networks.download.client import Client, OnStatus
from spdm_core.networks.model.network import Network
from spdm_core.reading.json_files import parse_json
from spdm_core.reading.notes import Caution, Note
from spdm_core.reading.provenance import credit
from spdm_core.reading.source import Source
from spdm_core.runtime.clock import Clock
from spdm_core.scenario.hazards.read_damage import read_damage
from spdm_core.scenario.hazards.terrain.grid import filled, grid_around
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.open_data.remote_raster import Box, Window, box_of, mosaic, remote_window
from spdm_core.scenario.open_data.services import FLOODS, Fetched, check_on_earth

RETURN_PERIODS = (10, 20, 50, 75, 100, 200, 500)
_CREDIT = credit(
    "River floods",
    "global flood hazard maps 2.1, © European Union, Joint Research Centre; Baugh and others",
    "CC BY 4.0",
)
_INDEX = "tile_extents.geojson"
_TILE_NAME = re.compile(r"ID\d{1,4}_[NS]\d{1,2}_[EW]\d{1,3}")
# The tiles' true edges lie a little off their whole degrees.
_SEAM_DEGREES = 0.05
# JRC calls deeper water in a small channel spurious. Its mask of such places reaches 2 km further,
# over real floods, so the depth is capped instead.
_DEEPEST_M = 10.0
# Over permanent water the maps give the depth to the bed. A road there lies on the bank, and is
# as deep as the land beside it, or at least this.
_BANK_M = 0.5


def check_periods(years: Sequence[float]) -> None:
    if not years or not set(years) <= set(RETURN_PERIODS):
        offered = ", ".join(map(str, RETURN_PERIODS))
        raise InputError(
            f"JRC's river floods have return periods of {offered} years. Choose those."
        )


def fetched_flood(network: Network, flood: Fetched, *, flood_bridges: bool = False) -> Damage:
    damage = read_damage(network, flood.source, flood_bridges=flood_bridges)
    # A flood too small to wet a road is still one of depths, against which roads are raised.
    dry = np.zeros(len(damage.harm))
    return replace(
        damage,
        depth_m=dry if damage.depth_m is None else damage.depth_m,
        wet_share=dry if damage.wet_share is None else damage.wet_share,
        provenance="modelled",
        notes=(*damage.notes, *flood.notes),
    )


def fetch_river_floods(
    network: Network,
    years: Sequence[float] = RETURN_PERIODS,
    *,
    time_limit: float = 300.0,
    on_status: OnStatus | None = None,
    cancel: threading.Event | None = None,
) -> dict[int, Fetched]:
    """Return a GeoTIFF of the depths around a town, in metres, for each return period that came."""
    check_on_earth(network)
    check_periods(years)
    clock, grid = Clock(time_limit, cancel), grid_around(network)
    client, box = Client(FLOODS, clock, on_status), box_of(network, grid.low, grid.high)
    client.say("Looking for river floods")
    if not (names := _tiles_near(client, box)):
        raise no_flood(years)
    floods, faults, water = {}, {}, []
    try:
        paths = (f"Permanent_WaterBodies/{name}_permanent_water.tif" for name in names)
        water = [tile for path in paths if (tile := remote_window(client, path, box))]
    except DownloadError as error:
        faults["map of permanent water"] = error
    for period in map(int, years):
        try:
            client.say(f"Downloading the {period}-year river flood")
            floods[period] = _capped(_depths(client, names, period, box), water)
        except DownloadError as error:
            faults[f"{period}-year flood"] = error
    if faults and (not floods or clock.cancel.is_set()):
        raise [*faults.values()][-1]
    missing = [
        Caution(f"JRC's {what} did not come.", str(error), code="open_data_missing", data=what)
        for what, error in faults.items()
    ]
    said = "The flood comes from a global model of large rivers, with cells of 90 m and no levees."
    return {
        period: Fetched(
            Source(f"JRC's {period}-year river flood", depths.as_geotiff("depth", "m")),
            (Note(said, code="river_flood", years=period), *missing, _CREDIT),
        )
        for period, depths in floods.items()
    }


def no_flood(years: Sequence[float]) -> DownloadError:
    return DownloadError(
        f"JRC's maps hold no river flood of up to {max(years):g} years that reaches these roads. "
        "They cover only large rivers, and not the sea."
    )


def _depths(client: Client, names: list[str], years: int, box: Box) -> Window:
    tiles = []
    for name in names:
        if not (tile := remote_window(client, f"RP{years}/{name}_RP{years}_depth.tif", box)):
            raise client.fault(f"lists the tile {name}, but does not have it")
        tiles.append(tile)
    return mosaic(tiles, box)


def _capped(depths: Window, water: list[Window]) -> Window:
    metres = np.nan_to_num(depths.values).clip(0, _DEEPEST_M)
    # In a mask, 255 is no data whether or not the file says so.
    marked = [tile._replace(values=1.0 * (tile.values == 1)) for tile in water]
    is_water = depths.covered_by(marked).values == 1
    banks = filled(np.where(is_water, np.nan, metres))
    return depths._replace(values=np.minimum(metres, np.fmax(banks, _BANK_M)))


def _tiles_near(client: Client, box: Box) -> list[str]:
    town = shapely.box(*box).buffer(_SEAM_DEGREES)
    # A town or a tile may reach past the antimeridian.
    towns = [shapely.affinity.translate(town, turn) for turn in (-360, 0, 360)]
    with client.reading("its list of tiles"):
        tiles = {
            "ID{id}_{name}".format_map(tile["properties"]): shapely.geometry.shape(tile["geometry"])
            for tile in parse_json(client.whole(_INDEX))["features"]
        }
        # The names go into addresses.
        if not tiles or not all(map(_TILE_NAME.fullmatch, tiles)):
            raise ValueError("A tile has a strange name.")
    return [name for name, shape in tiles.items() if shapely.intersects(shape, towns).any()]
