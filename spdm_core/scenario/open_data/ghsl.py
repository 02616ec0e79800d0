"""People from GHS-POP, the Joint Research Centre's global grid of 100 m cells."""

import io
import threading
from functools import partial

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.errors import DownloadError, InputError
from spdm_core.networks.download.client import Client, OnStatus
from spdm_core.networks.model.network import Network
from spdm_core.reading.geography import LON_LAT, transformed
from spdm_core.reading.notes import Note, as_routine
from spdm_core.reading.provenance import credit
from spdm_core.reading.source import Source, zip_members
from spdm_core.reading.table import ReadOptions
from spdm_core.runtime.clock import Clock
from spdm_core.scenario.demand.read_access import read_homes
from spdm_core.scenario.demand.town_edge import TownEdge
from spdm_core.scenario.model.access_trips import (
    Homes,
)
from spdm_core.scenario.open_data.remote_raster import Window, read_window
from spdm_core.scenario.open_data.services import POPULATION, Fetched, check_on_earth
from spdm_core.scenario.snapping.nearest_road import SNAP_M

_PRODUCT = "GHS_POP_E2025_GLOBE_R2023A_54009_100"
_CREDIT = credit(
    "People",
    "GHS-POP R2023A, © European Union, Joint Research Centre; Schiavina and others",
    "CC BY 4.0",
)
# The tiles are squares in the Mollweide projection, counted from this north-west corner.
_MOLLWEIDE, _CORNER, _TILE_M = "ESRI:54009", np.array([-18_041_000.0, 9_000_000.0]), 1e6
# The same projection, turned so that a town on the antimeridian is in one piece.
_PACIFIC = "+proj=moll +lon_0=180 +datum=WGS84"
_CELL_M, _MOST_TILES = 100.0, 4


def fetched_homes(network: Network, fetched: Fetched) -> Homes:
    try:
        homes = read_homes(network, fetched.source, ReadOptions(), SNAP_M)
    except InputError as error:
        raise DownloadError(
            "GHS-POP has nobody near these roads. Load people from a file."
        ) from error
    # The grid covers the world, so it is no surprise that people live beyond the town.
    is_edge = ("people_outside", "people_taken_in")
    notes = (as_routine(note) if note.code in is_edge else note for note in homes.notes)
    return homes._replace(notes=(*notes, *fetched.notes))


def fetch_people(
    network: Network,
    *,
    time_limit: float = 300.0,
    on_status: OnStatus | None = None,
    cancel: threading.Event | None = None,
) -> Fetched:
    """Return a GeoTIFF of the head counts in and around a town."""
    check_on_earth(network)
    client = Client(POPULATION, Clock(time_limit, cancel), on_status)
    client.say("Downloading the people, which can take a minute to begin")
    west, south, east, north = TownEdge(network, SNAP_M).surroundings.bounds
    across, up = np.meshgrid(np.linspace(west, east, 200), np.linspace(south, north, 200))
    degrees = network.unflat(np.column_stack([across.ravel(), up.ravel()]))
    margin = _CELL_M + max(east - west, north - south) / 50
    probes = transformed(degrees, LON_LAT, _MOLLWEIDE)
    tiles, with_roads = (
        _tiles_of(probes),
        _tiles_of(transformed(network.nodes, LON_LAT, _MOLLWEIDE)),
    )
    if len(needed := np.unique(tiles, axis=0)) > _MOST_TILES:
        raise DownloadError(f"The roads span over {_MOST_TILES} tiles of people. Crop them.")
    crs = _PACIFIC if np.ptp(degrees[:, 0]) > 180 else _MOLLWEIDE
    counts = _empty_over(transformed(degrees, LON_LAT, crs))
    for tile in needed:
        here = probes[(tiles == tile).all(axis=1)]
        box = *(here.min(axis=0) - margin), *(here.max(axis=0) + margin)
        path = f"{_PRODUCT}/V1-0/tiles/{_PRODUCT}_V1_0_R{tile[1]:.0f}_C{tile[0]:.0f}.zip"
        # A zip cannot be read in part. Where there is only sea, there is no tile.
        with client.reading("a zipped GeoTIFF"):
            if reply := client.get(path):
                members = zip_members(reply.content)
                (image,) = (data for name, data in members.items() if name.endswith(".tif"))
                _add(counts, crs, read_window(partial(io.BytesIO, image), box))
            elif (with_roads == tile).all(axis=1).any():
                raise client.fault("lacks this town's tile")
    note = Note("The people are GHS-POP's estimate for 2025.", code="people_from_ghsl")
    return Fetched(Source("GHS-POP", counts.as_geotiff("people", "", crs)), (note, _CREDIT))


def _tiles_of(points: Floats) -> Floats:
    """Return the column and the row of each point's tile."""
    return np.asarray(abs(points - _CORNER) // _TILE_M + 1)


def _empty_over(points: Floats) -> Window:
    low, high = points.min(axis=0) // _CELL_M, points.max(axis=0) // _CELL_M + 1
    shape = (high - low).astype(np.int64)[::-1]
    return Window(np.zeros(shape), _CELL_M * np.r_[low[0], high[1]], np.r_[_CELL_M, -_CELL_M])


def _add(counts: Window, crs: str, tile: Window) -> None:
    """Add the people of each of a tile's cells to the cell that holds its middle."""
    (rows, columns), (x, y) = np.nonzero(tile.values > 0), tile.middles()
    middles = transformed(np.column_stack([x[columns], y[rows]]), _MOLLWEIDE, crs)
    cells = np.floor((middles - counts.corner) / counts.cell)[:, ::-1]
    inside = ((cells >= 0) & (cells < counts.values.shape)).all(axis=1)
    np.add.at(counts.values, tuple(cells[inside].astype(int).T), tile.values[rows, columns][inside])
