"""The large parts of a map that no run changes: roads, surroundings, damage and trips."""

import math
from base64 import b64encode
from collections.abc import Sequence

import numpy as np
import pandas as pd

from spdm_core.analysis.metrics.place_names import place_names
from spdm_core.networks.model.assembly import MAIN_CLASSES
from spdm_core.networks.model.basemap import AREAS, LINES, PLACE_KINDS
from spdm_core.networks.model.network import Network
from spdm_core.networks.tabular.node_positions import FEW_NODES
from spdm_core.publishing.web_map.payloads import packed
from spdm_core.reading.geography import EARTH_RADIUS
from spdm_core.scenario.hazards.terrain.relief import relief
from spdm_core.scenario.model.candidates.roads import LINK
from spdm_core.scenario.model.catalogue import full_repair_costs
from spdm_core.scenario.model.damage import SEVERITIES, Damage, Overlay
from spdm_core.scenario.model.frames import followed_trips
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.trips import facility_noun


def geometry_part(network: Network) -> dict[str, object]:
    points, lengths = network.flat(network.lines.points), network.roads["length_m"].to_numpy()
    starts = network.lines.starts
    chords = np.linalg.norm(points[starts[1:] - 1] - points[starts[:-1]], axis=1)
    (east, north), scale = network.plane
    street_of, streets = pd.factorize(network.roads["name"].mask(network.roads["name"] == ""))
    half = math.pi * EARTH_RADIUS
    world = {"x": (-half - east) * scale, "y": (half - north) * scale, "size": 2 * half * scale}
    return {
        "points": packed(points, "f4"),
        "starts": packed(starts, "u4"),
        "edgeRoads": packed(network.edges.roads, "u4"),
        "forwardEdges": int(network.edges.forward.sum()),
        "edgeSeconds": packed(network.edges.seconds, "f4"),
        "nodes": packed(network.flat(network.nodes), "f4"),
        "middles": packed(network.midpoints, "f4"),
        "lengths": packed(lengths, "f4"),
        "main": packed(network.roads["highway"].str.startswith(MAIN_CLASSES), "u1"),
        "nodeNames": network.node_ids
        if network.schematic and len(network.nodes) <= FEW_NODES
        else [],
        "isAbstract": network.is_abstract,
        "names": network.labels,
        "streets": streets.tolist(),
        "streetOf": packed(street_of, "i4"),
        "ids": network.roads["id"].str.slice(0, 40).tolist(),
        "bounds": [*points.min(axis=0).tolist(), *points.max(axis=0).tolist()],
        "typicalLength": float(np.median(chords)) or 1.0,
        "world": world if network.geographic else None,
        "attribution": network.attribution,
        "isOsm": network.source == "openstreetmap",
    }


def damage_part(scenario: Scenario) -> dict[str, object]:
    damage = scenario.current_damage
    costs = full_repair_costs(scenario.catalogue, scenario.network, scenario.costed_damage)
    costs[scenario.candidates] = np.nan_to_num(scenario.prices[scenario.candidates], posinf=0)
    risks = 0 * costs if damage.chances is None else 1 - damage.chances[:, 0]
    return {
        "severities": packed(damage.severities, "u1"),
        "speeds": packed(np.round(100 * damage.speed_kept), "u1"),
        "risks": packed(np.round(100 * risks), "u1"),
        "ways": packed(damage.damaged_ways, "u1"),
        "costs": packed(costs, "f4"),
        "names": SEVERITIES,
        "words": scenario.words._asdict(),
        "currency": scenario.catalogue.currency,
        "isUniform": bool(damage.severities.min() == damage.severities.max() > 0),
        "options": _options(scenario),
        "candidates": [_candidate(scenario, road) for road in scenario.candidates.tolist()],
    }


def _candidate(scenario: Scenario, road: int) -> dict[str, object]:
    """Only a facility has a node, and only what is on offer has a verb."""
    own = scenario.network.roads.iloc[road]
    verb = scenario.action_name(road, 1) if scenario.prices[road] < np.inf else None
    return {"road": road, "node": None if own["highway"] == LINK else int(own["end"]), "verb": verb}


def _options(scenario: Scenario) -> dict[str, object]:
    """Return what each action costs on a damaged road, and the time that it leaves on its edges."""
    edges = np.flatnonzero(np.isin(scenario.network.edges.roads, scenario.damaged))
    return {
        "names": [action.name for action in scenario.catalogue.actions],
        "roads": packed(scenario.damaged, "u4"),
        "costs": packed(scenario.costs[scenario.damaged], "f4"),
        "edges": packed(edges, "u4"),
        "seconds": packed(scenario.shown_problem.weights[edges], "f4"),
    }


def hazard_part(network: Network, damage: Damage) -> dict[str, object]:
    kinds = {"isShaking": damage.kind == "earthquake", "isFlood": damage.kind == "flood"}
    return _picture(network, damage.overlay) | kinds


def _picture(network: Network, overlay: Overlay) -> dict[str, object]:
    return {
        "outlines": [packed(network.flat(outline), "f4") for outline in overlay.outlines],
        "image": b64encode(overlay.image).decode(),
        "bounds": _flat_bounds(network, overlay.bounds),
    }


def _flat_bounds(network: Network, bounds: Sequence[float]) -> list[float]:
    return list(network.flat(np.reshape(bounds, (2, 2))).ravel().tolist())


def trips_part(scenario: Scenario) -> dict[str, object]:
    trips = scenario.trips
    offered = followed_trips(scenario)
    ends = (place_names(scenario, nodes[offered]) for nodes in (trips.origins, trips.destinations))
    return {
        "origins": packed(trips.origins, "u4"),
        "destinations": packed(trips.destinations, "i4"),
        "facilities": packed(trips.facilities, "u4"),
        "facilityNames": trips.facility_names,
        "facilityKinds": trips.facility_kinds,
        "goal": ", ".join(facility_noun(kind) for kind in trips.kinds).capitalize()
        if trips.to_nearest.any()
        else "Destination",
        "choices": [
            (trip, f"Trip {trip + 1}: {start} → {end}, {trips.in_words(trips.people[trip])}")
            for trip, start, end in zip(offered.tolist(), *ends, strict=True)
        ],
    }


def districts_part(scenario: Scenario) -> list[dict[str, object]]:
    """The hardest hit come first. Those with no damage are named only from close by."""
    middles = scenario.network.midpoints
    named = {own.name for own in scenario.network.basemap.places}
    numbers = scenario.districts_at(middles)
    harm = np.bincount(numbers[scenario.damaged] + 1, minlength=len(scenario.districts) + 1)[1:]
    return [
        {
            "name": name,
            "rank": PLACE_KINDS.index("suburb" if harm[n] else "locality"),
            "at": np.median(middles[numbers == n], axis=0).round(1).tolist(),
        }
        for n in np.argsort(-harm, kind="stable").tolist()
        if (name := scenario.districts[n].name) not in named and n in numbers
    ]


def basemap_part(network: Network) -> dict[str, object]:
    basemap = network.basemap
    places = network.flat(np.array([place[2:] for place in basemap.places]).reshape(-1, 2))
    layers = {name: getattr(basemap, name) for name in (*AREAS, *LINES)}
    return {
        name: {
            "starts": packed(shapes.starts, "u4"),
            "points": packed(network.flat(shapes.points), "f4"),
        }
        for name, shapes in layers.items()
    } | {
        "relief": _picture(network, relief(network)) if network.terrain else None,
        "bounds": basemap.bounds and _flat_bounds(network, basemap.bounds),
        "places": [
            {"name": place.name, "rank": PLACE_KINDS.index(place.kind), "at": at}
            for place, at in zip(basemap.places, places.round(1).tolist(), strict=True)
        ],
    }
