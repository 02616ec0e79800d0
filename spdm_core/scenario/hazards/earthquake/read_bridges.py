"""Reading an inventory of bridges."""

from dataclasses import replace

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.networks.model.bridge_inventory import with_bridges
from spdm_core.networks.model.network import Network
from spdm_core.reading import headings
from spdm_core.reading.formats import format_of
from spdm_core.reading.gis import layer_choice
from spdm_core.reading.gis.points import read_points
from spdm_core.reading.source import Readable, opened
from spdm_core.reading.table import ReadOptions
from spdm_core.scenario.snapping.nearest_road import positions_on


def read_bridges(network: Network, file: Readable, options: ReadOptions) -> Network:
    """Return the network with a file's bridges on its roads."""
    with opened(file) as source:
        points = read_points(source, headings.BRIDGES, options, layer_choice.BRIDGES, network.place)
        points = points.only(np.flatnonzero(points.table.where(options)))
        if format_of(source) == "table" and points.table.found.get("x", "").upper() == "LONG_017":
            points = replace(
                points, positions=_unpacked(points.positions) * (-1, 1), geographic=True
            )
        return with_bridges(network, points.table, positions_on(network, points, "bridges"))


def _unpacked(numbers: Floats) -> Floats:
    """The National Bridge Inventory runs degrees, minutes and hundredths of seconds together."""
    return np.asarray(numbers // 1e6 + numbers // 1e4 % 100 / 60 + numbers % 1e4 / 360_000)
