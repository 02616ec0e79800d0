"""A network as a part of a saved file.

To save space, the base map's points and the heights are whole steps from the one before.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import shapely
from pydantic import BaseModel, Field

from spdm_core.arrays import Floats
from spdm_core.networks.model import capacities
from spdm_core.networks.model.basemap import AREAS, LINES, Basemap, Landmark, Shapes
from spdm_core.networks.model.districts import District
from spdm_core.networks.model.network import (
    BRIDGE,
    GROUND,
    MIXED,
    TIMES,
    TUNNEL,
    Lines,
    Network,
    RoadSource,
    Surroundings,
    Terrain,
)
from spdm_core.problem.problem_file import Index, padded
from spdm_core.reading.geography import fit_degrees
from spdm_core.reading.json_files import with_nulls
from spdm_core.reading.provenance import Provenance
from spdm_core.scenario.storage.parts import (
    Amount,
    Bounds,
    Coordinate,
    Fields,
    Indices,
    Notes,
    Points,
    Times,
    checked,
    notes_fields,
    read_as,
    require,
)

_LEVELS = {"raised_points": BRIDGE, "tunnel_points": TUNNEL, "mixed_points": MIXED}
# Fields that are saved just as they are.
_PLAIN_NETWORK = (
    *("name", "nodes", "node_ids", "geographic", "columns", "stretches", "attribution"),
    *("provenance", "source", "schematic"),
)
# About 11 cm on the ground, and 1 cm.
_STEPS_A_DEGREE, _STEPS_A_METRE = 1e6, 100.0
_Landmark = Annotated[Landmark, read_as(tuple[str, str, Coordinate, Coordinate], Landmark._make)]
_UNKNOWN = -99_999


class _ShapesPart(BaseModel):
    sizes: list[Annotated[Index, Field(ge=2)]] = []
    steps: list[Annotated[int, Field(gt=-(2**40), lt=2**40)]] = []


def district_fields(districts: Sequence[District]) -> list[tuple[str, str]]:
    return [(name, shapely.to_wkt(shape, rounding_precision=7)) for name, shape in districts]


def _districts_from(rows: Sequence[tuple[str, str]]) -> tuple[District, ...]:
    texts = [text if text.startswith(("POLYGON", "MULTIPOLYGON")) else None for _, text in rows]
    shapes = shapely.from_wkt(np.array(texts, object), on_invalid="ignore")
    require(bool(np.isfinite(shapely.area(shapes)).all()), "districts", "must be areas")
    return tuple(District(name, shape) for (name, _), shape in zip(rows, shapes, strict=True))


Districts = Annotated[tuple[District, ...], read_as(list[tuple[str, str]], _districts_from)]


class BasemapPart(BaseModel):
    districts: Districts = ()
    water: _ShapesPart = _ShapesPart()
    green: _ShapesPart = _ShapesPart()
    buildings: _ShapesPart = _ShapesPart()
    rivers: _ShapesPart = _ShapesPart()
    railways: _ShapesPart = _ShapesPart()
    places: tuple[_Landmark, ...] = ()
    facilities: tuple[_Landmark, ...] = ()
    floor_m2: Annotated[Floats, read_as(list[Amount], np.array)] = np.zeros(0)
    bounds: Bounds | None = None


class TerrainPart(BaseModel):
    columns: Annotated[int, Field(ge=2)]
    steps: list[Annotated[int, Field(gt=-(2**20), lt=2**20)]]
    bounds: Bounds


class Roads(BaseModel):
    start: Indices
    end: Indices
    forward_s: Times
    backward_s: Times
    length_m: list[Amount]
    lanes: list[Amount]
    highway: list[str]
    name: list[str]
    id: list[str]
    paved: list[bool]


class NetworkPart(BaseModel):
    name: str
    nodes: Points
    node_ids: list[str]
    roads: Roads
    line_starts: Indices
    line_points: Points
    raised_points: list[Index]
    tunnel_points: list[Index] = []
    mixed_points: list[Index] = []
    basemap: BasemapPart = BasemapPart()
    geographic: bool
    zones: Indices
    columns: dict[str, list[str]]
    attribution: str
    notes: Notes
    provenance: Provenance = "given"
    source: RoadSource = ""
    schematic: bool = False
    terrain: TerrainPart | None = None
    surroundings: dict[Literal["dropped", "side_roads", "water"], tuple[Points, ...]] = {}
    stretches: dict[str, tuple[Points, ...]] = {}
    capacities: dict[str, list[Amount | None]] = {}
    # The price, if it is on offer, and the days of each road that is a candidate.
    candidates: dict[Index, tuple[Amount | None, Amount]] = {}


def network_fields(network: Network) -> Fields:
    roads = {name: network.roads[name].tolist() for name in Roads.model_fields}
    roads |= {name: with_nulls(network.roads[name]) for name in TIMES}
    fields = {
        **{name: getattr(network, name) for name in ("zones", *_PLAIN_NETWORK)},
        **{name: np.flatnonzero(network.lines.levels == at) for name, at in _LEVELS.items()},
        "notes": notes_fields(network.notes),
        "roads": roads,
        "surroundings": network.surroundings._asdict(),
        "line_starts": network.lines.starts,
        "line_points": network.lines.points,
    }
    if stated := [name for name in capacities.COLUMNS if name in network.roads]:
        fields["capacities"] = {name: with_nulls(network.roads[name]) for name in stated}
    if "price" in network.roads:
        offers = network.roads[["price", "days"]].dropna().replace(np.inf, None)
        fields["candidates"] = {str(road): own for road, *own in offers.itertuples()}
    if network.basemap:
        fields["basemap"] = _basemap_fields(network.basemap, network.geographic)
    if network.terrain:
        fields["terrain"] = _terrain_fields(network.terrain)
    return fields


def network_from(fields: Any) -> Network:
    part = checked(fields, NetworkPart, "network")
    columns, count = dict(part.roads), len(part.roads.start)
    known = not part.capacities or set(part.capacities) == set(capacities.COLUMNS)
    require(known, "network.capacities", "has the wrong columns")
    columns |= {name: np.array(cells, np.float64) for name, cells in part.capacities.items()}
    if part.candidates:
        require(
            max(part.candidates) < count, "network.candidates", "names a road that is not there"
        )
        offers = np.full((count, 2), np.nan)
        offers[list(part.candidates)] = padded(list(part.candidates.values()), 2)
        columns["price"], columns["days"] = offers.T
    for name, cells in (*columns.items(), *part.columns.items()):
        require(len(cells) == count > 0, f"network.roads.{name}", "needs one entry a road")
    require(len(part.node_ids) == len(part.nodes), "network.node_ids", "needs one entry a node")
    require(len(part.nodes) > 1, "network.nodes", "needs two or more")
    ends = {"roads.start": part.roads.start, "roads.end": part.roads.end, "zones": part.zones}
    for place, nodes in ends.items():
        require(
            (nodes < len(part.nodes)).all(), f"network.{place}", "names a node that is not there"
        )
    starts, points = part.line_starts, part.line_points
    fits = len(starts) == count + 1 and (starts[0], starts[-1]) == (0, len(points))
    require(fits and np.diff(starts).min() >= 2, "network.line_starts", "does not fit the points")
    in_range = not part.geographic or (fit_degrees(points) and fit_degrees(part.nodes))
    require(in_range, "network.nodes", "must be longitudes and latitudes")
    levels = np.full(len(points), GROUND, np.int8)
    for name, level in _LEVELS.items():
        levels[np.isin(np.arange(len(points)), getattr(part, name))] = level
    return Network(
        roads=pd.DataFrame(columns),
        lines=Lines(starts, points, levels),
        zones=np.unique(part.zones),
        surroundings=Surroundings(**{str(name): own for name, own in part.surroundings.items()}),
        notes=part.notes,
        basemap=_basemap_from(part.basemap, part.geographic),
        terrain=_terrain_from(part.terrain) if part.terrain else None,
        **{name: getattr(part, name) for name in _PLAIN_NETWORK},
    )


def _basemap_fields(basemap: Basemap, geographic: bool) -> Fields:
    fields: Fields = {
        name: getattr(basemap, name) for name in ("places", "facilities", "floor_m2", "bounds")
    }
    for layer in (*AREAS, *LINES):
        starts, points = getattr(basemap, layer)
        whole = np.round(points * _steps_a_unit(geographic)).astype(np.int64)
        steps = np.diff(whole, axis=0, prepend=0).ravel()
        fields[layer] = {"sizes": np.diff(starts), "steps": steps}
    return fields | {"districts": district_fields(basemap.districts)}


def _basemap_from(part: BasemapPart, geographic: bool) -> Basemap:
    fits = len(part.floor_m2) in (0, len(part.buildings.sizes))
    require(fits, "network.basemap.floor_m2", "needs one entry a building")
    own = dict(part)
    own |= {name: _shapes(own[name], name, geographic) for name in (*AREAS, *LINES)}
    return Basemap(**own)


def _shapes(part: _ShapesPart, layer: str, geographic: bool) -> Shapes:
    place, is_drawn = f"network.basemap.{layer}", layer in LINES or min(part.sizes or [4]) >= 4
    require(is_drawn and len(part.steps) == 2 * sum(part.sizes), place, "does not fit its shapes")
    steps = np.array(part.steps, np.float64).reshape(-1, 2)
    points = steps.cumsum(axis=0) / _steps_a_unit(geographic)
    require(not geographic or fit_degrees(points), place, "must be longitudes and latitudes")
    return Shapes(np.cumsum([0, *part.sizes], dtype=np.int64), points)


def _steps_a_unit(geographic: bool) -> float:
    return _STEPS_A_DEGREE if geographic else _STEPS_A_METRE


def _terrain_fields(terrain: Terrain) -> Fields:
    decimetres = np.nan_to_num(np.round(10 * terrain.heights_m), nan=_UNKNOWN).astype(np.int64)
    return {
        "columns": decimetres.shape[1],
        "steps": np.diff(decimetres.ravel(), prepend=0),
        "bounds": terrain.bounds,
    }


def _terrain_from(part: TerrainPart) -> Terrain:
    decimetres, (west, south, east, north) = np.cumsum(part.steps), part.bounds
    rows, left_over = divmod(len(decimetres), part.columns)
    is_grid = rows >= 2 and not left_over and west != east and south < north
    require(is_grid and (decimetres != _UNKNOWN).any(), "network.terrain", "is not a grid")
    heights_m = np.where(decimetres == _UNKNOWN, np.nan, decimetres / 10)
    return Terrain(heights_m.reshape(rows, part.columns), part.bounds)
