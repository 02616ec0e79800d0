"""The problem that a scenario poses to a solver, and whether two scenarios pose the same."""

import hashlib
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.floor import Floor
from spdm_core.problem.problem import Problem, given_delays
from spdm_core.reading.geography import LON_LAT
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.model.protection import protected_speeds
from spdm_core.scenario.model.trips import NEAREST
from spdm_core.scenario.model.work_log import DROPPED

if TYPE_CHECKING:
    from spdm_core.scenario.model.scenario import Scenario

# No route counts as this many times the longest intact trip, rounded up to so many seconds.
_CUTOFFS: dict[str, tuple[int, int]] = {
    "reconnect": (30, 6),
    "balance": (3, 300),
    "shortest": (1, 6),
}
if TYPE_CHECKING:
    from spdm_core.scenario.model.scenario import Scenario


def cutoff_seconds(scenario: "Scenario") -> float:
    if scenario.cutoff_minutes is not None:
        return 60 * scenario.cutoff_minutes
    seconds, edges = scenario.intact_seconds, scenario.network.edges
    for is_open in (0.0, 1.0) if scenario.candidates.size else ():
        # No offer may lower it. A slow ferry, or a trip to a site, must beat having no route.
        speeds = np.where(is_offer := np.isin(edges.roads, scenario.candidates), is_open, 1)
        bare = posed(scenario, np.zeros((len(scenario.prices), 1)), speeds[:, None], None)
        seconds = np.concatenate([seconds, evaluate(bare).trip_times, edges.seconds[is_offer]])
    longest = seconds.max(initial=1, where=np.isfinite(seconds))
    factor, step = _CUTOFFS[scenario.aim]
    return step * math.ceil(factor * float(longest) / step)


def edge_speeds(scenario: "Scenario", damage: Damage) -> Floats:
    """Return (edges, actions): the share of its speed that each edge keeps."""
    edges, restored = scenario.network.edges, scenario.restored_speeds()
    for road, speed in scenario.progress.speeds.items():
        restored[road] = np.maximum(restored[road], speed)
    speeds = np.maximum(damage.speed_kept[:, None], restored)
    if scenario.protection:
        speeds = protected_speeds(scenario.network, damage, scenario.catalogue.actions)
    # A candidate is open or shut, even where the damage is in doubt.
    speeds[scenario.candidates] = 1
    speeds[scenario.candidates, 0] = damage.speed_kept[scenario.candidates].round()
    own = damage.kept_each_way[edges.roads, 1 - edges.forward]
    spared = own * (own > damage.speed_kept[edges.roads])
    return np.asarray(np.maximum(spared[:, None], speeds[edges.roads]))


def edge_weights(scenario: "Scenario", costs: Floats, speeds: Floats) -> Floats:
    edges = scenario.network.edges
    speeds = np.where(np.isfinite(costs)[edges.roads], speeds, 0)
    weights = np.full(speeds.shape, np.inf)
    np.divide(edges.seconds[:, None], speeds, out=weights, where=speeds > 0)
    return weights


def posed(scenario: "Scenario", costs: Floats, speeds: Floats, cutoff: float | None) -> Problem:
    network, trips, edges = scenario.network, scenario.trips, scenario.network.edges
    # Edges enter a copy of a zone, from which nothing leaves.
    arrivals = np.arange(len(network.nodes))
    arrivals[network.zones] = len(network.nodes) + np.arange(len(network.zones))
    nodes = np.vstack([network.nodes, network.nodes[network.zones]])
    ends, (sources, sinks) = trips.destinations, np.zeros((2, 0), np.int64)
    destinations = np.where(ends == trips.origins, ends, arrivals[ends.clip(0)])
    # "The nearest facility" of a kind is one node: a sink, with a free edge from each of them.
    for number, kind in enumerate(trips.kinds):
        if len(own := trips.facilities_of(kind)):
            own = np.union1d(own, arrivals[own])
            sources = np.append(sources, own)
            sinks = np.append(sinks, np.full(len(own), len(nodes)))
            destinations[ends == NEAREST - number] = len(nodes)
            nodes = np.vstack([nodes, nodes[own].mean(axis=0)])
    free = np.where(np.arange(costs.shape[1]) == 0, 0, np.inf)
    weights = np.vstack([edge_weights(scenario, costs, speeds), np.tile(free, (len(sources), 1))])
    if len(sources):
        costs = np.vstack([costs, free])
    delays: dict[str, Any] = {}
    if scenario.congestion:
        delays = scenario.congestion.delay_fields(network, speeds, len(sources))
    return Problem(
        **delays,
        nodes=nodes,
        tails=np.append(edges.tails, sources),
        heads=np.append(arrivals[edges.heads], sinks),
        edge_roads=np.append(edges.roads, np.full(len(sources), len(network.roads))),
        costs=costs,
        weights=weights,
        origins=trips.origins,
        destinations=destinations,
        demands=trips.people * trips.weights,
        budget=scenario.money,
        cutoff_penalty=cutoff,
        floor=_floor_of(scenario),
        forced=scenario.progress.forced if scenario.built.progress else scenario.forced,
        announced=scenario.progress.announced,
        announced_for=scenario.money if cutoff is not None and _has_no_news(scenario) else None,
        depots=np.array(() if scenario.protection else scenario.crews.depots, np.int64),
        name=scenario.name,
        source=network.attribution,
        crs=LON_LAT if network.geographic else None,
    )


def _floor_of(scenario: "Scenario") -> Floor | None:
    if not scenario.floor:
        return None
    homes = scenario.districts_at(
        scenario.network.flat(scenario.network.nodes[scenario.trips.origins])
    )
    people, is_drawn = scenario.trips.head_counts, not scenario.protection
    return Floor(share=scenario.floor, districts=homes, people=people, on_average=is_drawn)


def basis_of(scenario: "Scenario") -> str:
    """Like the fingerprint, but unchanged by works that go as they were planned."""
    log = scenario.progress
    bare = replace(scenario, _built=replace(scenario.built, progress=())) if log.works else scenario
    setbacks = sorted(work.road for work in log.works if work.status == DROPPED or work.is_undone)
    told = repr((bare.fingerprint, round(log.overrun), setbacks))
    # A spreadsheet would take 12e3 for a number.
    return "p" + hashlib.sha256(told.encode()).hexdigest()[:10]


def _has_no_news(scenario: "Scenario") -> bool:
    bases = {work.basis for work in scenario.progress.works if not work.has_news}
    return bool(bases) and bases == {scenario.basis}


def digest_of(scenario: "Scenario") -> str:
    problem = scenario.problem
    forced = sorted((int(r), int(a)) for r, a in problem.forced.items())
    digest = hashlib.sha256(repr((float(problem.cutoff_penalty or 0), forced)).encode())
    for name in ("tails", "heads", "costs", "weights", "origins", "destinations", "demands"):
        digest.update(getattr(problem, name).tobytes())
    digest.update(np.sort(problem.depots).tobytes())
    if problem.floor:
        digest.update(b"".join(np.array(own).tobytes() for own in vars(problem.floor).values()))
    digest.update(np.array(sorted(problem.announced.items())).tobytes())
    if problem.capacities is not None:
        digest.update(b"".join(values.tobytes() for values in given_delays(problem)))
    for event in problem.events:
        digest.update(repr(event.weight).encode() + event.edges.tobytes())
        digest.update(event.weights.tobytes())
    return digest.hexdigest()[:16]
