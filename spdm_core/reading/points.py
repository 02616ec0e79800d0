"""Points, from a map layer or from a table with coordinates."""

from dataclasses import dataclass

import numpy as np
import shapely

from spdm_core.arrays import Floats
from spdm_core.reading.geography import to_lon_lat
from spdm_core.reading.layers import is_layer, read_layer
from spdm_core.reading.source import Source
from spdm_core.reading.table import ReadOptions, Roles, Table
from spdm_core.reading.table_files import read_table

X_NAMES = ("lon", "longitude", "lng", "long", "x", "xcoord", "pointx", "easting")
Y_NAMES = ("lat", "latitude", "y", "ycoord", "pointy", "northing")


@dataclass(frozen=True)
class Points:
    """One position for each row of the table; NaN where a row has none."""

    positions: Floats
    table: Table
    geographic: bool


def read_points(source: Source, roles: Roles, options: ReadOptions) -> Points:
    """Read points; an area or a line stands for a point on it."""
    if is_layer(source):
        layer = read_layer(source, roles, options, prefer="Point")
        centres = shapely.point_on_surface(layer.shapes)
        positions = shapely.bounds(centres)[:, :2]
        return Points(positions, layer.table, layer.geographic)
    table = read_table(source, {"x": X_NAMES, "y": Y_NAMES, **roles}, options)
    return table_points(table, "x", "y", options.crs)


def table_points(table: Table, x_role: str, y_role: str, crs: str | None) -> Points:
    table.require(x_role, y_role)
    positions = np.column_stack([table.numbers(x_role), table.numbers(y_role)])
    given = np.isfinite(positions).all(axis=1)
    positions[given], geographic, notes = to_lon_lat(positions[given], crs)
    positions[~given] = np.nan
    named_as_degrees = table.found[x_role].lower().find("lon") >= 0
    table.notes += [n for n in notes if n not in table.notes and (crs or not named_as_degrees)]
    return Points(positions, table, geographic)
