"""A base map from OpenStreetMap's features, simplified and cut to the roads' surroundings."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from spdm_core import limits
from spdm_core.arrays import Floats
from spdm_core.networks.model.basemap import PLACE_KINDS, Basemap, Landmark, Shapes
from spdm_core.networks.model.basemap_shapes import (
    bounds_of,
    frame_of,
    landmarks_in,
    packed_areas,
    packed_lines,
    valid,
)
from spdm_core.networks.model.districts import OUTSIDE, District, by_name, districts_at
from spdm_core.networks.model.network import Network
from spdm_core.networks.osm import basemap_tags, coastlines
from spdm_core.networks.osm.elements import SMALLER, Bounds, Feature, runs
from spdm_core.reading.gis.layers import Shapes as Geometries
from spdm_core.reading.notes import Caution, Note

# Outlines move by at most this share of the map's side, within these metres.
_DETAIL, _DETAIL_M, _BUILDING_DETAIL_M = 1e-4, (1.0, 5.0), 0.5
_SHED_M2 = 15.0
_DISTRICT_SHARE = 0.7
# With this share of heights known, their median stands for the rest. Otherwise one storey does.
_MANY_HEIGHTS = 0.1
# Within this, a point and an outline are one facility mapped twice, unless their names differ.
_SAME_FACILITY_M = 100.0
# In degrees: about 2 km.
_SAME_PLACE = 0.02
_UNREADABLE = (LookupError, TypeError, ValueError, AttributeError, shapely.errors.ShapelyError)


def with_features(network: Network, features: Iterable[Feature], known: Bounds | None) -> Network:
    """Give a network its base map. Whatever is wrong with that leaves the roads usable."""
    notes: list[Note] = []
    try:
        basemap = _BasemapBuilder(network, known).basemap(features, notes)
    except _UNREADABLE as error:
        note = f"The map's water, buildings and facilities could not be read ({error!r:.80})."
        basemap, notes = (
            network.basemap,
            [Caution(note, "Fetch the data again.", code="basemap_unreadable")],
        )
    # The last note sums up the roads.
    return replace(
        network, basemap=basemap, notes=(*network.notes[:-1], *notes, *network.notes[-1:])
    )


class _BasemapBuilder:
    """Shapes here are in metres, as `Network.flat` gives them."""

    def __init__(self, network: Network, known: Bounds | None) -> None:
        self._network, self._frame = network, frame_of(network, known)
        self._junctions = network.flat(network.nodes)
        self._detail_m = np.clip(_DETAIL * np.sqrt(self._frame.area), *_DETAIL_M)

    def basemap(self, features: Iterable[Feature], notes: list[Note]) -> Basemap:
        layers: dict[str | None, list[Feature]] = defaultdict(list)
        levels: dict[int, list[Feature]] = defaultdict(list)
        places, facilities = [], []
        for feature in features:
            layers[basemap_tags.layer_of(feature.tags)].append(feature)
            if level := basemap_tags.district_level(feature.tags):
                levels[level].append(feature)
            places += self._landmark(feature, basemap_tags.place_kind(feature.tags))
            for kind in basemap_tags.facility_kinds(feature.tags):
                facilities += self._landmark(feature, kind)
        for name, members in layers.items():
            if name and len(members) > limits.MAP_SHAPES:
                note = f"Left the map's {name} out: there are over {limits.MAP_SHAPES:,}."
                notes.append(Caution(note, SMALLER, code="basemap_layer_left_out", layer=name))
                members.clear()
        water = self._areas(layers["water"])
        if coasts := self._pieces(layers[basemap_tags.COAST]):
            water = np.append(coastlines.sea(coasts, self._frame, self._junctions), water)
        buildings, floor_m2 = self._buildings(layers["buildings"], layers[basemap_tags.WORKPLACES])
        return Basemap(
            water=packed_areas(self._simplified(water), self._network)[0],
            green=packed_areas(self._simplified(self._areas(layers["green"])), self._network)[0],
            buildings=buildings,
            rivers=self._lines(layers["rivers"]),
            railways=self._lines(layers["railways"]),
            places=landmarks_in(self._frame, _without_duplicates(places), self._network),
            facilities=landmarks_in(self._frame, self._distinct(facilities), self._network),
            floor_m2=floor_m2,
            bounds=bounds_of(self._frame, self._network),
            districts=self._districts([levels[level] for level in sorted(levels, reverse=True)]),
        )

    def _districts(self, levels: list[list[Feature]]) -> tuple[District, ...]:
        """Take the first level that divides most of the town. An outline that is cut is no area."""
        for features in levels:
            outlines = (shapely.MultiLineString(self._pieces([own])) for own in features)
            areas = [shapely.build_area(own).simplify(self._detail_m) for own in outlines]
            numbers = districts_at(areas, self._junctions)
            used = np.unique(numbers[numbers != OUTSIDE]).tolist()
            if len(used) > 1 and (numbers != OUTSIDE).mean() >= _DISTRICT_SHARE:
                shapes = valid(shapely.transform([areas[n] for n in used], self._network.unflat))
                return by_name([features[n].tags["name"] for n in used], list(shapes))
        return ()

    def _flat(self, nodes: list[Any]) -> Floats:
        return self._network.flat(np.array([node[1:] for node in nodes]))

    def _pieces(self, features: list[Feature]) -> list[Floats]:
        paths = (path for feature in features for path in feature.paths)
        return [self._flat(run) for path in paths for run in runs(path)]

    def _areas(self, features: list[Feature], *, is_small: bool = False) -> Geometries:
        """Return one shape a feature. A small one that was cut just joins the nodes it has."""
        areas = np.full(len(features), shapely.Polygon())
        rows: list[int] = []
        rings: list[list[Any]] = []
        for row, feature in enumerate(features):
            path = feature.paths[0] if len(feature.paths) == 1 else [None]
            if len(path) > 3 and path[0] == path[-1] and (is_small or None not in path):
                if len(set(ring := [node for node in path if node])) > 2:
                    rows.append(row)
                    rings.append(ring)
            elif (None in path or path[:1] != path[-1:]) and (pieces := self._pieces([feature])):
                areas[row] = self._joined_area(pieces, feature, is_small)
        if rings:
            owners = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
            points = self._flat([node for ring in rings for node in ring])
            areas[rows] = shapely.polygons(shapely.linearrings(points, indices=owners))
        return valid(areas)

    def _joined_area(self, pieces: list[Floats], feature: Feature, is_small: bool) -> Any:
        reach = shapely.multipoints(np.vstack(pieces)).envelope
        if not reach.intersects(self._frame):
            return shapely.Polygon()
        is_cut = not all(path and None not in path for path in feature.paths)
        area = shapely.union_all(coastlines.enclosed(pieces, self._frame, self._junctions, is_cut))
        return area.intersection(reach) if is_small else area

    def _simplified(self, shapes: Geometries) -> Geometries:
        shapes = shapely.intersection(shapes, self._frame)
        is_speck = (shapely.get_dimensions(shapes) == 2) & (
            shapely.area(shapes) < (4 * self._detail_m) ** 2
        )
        return np.asarray(shapely.simplify(shapes[~is_speck], self._detail_m))

    def _lines(self, features: list[Feature]) -> Shapes:
        lines = coastlines.merged(self._pieces(features), directed=False)
        return packed_lines(self._simplified(lines), self._network)

    def _buildings(
        self, features: list[Feature], workplaces: list[Feature]
    ) -> tuple[Shapes, Floats]:
        areas = self._areas(features, is_small=True)
        kept = np.flatnonzero(shapely.intersects(self._frame, areas))
        areas, tags = areas[kept], [features[row].tags for row in kept]
        at_work = np.zeros(len(areas), np.bool_)
        tree = shapely.STRtree(shapely.centroid(areas))
        at_work[tree.query(self._areas(workplaces), "contains")[1]] = True
        said = np.array([basemap_tags.is_home(own) for own in tags], np.float64)
        is_home = np.where(np.isnan(said), ~at_work & (shapely.area(areas) > _SHED_M2), said)
        storeys = np.array([basemap_tags.storeys(own) for own in tags], np.float64)
        known = storeys[~np.isnan(storeys) & (is_home > 0)]
        usual = np.median(known) if len(known) > _MANY_HEIGHTS * is_home.sum() else 1.0
        parts, rows = shapely.get_parts(areas, return_index=True)
        floor_m2 = shapely.area(parts) * (is_home * np.nan_to_num(storeys, nan=usual))[rows]
        shapes, owners = packed_areas(shapely.simplify(parts, _BUILDING_DETAIL_M), self._network)
        return shapes, np.where(owners < 0, 0, floor_m2[owners].round())

    def _landmark(self, feature: Feature, kind: str | None) -> list[Landmark]:
        nodes = [node for path in feature.paths for node in path if node] if kind else []
        if not kind or not nodes:
            return []
        middle = shapely.multipoints(self._flat(nodes)).convex_hull.centroid
        x, y = self._network.unflat(shapely.get_coordinates(middle))[0].round(7).tolist()
        return [Landmark(feature.tags.get("name", ""), kind, x, y)]

    def _distinct(self, facilities: list[Landmark]) -> tuple[Landmark, ...]:
        marks = sorted(facilities, key=lambda mark: not mark.name)
        spots = shapely.points(self._network.flat(np.reshape([m[2:] for m in marks], (-1, 2))))
        pairs = shapely.STRtree(spots).query(spots, "dwithin", distance=_SAME_FACILITY_M)
        repeats = {
            later
            for earlier, later in pairs.T.tolist()
            if earlier < later
            and marks[earlier].kind == marks[later].kind
            and marks[later].name in ("", marks[earlier].name)
        }
        return tuple(mark for row, mark in enumerate(marks) if row not in repeats)


def _without_duplicates(places: list[Landmark]) -> tuple[Landmark, ...]:
    """A place is often both a node and an outline, while two villages may share a name."""
    by_size = sorted(places, key=lambda place: PLACE_KINDS.index(place.kind))
    by_name: dict[str, list[Landmark]] = defaultdict(list)
    kept = []
    for place in by_size:
        if all(
            np.hypot(place.x - x, place.y - y) > _SAME_PLACE for *_, x, y in by_name[place.name]
        ):
            by_name[place.name].append(place)
            kept.append(place)
    return tuple(kept)
