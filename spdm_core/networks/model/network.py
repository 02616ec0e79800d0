"""A road network with its geometry and names, before any damage."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from spdm_core import wording
from spdm_core.arrays import Bools, Floats, Ints, group_starts, group_sums, spans
from spdm_core.networks.model.basemap import Basemap
from spdm_core.reading.geography import distances_m, from_mercator, mercator, wrapped
from spdm_core.reading.notes import Note
from spdm_core.reading.provenance import Provenance, check_choice

ABSTRACT = Note("The weights have no unit, so they are shown as plain numbers.", code="abstract")
# Where a stretch of road runs. MIXED is a road that holds a bridge or tunnel, its source doesn't
# say where.
GROUND, BRIDGE, TUNNEL, MIXED = range(4)
TIMES = ["forward_s", "backward_s"]
# Begins each id that spdm made up, so that no number in a user's file can match it by chance.
MADE_UP = "#"
# Begins the id of a node at which a road was divided for the people beside it.
STOP = f"{MADE_UP}stop"
# Only a map this far east or west can reach across the antimeridian.
_NEAR_ANTIMERIDIAN = 160
# The data sets that spdm treats specially; "" is any other.
RoadSource = Literal["", "openstreetmap", "paper"]
ATTRIBUTION = "© OpenStreetMap contributors"
# The fields of every network whose roads are OpenStreetMap's.
FROM_OSM: dict[str, Any] = {
    "attribution": ATTRIBUTION,
    "source": "openstreetmap",
    "provenance": "observed",
}


@dataclass(frozen=True, eq=False, repr=False)
class Terrain:
    """Heights on a grid whose cells are equal rectangles in `Network.flat`'s plane.

    Attributes:
        heights_m: (rows, columns) metres above the sea, from the north-west; NaN where unknown.
        bounds: the grid's west, south, east and north edges, in the network's coordinates.
    """

    heights_m: Floats
    bounds: tuple[float, float, float, float]


class Licence(NamedTuple):
    name: str
    address: str


ODBL = Licence("ODbL", "https://www.openstreetmap.org/copyright")


class Lines(NamedTuple):
    """Polylines, stored end to end. `levels[i]` is the level of the stretch from point i."""

    starts: Ints
    points: Floats
    levels: NDArray[Any]

    @property
    def raised(self) -> Bools:
        """Marks the points from which a stretch of bridge leaves."""
        return np.asarray(self.levels == BRIDGE)

    def take(self, lines: Ints) -> "Lines":
        lengths = np.diff(self.starts)[lines]
        _, kept = spans(self.starts[lines], lengths)
        return Lines(np.append(0, np.cumsum(lengths)), self.points[kept], self.levels[kept])

    @property
    def owners(self) -> Ints:
        """The line of each point."""
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def segments(self) -> tuple[Ints, Ints]:
        """Return the line and the first point of every straight piece."""
        return spans(self.starts[:-1], np.diff(self.starts) - 1)

    def lengths_m(self, geographic: bool) -> Floats:
        lines, first = self.segments()
        pieces = distances_m(self.points[first], self.points[first + 1], geographic)
        return np.bincount(lines, pieces, len(self.starts) - 1).astype(np.float64)


class Surroundings(NamedTuple):
    """A map's other lines, which guide the placing of people. They are not saved."""

    # Roads that do not join the rest, and those that do: tracks, private roads and loops.
    dropped: tuple[Floats, ...] = ()
    side_roads: tuple[Floats, ...] = ()
    # One line for each bank. A river that is mapped as one line is listed twice.
    water: tuple[Floats, ...] = ()


class Edges(NamedTuple):
    """Directed edges: first those that run from their road's start to its end, then the rest."""

    tails: Ints
    heads: Ints
    roads: Ints
    seconds: Floats
    forward: Bools


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Network:
    """Roads between nodes, before any damage. Get one from `read_network`, and do not change it.

    Attributes:
        name: the town's name.
        nodes: (nodes, 2) longitude and latitude in degrees if `geographic`, else x and y in metres.
        node_ids: each node's id in its source.
        roads: a table with one row a road. `start` and `end` are nodes; `forward_s` and
            `backward_s` are travel times in seconds, with `inf` against a one-way road. The
            other columns are `length_m`, `lanes`, `highway` (the class), `name`, `id` and `paved`.
            Where the source has capacities, there are also `forward_capacity` in vehicles an hour,
            `forward_alpha` and `forward_beta`, and the same for `backward`.
        lines: each road's shape, and which of its stretches are bridges or tunnels.
        geographic: whether the coordinates are longitudes and latitudes.
        zones: nodes where trips may begin or end, but which no route may pass through.
        columns: the source's own columns, as text, with one cell a road.
        stretches: {names: lines}, for the parts of roads that have other names than their road.
        attribution: the credit to show with the map.
        notes: what was kept, dropped and guessed when it was read.
        surroundings: dropped roads and rivers, which help to join people to the right road.
        basemap: water, parks, buildings, places and facilities, where the source has them.
        provenance: "observed", "modelled", "estimated", "invented", or "given" for a user's data
            that does not say.
        source: "openstreetmap", "paper" for the dashboard's copy of the paper's grid, or "".
        schematic: whether spdm made up the nodes' positions, because the source has none.
        terrain: the height of the ground, once `read_terrain` or `download_terrain` has added it.
    """

    name: str
    nodes: Floats
    node_ids: list[str]
    roads: pd.DataFrame
    lines: Lines
    geographic: bool
    zones: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    columns: dict[str, list[str]] = field(default_factory=dict)
    stretches: dict[str, tuple[Floats, ...]] = field(default_factory=dict)
    attribution: str = ""
    notes: tuple[Note, ...] = ()
    surroundings: Surroundings = field(default_factory=Surroundings)
    basemap: Basemap = field(default_factory=Basemap)
    provenance: Provenance = "given"
    source: RoadSource = ""
    schematic: bool = False
    terrain: Terrain | None = None

    def __post_init__(self) -> None:
        check_choice("roads' provenance", self.provenance, Provenance)
        check_choice("roads' source", self.source, RoadSource)

    def __repr__(self) -> str:
        return f"<Network {self.name!r}: {len(self.nodes)} nodes, {len(self.roads)} roads>"

    @property
    def ends(self) -> Ints:
        """(roads, 2) the nodes at which each road starts and ends."""
        return self.roads[["start", "end"]].to_numpy(np.int64)

    @cached_property
    def edges(self) -> Edges:
        ends, seconds = self.ends, self.roads[TIMES].to_numpy(np.float64)
        sides, roads = np.nonzero(np.isfinite(seconds).T)
        tails, heads = ends[roads, sides], ends[roads, 1 - sides]
        return Edges(tails, heads, roads, seconds[roads, sides], sides == 0)

    @property
    def length_km(self) -> float:
        """The length of all roads, with a two-way road counted once."""
        return float(self.roads["length_m"].sum()) / 1000

    @cached_property
    def is_abstract(self) -> bool:
        """Whether it is a graph whose weights have no unit. They are held as seconds."""
        return any(note.code == ABSTRACT.code for note in self.notes)

    @property
    def time_unit(self) -> int:
        """How many seconds are shown as 1."""
        return 1 if self.is_abstract else 60

    def time(self, seconds: float, places: int = 1, unit: str = " min") -> str:
        """Return "2.5 min", or an abstract graph's plain weight. NaN is the time of nobody."""
        if np.isnan(seconds):
            return "–"
        return wording.plain(seconds) if self.is_abstract else f"{seconds / 60:,.{places}f}{unit}"

    @property
    def place(self) -> Floats | None:
        """A longitude and latitude among the roads, or None if they are not on the globe."""
        return self.unflat(np.zeros((1, 2)))[0] if self.geographic else None

    @property
    def licence(self) -> Licence | None:
        """The licence that must be named with the roads, if spdm knows of one."""
        return ODBL if self.source == "openstreetmap" else None

    @property
    def full_credit(self) -> str:
        """The attribution with its licence, for a place that cannot hold a link."""
        return ", ".join(filter(None, [self.attribution, *(self.licence or ())]))

    @cached_property
    def bridge_m(self) -> Floats:
        """How many of each road's metres are bridge."""
        (roads, first), points = self.lines.segments(), self.lines.points
        pieces = distances_m(points[first], points[first + 1], self.geographic) + 1e-9
        raised, whole = (
            group_sums(roads, m, len(self.roads))
            for m in (pieces * self.lines.raised[first], pieces)
        )
        return np.asarray(self.roads["length_m"].to_numpy(np.float64) * raised / whole)

    @cached_property
    def plane(self) -> tuple[Floats, float]:
        """The centre and the scale that `flat` uses."""
        nodes = self._unbroken(self.nodes)
        centre = (nodes.min(axis=0) + nodes.max(axis=0)) / 2
        if not self.geographic:
            return centre, 1.0
        return mercator(centre[None])[0], float(np.cos(np.radians(centre[1])))

    def flat(self, points: Floats) -> Floats:
        """Return points as metres east and north of the network's middle."""
        centre, scale = self.plane
        return ((mercator(self._unbroken(points)) if self.geographic else points) - centre) * scale

    def flat_curves(self) -> NDArray[np.object_]:
        """Return each road as one of Shapely's lines, as `flat` gives it."""
        lines = self.lines
        return np.asarray(shapely.linestrings(self.flat(lines.points), indices=lines.owners))

    def unflat(self, points: Floats) -> Floats:
        """Undo `flat`."""
        centre, scale = self.plane
        projected = points / scale + centre
        if not self.geographic:
            return projected
        degrees = from_mercator(projected)
        return np.column_stack([wrapped(degrees[:, 0]), degrees[:, 1]])

    def _unbroken(self, points: Floats) -> Floats:
        """Let longitudes run on past 180°, where the map does."""
        if not self.geographic or abs(self.nodes[0, 0]) < _NEAR_ANTIMERIDIAN:
            return points
        return np.column_stack([wrapped(points[:, 0], self.nodes[0, 0]), points[:, 1]])

    @cached_property
    def midpoints(self) -> Floats:
        """A point near the middle of each road, as `flat` gives it."""
        starts, points, _ = self.lines
        twice = starts[:-1] + starts[1:] - 1
        return (self.flat(points[twice // 2]) + self.flat(points[(twice + 1) // 2])) / 2

    @cached_property
    def road_kinds(self) -> list[str]:
        """Each road's class in words, such as "residential road"."""
        classes = self.roads["highway"].str.replace("_", " ")
        is_noun = classes.str.endswith(("road", "street", "link", "track", "ferry"))
        return list(classes.where(is_noun, classes + " road"))

    @cached_property
    def labels(self) -> list[str]:
        """What to call each road: its name, or else its class."""
        others = (f"Unnamed {kind}" for kind in self.road_kinds)
        if self.is_abstract:
            ends = self.roads[["start", "end"]].to_numpy()
            others = ("–".join(self.node_ids[node] for node in two) for two in ends)
        return [name or other for name, other in zip(self.roads["name"], others, strict=True)]

    def only(self, roads: Ints) -> "Network":
        """Return the network of these roads and the nodes that they touch."""
        table = self.roads.iloc[roads].reset_index(drop=True)
        kept, ends = np.unique(table[["start", "end"]].to_numpy(), return_inverse=True)
        table[["start", "end"]] = ends.reshape(-1, 2)
        return replace(
            self,
            nodes=self.nodes[kept],
            node_ids=[self.node_ids[node] for node in kept],
            roads=table,
            lines=self.lines.take(roads),
            zones=np.flatnonzero(np.isin(kept, self.zones)),
            columns={name: [cells[road] for road in roads] for name, cells in self.columns.items()},
        )


def lines_of(curves: NDArray[np.object_]) -> Lines:
    """Pack Shapely's lines, all at ground level."""
    points, owners = shapely.get_coordinates(curves, return_index=True)
    return Lines(group_starts(owners, len(curves)), points, np.full(len(points), GROUND))


def straight_lines(nodes: Floats, starts: Ints, ends: Ints) -> Lines:
    points = nodes[np.column_stack([starts, ends]).ravel()]
    return Lines(np.arange(len(starts) + 1) * 2, points, np.full(len(points), GROUND))
