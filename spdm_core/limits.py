"""Limits on the size of inputs and on a server's load. docs/hosting.md explains them."""

from spdm_core.errors import InputError

FILE_BYTES = 500 * 2**20
UNPACKED_BYTES = 1000 * 2**20
JSON_BYTES = 250 * 2**20
# A saved scenario holds a copy of each file up to this size, and of a larger one what was read.
KEPT_FILE_BYTES = 25 * 2**20
JSON_NESTING = 50
FILES_IN_ZIP = 200
TABLE_ROWS = 2_000_000
TABLE_COLUMNS = 2_000
SHEET_CELLS = 10_000_000
EDGES = 1_000_000
TRIPS = 500_000
ACTIONS = 32
EVENTS = 100_000
HAZARDS = 30
LAYERS = 200
DISTRICTS = 2_000
CANDIDATES = 5_000
DRAWS = 1_000
RASTER_CELLS = 100_000_000
POPULATION_CELLS = 10_000_000
DOWNLOAD_KM2 = 1_500
# One download of heights, floods, people or an earthquake; and all that is kept of them.
OPEN_DATA_BYTES = 300 * 2**20
OPEN_DATA_CACHE_BYTES = 1000 * 2**20
# Past these, the base map goes without a layer, or without its buildings.
MAP_SHAPES = 250_000
BASEMAP_BYTES = 120 * 2**20
BUILDINGS_KM2 = 300

# What a method can fit. The paper's EM takes about 60 bytes for each trip on each edge, and
# HiGHS about a gigabyte for each million variables.
PAPER_EM_TRIP_EDGES = 10_000_000
MIP_VARIABLES = 3_000_000
# The links of all events together, once each is cut down to what it changes.
STACKED_EDGES = 2_000_000

# One dashboard server.
RUNNING_JOBS = 2
HEAVY_JOBS = 4
WAITING_JOBS = 80
WORKSPACES_IN_MEMORY = 40
ABANDONED_SECONDS = 300
SAVED_WORKSPACE_BYTES = 5000 * 2**20


def check(count: float, limit: float, what: str, cure: str) -> None:
    """Refuse `count` of `what` if it is over `limit`."""
    if count > limit:
        raise InputError(f"{count:,.0f} {what} is over the limit of {limit:,.0f}. {cure}")
