"""Points, from a map layer or from a table with coordinates."""

import itertools
import re
from dataclasses import dataclass

import numpy as np
import shapely

from spdm_core.arrays import Floats, Ints
from spdm_core.errors import InputError
from spdm_core.reading.formats import LAYERS, format_of, misplaced
from spdm_core.reading.geography import LON_LAT, to_lon_lat, wrapped
from spdm_core.reading.gis.layer_choice import Wanted
from spdm_core.reading.gis.layers import Layer, Shapes, drawn_in, read_layer
from spdm_core.reading.headings import POSITIONS, Roles
from spdm_core.reading.source import Source
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.reading.table_files import read_table

# Numbers within this many degrees of a town's middle may be its coordinates.
_AROUND = 1.0
# Two coordinates, which KoboToolbox and ODK follow with a height and its accuracy.
_PAIR = re.compile(r"(-?\d+\.\d+)°?(?:\s*,\s*|\s+)(-?\d+\.\d+)°?(?:(?: -?[\d.]+){1,2}(?=;|\s*$))?")


@dataclass(frozen=True)
class Points:
    """One position for each row of the table; NaN where a row has none. A layer has shapes too."""

    positions: Floats
    table: Table
    geographic: bool
    shapes: Shapes | None = None

    def only(self, rows: Ints) -> "Points":
        shapes = None if self.shapes is None else self.shapes[rows]
        return Points(self.positions[rows], self.table.only(rows.tolist()), self.geographic, shapes)


def read_points(
    source: Source, roles: Roles, options: ReadOptions, wanted: Wanted, town: Floats | None = None
) -> Points:
    """Read points; an area or a line stands for a point on it. `town` is as for `find_columns`."""
    kind = format_of(source)
    if kind in LAYERS:
        return _points_on(read_layer(source, roles, options, wanted))
    if kind != "table":
        raise misplaced(kind, "places", "Give points, as a layer or a table.")
    table = read_table(source, {**POSITIONS, **roles}, options)
    find_columns(table, town, ("x", "y"))
    if not table.has("x", "y"):
        if layer := drawn_in(table, options.crs):
            return _points_on(layer)
        if cells := shapes_in_cells(table, town):
            return _points_on(Layer(cells[0], table, geographic=True))
    return table_points(table, "x", "y", options.crs)


def _points_on(layer: Layer) -> Points:
    positions = shapely.bounds(shapely.point_on_surface(layer.shapes))[:, :2]
    return Points(positions, layer.table, layer.geographic, layer.shapes)


def table_points(table: Table, x_role: str, y_role: str, crs: str | None) -> Points:
    table.require(x_role, y_role)
    positions = np.column_stack([table.coordinates(x_role), table.coordinates(y_role)])
    given = np.isfinite(positions).all(axis=1)
    named_as_degrees = "lon" in table.found[x_role].lower()
    usual = LON_LAT if named_as_degrees and (abs(positions[given]) <= (360, 90)).all() else None
    positions[given], geographic, notes = to_lon_lat(positions[given], crs or usual)
    positions[~given] = np.nan
    table.notes += [n for n in notes if n not in table.notes]
    return Points(positions, table, geographic)


def find_columns(table: Table, town: Floats | None, *pairs: tuple[str, str]) -> None:
    """Give pairs of x and y roles that are unfilled to neighbouring columns of coordinates.

    `town` is a longitude and latitude near them, or None if the roads are not on the globe.
    """
    if town is None or not (unfilled := [pair for pair in pairs if not table.has(*pair)]):
        return
    numbers = {name: _degrees(table, name) for name in table.unread()}
    for first, second in itertools.pairwise(numbers):
        if not unfilled or {first, second} & set(table.found.values()):
            continue
        both = np.column_stack([numbers[first], numbers[second]])
        if (is_turned := _is_turned(both[np.isfinite(both).all(axis=1)], town)) is not None:
            headings = (second, first) if is_turned else (first, second)
            table.found |= zip(unfilled.pop(0), headings, strict=True)


def _degrees(table: Table, heading: str) -> Floats:
    """A position needs three decimals, or minutes, to tell one street from another."""
    try:
        if any(re.search(r"[.,]\d{3}|°", cell) for cell in table.cells[heading][:1000]):
            return table.using(heading).coordinates(heading)
    except InputError:
        pass
    return np.full(len(table), np.nan)


def _is_turned(pairs: Floats, town: Floats) -> bool | None:
    """Whether pairs of numbers near a town have the latitude first; None if they are not near."""
    if not len(pairs):
        return None
    gaps = [np.median(abs(wrapped(each - town)).max(axis=1)) for each in (pairs, pairs[:, ::-1])]
    return bool(gaps[1] < gaps[0]) if min(gaps) < _AROUND else None


def shapes_in_cells(table: Table, town: Floats | None) -> list[Shapes]:
    """Return the shapes of each column whose cells hold a position, or a trace of positions."""
    found = []
    for name in table.unread() if town is not None else ():
        cells = table.cells[name]
        if re.search(r"[^\W\d_]{4}", next(filter(None, cells))) or town is None:
            continue
        traces = [np.array(_PAIR.findall(cell), np.float64).reshape(-1, 2) for cell in cells]
        if (is_turned := _is_turned(np.vstack(traces), town)) is not None:
            shapes = [_shape(trace[:, ::-1] if is_turned else trace) for trace in traces]
            found.append(np.array(shapes, dtype=object))
            table.also_read.add(name)
    return found


def _shape(points: Floats) -> object:
    if len(points) < 2:
        return shapely.Point(points[0]) if len(points) else None
    is_ring = len(points) > 3 and (points[0] == points[-1]).all()
    return shapely.Polygon(points) if is_ring else shapely.LineString(points)
