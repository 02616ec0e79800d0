"""Damage and trips for a program. Each remembers its layers, which a `Scenario` then takes."""

import re
from collections.abc import Iterable

import numpy as np

from spdm_core.errors import InputError
from spdm_core.networks.model.network import Network
from spdm_core.reading.source import Readable
from spdm_core.reading.table import ReadOptions
from spdm_core.scenario.hazards.earthquake import shaking_damage
from spdm_core.scenario.layers.built_in import MapFacilities, MapPeople, SketchedFlood
from spdm_core.scenario.layers.files import (
    DistrictFile,
    FacilityFile,
    HazardColumn,
    HazardFile,
    PeopleFile,
    ReportFile,
    Shaking,
    TripFile,
)
from spdm_core.scenario.model.bridge_states import BridgeStates
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.model.layer import DamageLayer, Layer
from spdm_core.scenario.model.making.build import trips_of, with_stops
from spdm_core.scenario.model.making.division import undivided
from spdm_core.scenario.model.making.origin import layers_of, with_origin
from spdm_core.scenario.model.trips import Trips, merged
from spdm_core.scenario.snapping.nearest_road import SNAP_M

_MAP = "map"


def damage_on(network: Network, layer: DamageLayer) -> Damage:
    return with_origin(layer.read_afresh(network), layer)


def trips_on(network: Network, layers: list[Layer]) -> Trips:
    """Read the trips as a scenario will, and then move each end to a node that `network` has."""
    if undivided(network)[0] is not network or (divided := with_stops(network, layers)) is network:
        return trips_of(network, layers)
    nodes, ends, former = np.arange(len(divided.nodes)), divided.ends, undivided(divided)[1]
    pieces = np.flatnonzero(ends[:, 0] >= len(network.nodes))
    stops, choices = ends[pieces, 0], network.ends[former[pieces]]
    places = divided.flat(divided.nodes)
    gaps = np.linalg.norm(places[choices] - places[stops, None], axis=2)
    nodes[stops] = choices[np.arange(len(stops)), gaps.argmin(axis=1)]
    return with_origin(merged(trips_of(divided, layers).renumbered(nodes)), *layers)


def people_layer(
    origins: Readable, mapping: ReadOptions, snap_m: float, population: float | None
) -> Layer:
    if origins == _MAP:
        return MapPeople(population=population)
    return PeopleFile.of(origins, mapping=mapping, snap_m=snap_m, population=population)


def facility_layers(given: Iterable[Readable], mapping: ReadOptions, snap_m: float) -> list[Layer]:
    """Each is a file, or a text like "map:health,school"."""
    layers: list[Layer] = []
    needs: list[str] | None = None
    for each in given:
        if isinstance(each, str) and each.partition(":")[0] == _MAP:
            needs = [*(needs or ()), *re.findall(r"[^\s,+:]+", each.lower())]
        else:
            layers.append(FacilityFile.of(each, mapping=mapping, snap_m=snap_m))
    if needs is None:
        return layers
    if mapping.where and not layers:
        raise InputError("Rows can be chosen only of a file. Name the map's kinds as map:KIND.")
    return [*layers, MapFacilities(needs=tuple(n for n in needs if n != _MAP), snap_m=snap_m)]


def read_damage(
    network: Network,
    file: Readable,
    options: ReadOptions | None = None,
    *,
    depth_unit: str | None = None,
    flood_bridges: bool = False,
) -> Damage:
    """Read damage from a depth raster, a layer of areas, lines or points, or a table of roads.

    Shapes and rows close their roads, unless a column gives a severity or a depth. The grid.xml
    of a ShakeMap damages bridges; see `bridge_damage`.

    Args:
        network: the roads.
        file: a path. Its content decides its format, and it may be zipped or gzipped.
        options: corrections to what the reader would guess.
        depth_unit: "m", "cm", "mm", "ft" or "in". By default the unit that the data names, or "m".
        flood_bridges: whether water closes bridges and tunnels too.

    Returns:
        The state of every road. Its `notes` list whatever matched no road.
    """
    options = _in_unit(options, depth_unit)
    return damage_on(network, HazardFile.of(file, mapping=options, flood_bridges=flood_bridges))


def read_reports(network: Network, file: Readable, options: ReadOptions | None = None) -> Damage:
    """Read reports from the field, which may also say that a road is open.

    Args:
        network: the roads.
        file: a table or a map layer, as for `read_damage`.
        options: corrections to what the reader would guess.

    Returns:
        Damage for `Scenario.add`, where it overrides the hazards on the roads that it names.
    """
    return damage_on(network, ReportFile.of(file, mapping=options or ReadOptions()))


def damage_from_column(
    network: Network,
    column: str,
    options: ReadOptions | None = None,
    *,
    depth_unit: str | None = None,
    flood_bridges: bool = False,
) -> Damage:
    """Take damage from a column of the file that the network was read from.

    Args:
        network: the roads.
        column: a key of `network.columns`. Words are severities, and so are numbers under a name
            like "severity". Other numbers are depths.
        options: its `values` say what the column's own codes mean.
        depth_unit: "m", "cm", "mm", "ft" or "in". By default the unit that the data names, or "m".
        flood_bridges: whether water closes bridges and tunnels too.

    Returns:
        The state of every road. An empty cell means no damage.
    """
    options = _in_unit(options, depth_unit)
    layer = HazardColumn(column=column, mapping=options, flood_bridges=flood_bridges)
    return damage_on(network, layer)


def sketch_flood(network: Network, *, share: float = 0.2, seed: int = 0) -> Damage:
    """Make up a flood that spreads from the base map's sea, lakes and rivers.

    It ignores the height of the ground, so it is for demonstrations only. A map with no water
    gets a made-up river. Bridges and tunnels are spared.

    Args:
        network: the roads.
        share: how much of the roads' length gets wet; above 0, up to 1.
        seed: a whole number from 0, which varies the flood's edge.

    Returns:
        Damage with depths, from 2 m at the bank to 0 at the edge.

    >>> import spdm_core
    >>> flood = spdm_core.sketch_flood(spdm_core.grid_network(5), share=0.3)
    >>> flood.kind, flood.provenance
    ('flood', 'invented')
    """
    layer = SketchedFlood(share=share, seed=seed, follows_ground=not network.terrain)
    return damage_on(network, layer)


def terrain_flood(
    network: Network, *, share: float = 0.2, source: tuple[float, float] | None = None
) -> Damage:
    """Raise the water over a network's heights until it covers a share of the roads.

    Only ground that is joined to the source floods. The model is rough: it knows no levees, no
    drains and no flow. Bridges and tunnels are spared.

    Args:
        network: roads with heights, from `read_terrain` or `download_terrain`.
        share: how much of the length of the roads on the ground gets wet; above 0, up to 1.
        source: a point in or beside the water that rises, in the network's coordinates. By
            default the sea, or else the largest water that does not lie above the town.

    Returns:
        Damage with depths. Its first note gives the rise, and the share that it really covers.
    """
    if not network.terrain:
        raise InputError("The network has no heights. Add them first, from a file or a download.")
    return damage_on(network, SketchedFlood(share=share, rises_from=source))


def bridge_damage(
    network: Network,
    earthquake: Damage,
    *,
    classes: str | None = None,
    states: BridgeStates = "sample",
    seed: int = 0,
) -> Damage:
    """Work out an earthquake's damage again, with other bridge classes or other states.

    Args:
        network: the roads.
        earthquake: damage that came from a ShakeMap.
        classes: a Hazus class for every bridge, from "HWB1" to "HWB28"; a column of the network
            that holds them; or "assumed", which goes by a bridge's length. By default, such a
            column if there is one.
        states: plan for a "sample" of draws, put each bridge in its "likeliest" state,
            give it the "average" speed and repair cost of its states, or "draw" at random.
        seed: a whole number from 0, which fixes the draw.

    Returns:
        The state of every road, with its `chances`.
    """
    damage = shaking_damage.bridge_damage(network, earthquake, classes, states, seed)
    if len(layers := layers_of(earthquake)) != 1 or not isinstance(layers[0], Shaking):
        return damage
    layer = layers[0].changed(bridge_class=classes, bridge_states=states, seed=seed)
    return with_origin(damage, layer)


def read_trips(
    network: Network, file: Readable, options: ReadOptions | None = None, *, snap_m: float = SNAP_M
) -> Trips:
    """Read an origin-destination table or a TNTP file, whose ends are node ids or coordinates.

    Args:
        network: the roads.
        file: a path. Its content decides its format, and it may be zipped or gzipped.
        options: corrections to what the reader would guess.
        snap_m: a point more than this many metres from every road is left out, with a warning.

    Returns:
        The trips. Rows with the same ends and group become one trip.
    """
    return trips_on(network, [TripFile.of(file, mapping=options or ReadOptions(), snap_m=snap_m)])


def read_access_trips(
    network: Network,
    origins: Readable,
    facilities: Readable,
    options: ReadOptions | None = None,
    facility_options: ReadOptions | None = None,
    *,
    snap_m: float = SNAP_M,
    population: float | None = None,
) -> Trips:
    """Send people to whichever facility the plan makes nearest.

    Each point is at an end of the road beside it. A `Scenario` lets it join part-way along.

    Args:
        network: the roads.
        origins: where people live. Give a file of points or areas, a population raster, or "map"
            for an estimate from the network's buildings and streets.
        facilities: a file of points, or kinds from the base map, as in "map:health,school".
        options: corrections to what the reader would guess.
        facility_options: the same for the facilities' file; by default `options`. A column that
            is given the role "facility" keeps the rows where it is not empty, 0 or no.
        snap_m: a point more than this many metres from every road is left out, with a warning.
        population: scale the origins to this many people in all.

    Returns:
        One trip from each origin to the nearest facility of each kind.

    >>> import spdm_core
    >>> town = spdm_core.sample_network("helsinki")
    >>> trips = spdm_core.read_access_trips(town, "map", "map:health", population=5000)
    >>> int(trips.people.sum()), trips.people_provenance
    (5000, 'estimated')
    """
    options = options or ReadOptions()
    places = facility_layers([facilities], facility_options or options, snap_m)
    return trips_on(network, [people_layer(origins, options, snap_m, population), *places])


def read_districts(file: Readable, options: ReadOptions | None = None) -> Layer:
    """Load the boundaries of districts, in place of any that the map has.

    Args:
        file: a layer of named areas.
        options: corrections to what the reader would guess. The names' role is "district".

    Returns:
        A layer for `Scenario.add`.
    """
    return DistrictFile.of(file, mapping=options or ReadOptions())


def add_stops(
    network: Network,
    trips: Readable,
    facilities: Readable | None = None,
    options: ReadOptions | None = None,
    facility_options: ReadOptions | None = None,
    *,
    damage: Damage | None = None,
    snap_m: float = SNAP_M,
) -> Network:
    """Divide roads where people join them, as a `Scenario` does, to look at the pieces first.

    Args:
        network: the roads.
        trips: a file as for `read_trips`, or with `facilities`, the origins of `read_access_trips`.
        facilities: as for `read_access_trips`.
        options: corrections to what the reader would guess.
        facility_options: the same for the facilities' file; by default `options`.
        damage: from a file; a road that it closes is divided at every point beside it.
        snap_m: a point more than this many metres from every road is ignored.

    Returns:
        The network with the new nodes and pieces after its own.
    """
    options, layers = options or ReadOptions(), list(layers_of(damage) if damage else ())
    if facilities is None:
        return with_stops(network, [*layers, TripFile.of(trips, mapping=options, snap_m=snap_m)])
    places = facility_layers([facilities], facility_options or options, snap_m)
    return with_stops(network, [*layers, people_layer(trips, options, snap_m, None), *places])


def _in_unit(options: ReadOptions | None, unit: str | None) -> ReadOptions:
    return (options or ReadOptions()).answered({"units": {"depth": unit} if unit else {}})
