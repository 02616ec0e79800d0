"""Heights from Copernicus's models of the Earth's surface, which come in tiles of one degree."""

import itertools
import math
import threading
from dataclasses import replace

import numpy as np

from spdm_core.errors import DownloadError, InputError
from spdm_core.networks.download.client import Client, OnStatus
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Note
from spdm_core.reading.provenance import credit
from spdm_core.reading.source import Source
from spdm_core.runtime.clock import Clock
from spdm_core.scenario.hazards.terrain.grid import grid_around
from spdm_core.scenario.hazards.terrain.heights import read_terrain
from spdm_core.scenario.open_data.remote_raster import Window, box_of, mosaic, remote_window
from spdm_core.scenario.open_data.services import COARSE_TERRAIN, TERRAIN, Fetched, check_on_earth

_MOST_TILES, _MOST_ACROSS = 16, 2000
# A tile ends half a cell short of its degree.
_SEAM_DEGREES = 0.001


def download_terrain(
    network: Network,
    *,
    time_limit: float = 180.0,
    on_status: OnStatus | None = None,
    cancel: threading.Event | None = None,
) -> Network:
    """Add the height of the ground to a network, from the Copernicus GLO-30 model.

    Args:
        network: roads with longitudes and latitudes.
        time_limit: seconds for the whole download.
        on_status: called with a line of text as the download goes on.
        cancel: set this event to stop the download.

    Returns:
        The network with its `terrain`, for `terrain_flood`. Its notes hold the credit.

    Raises:
        DownloadError: the service failed, or has no heights for the town.
    """
    fetched = fetch_heights(network, time_limit=time_limit, on_status=on_status, cancel=cancel)
    return with_fetched_heights(network, fetched)


def with_fetched_heights(network: Network, fetched: Fetched) -> Network:
    try:
        network = read_terrain(network, fetched.source)
    except InputError as error:
        raise DownloadError(str(error)) from error
    notes = (note.with_params(subject="heights") for note in fetched.notes)
    return replace(network, notes=(*network.notes, *notes))


def fetch_heights(
    network: Network,
    *,
    time_limit: float = 180.0,
    on_status: OnStatus | None = None,
    cancel: threading.Event | None = None,
) -> Fetched:
    """Return a GeoTIFF of the heights around a town, in metres.

    GLO-30 withholds a few countries, which GLO-90 has. Where neither has a tile, there is sea.
    """
    check_on_earth(network)
    clock, grid = Clock(time_limit, cancel), grid_around(network)
    models = {30: Client(TERRAIN, clock, on_status), 90: Client(COARSE_TERRAIN, clock, on_status)}
    box = box_of(network, grid.low, grid.high)
    across, up = (
        range(math.floor(low - _SEAM_DEGREES), math.floor(high + _SEAM_DEGREES) + 1)
        for low, high in (box[::2], box[1::2])
    )
    if len(across) * len(up) > _MOST_TILES:
        raise DownloadError(f"The roads span over {_MOST_TILES} tiles of heights. Crop them.")
    tiles, used = [], set()
    for west, south in itertools.product(across, up):
        for metres, client in models.items():
            client.say("Downloading the heights")
            if tile := remote_window(client, _path(metres, west, south), box):
                used.add(metres)
                break
        tiles.append(tile or Window(np.zeros((1, 1)), np.r_[west, south + 1.0], np.r_[1.0, -1.0]))
    if not used:
        raise DownloadError("Copernicus has no heights for this town. Load your own.")
    heights = mosaic(tiles, box, _MOST_ACROSS)
    image = heights._replace(values=heights.values.round(1)).as_geotiff("height", "m")
    notes = (note for metres in sorted(used) for note in _credits(metres))
    return Fetched(Source(f"Copernicus GLO-{min(used)}", image), tuple(notes))


def _path(metres: int, west: int, south: int) -> str:
    west = (west + 180) % 360 - 180
    latitude = f"{'S' if south < 0 else 'N'}{abs(south):02d}"
    longitude = f"{'W' if west < 0 else 'E'}{abs(west):03d}"
    name = f"Copernicus_DSM_COG_{metres // 3}_{latitude}_00_{longitude}_00_DEM"
    return f"{name}/{name}.tif"


def _credits(metres: int) -> list[Note]:
    """Articles 6(b) and 6(c) of the licence ask for these words."""
    model = f"Copernicus WorldDEM-{metres}"
    made = credit(
        "Heights",
        f"produced using {model} © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH "
        "2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved",
        "Copernicus DEM licence",
    )
    liability = (
        "The organisations in charge of the Copernicus programme by law or by delegation do not "
        f"incur any liability for any use of the {model}."
    )
    return [made, Note(liability, code=made.code)]
