"""A problem as a scenario, so that the workbench can show and edit it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.errors import InputError
from spdm_core.networks.model.network import ABSTRACT, GROUND, Lines, Network
from spdm_core.problem.evaluation import evaluate
from spdm_core.problem.problem import Problem, refuse_congestion, refuse_events
from spdm_core.reading.geography import LON_LAT
from spdm_core.reading.notes import Note
from spdm_core.scenario.model.catalogue import Action, Catalogue
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.trips import Trips
from spdm_core.wording import NO_CURRENCY

# Files hold rounded numbers, so shares of them agree only this well.
_ROUNDING_SHARE, _ROUNDING = 1e-3, 0.011
# A one-way road that has a twin bows this far to its right, so that both show.
_BOW = 0.05
_CURE = "The workbench cannot edit that. Plan it with spdm solve."


def scenario_of(problem: Problem) -> Scenario:
    """Weights count as seconds. Raises InputError if the scenario would pose another problem."""
    refuse_events(problem, "Opening a problem file here", "Plan it with spdm solve.")
    refuse_congestion(problem, "Opening a problem file here", "Plan it with spdm solve.")
    if problem.floor:
        raise InputError(f"The problem has a floor, but no outlines of its districts. {_CURE}")
    quickest = problem.weights.min(axis=1)
    forward, backward = _paired_edges(problem, quickest)
    network = _network(problem, forward, backward, quickest)
    owners = problem.edge_roads[forward]
    with np.errstate(invalid="ignore"):
        speeds = np.nan_to_num(quickest[forward, None] / problem.weights[forward], nan=1)
    damaged = speeds[:, 0] < 1
    cutoff = problem.cutoff_penalty
    if cutoff is None:
        times = evaluate(problem).trip_times
        cutoff = 60 * float(np.ceil(times.max(initial=1) / 30))
    catalogue = _catalogue(np.flatnonzero(damaged), problem.costs[owners], speeds)
    scenario = Scenario(
        network=network,
        damage=Damage(speed_kept=speeds[:, 0], harm=damaged.astype(np.float64)),
        trips=Trips(
            origins=problem.origins,
            destinations=problem.destinations,
            people=problem.demands,
            unit="trips",
        ),
        catalogue=replace(catalogue, currency=NO_CURRENCY) if network.is_abstract else catalogue,
        budget=problem.budget,
        cutoff_minutes=cutoff / 60,
    )
    edges = np.where(
        network.edges.forward, *(side[network.edges.roads] for side in (forward, backward))
    )
    _check_same_choices(problem, edges, scenario.problem)
    return scenario


def _paired_edges(problem: Problem, quickest: Floats) -> tuple[Ints, Ints]:
    """Return the edge each way of every stretch, with −1 for no way back."""
    pairs: list[list[int]] = []
    open_ends: dict[tuple[int, int, int], list[int]] = {}
    for edge in np.flatnonzero(np.isfinite(quickest)).tolist():
        road, tail, head = problem.edge_roads[edge], problem.tails[edge], problem.heads[edge]
        if pair := open_ends.pop((road, head, tail), None):
            pair[1] = edge
        else:
            pairs.append([edge, -1])
            open_ends[road, tail, head] = pairs[-1]
    if not pairs:
        raise InputError("has no edge that can ever be used. Check its weights.")
    forward, backward = np.array(pairs).T
    stretches = np.bincount(problem.edge_roads[forward], minlength=len(problem.costs))
    if (split := np.flatnonzero((stretches > 1) & (problem.action_counts > 1))).size:
        raise InputError(f"roads[{split[0]}] is one repair for several stretches. {_CURE}")
    return forward, backward


def _network(problem: Problem, forward: Ints, backward: Ints, quickest: Floats) -> Network:
    starts, ends, nodes = problem.tails[forward], problem.heads[forward], problem.nodes
    has_twin = np.isin(starts * len(nodes) + ends, ends * len(nodes) + starts)
    right = (nodes[ends] - nodes[starts])[:, ::-1] * (1, -1)
    middles = (nodes[starts] + nodes[ends]) / 2 + _BOW * has_twin[:, None] * right
    points = np.stack([nodes[starts], middles, nodes[ends]], axis=1).reshape(-1, 2)
    lines = Lines(3 * np.arange(len(starts) + 1), points, np.full(len(points), GROUND, np.int8))
    numbers, geographic = problem.edge_roads[forward].tolist(), problem.crs == LON_LAT
    is_abstract = bool(problem.node_names) and problem.crs is None
    units = Note("Took weights as seconds, and costs as US$.", code="problem_units_assumed")
    roads = {
        "start": starts,
        "end": ends,
        "forward_s": quickest[forward],
        "backward_s": np.where(backward < 0, np.inf, quickest[backward]),
        "length_m": lines.lengths_m(geographic),
        "lanes": 1.0,
        "highway": "unclassified",
        "name": "" if is_abstract else [f"Road {number}" for number in numbers],
        "id": [str(number) for number in numbers],
        "paved": True,
    }
    # A problem file says where its roads came from only in the free text of its "source".
    is_from_osm = "OpenStreetMap" in problem.source
    return Network(
        name=problem.name or "A problem file",
        nodes=nodes,
        node_ids=[*problem.node_names] or [str(node) for node in range(len(nodes))],
        roads=pd.DataFrame(roads),
        lines=lines,
        geographic=geographic,
        attribution=problem.source,
        source="openstreetmap" if is_from_osm else "",
        provenance="observed" if is_from_osm else "given",
        notes=(ABSTRACT if is_abstract else units,),
        schematic=is_abstract,
    )


def _catalogue(roads: Ints, costs: Floats, speeds: Floats) -> Catalogue:
    """Offer the usual shares of the damaged `roads`, and give each its own where they differ."""
    if not len(roads):
        return Catalogue()
    # A road with fewer actions repeats its last.
    counts = np.isfinite(costs[roads]).sum(axis=1)
    columns = np.minimum(np.arange(1, counts.max()), counts[:, None] - 1)
    costs, speeds = (np.take_along_axis(table[roads], columns, axis=1) for table in (costs, speeds))
    dearest = costs.max(axis=1)
    shares = np.stack([costs / np.where(dearest > 0, dearest, 1)[:, None], speeds], axis=2)
    usual = np.median(shares, axis=0).round(2).clip((0, 0.01), 1)
    is_own = ~np.isclose(shares, usual, rtol=1e-12, atol=0).all(axis=(1, 2))
    return Catalogue(
        actions=tuple(Action(f"Action {n}", *pair) for n, pair in enumerate(usual.tolist(), 1)),
        overrides=dict(zip(roads.tolist(), dearest.tolist(), strict=True)),
        own_shares=dict(zip(roads[is_own].tolist(), shares[is_own].tolist(), strict=True)),
    )


def _check_same_choices(given: Problem, edges: Ints, made: Problem) -> None:
    """Each action of one must be matched, in cost and time, by one of the other's."""
    one = given.costs[given.edge_roads[edges]], given.weights[edges]
    other = made.costs[made.edge_roads], made.weights
    if (odd := np.flatnonzero(~(_is_matched(one, other) & _is_matched(other, one)))).size:
        raise InputError(
            f"roads[{given.edge_roads[edges[odd[0]]]}] has actions that change its two "
            f"directions unequally, or to no time at all. {_CURE}"
        )


def _is_matched(actions: tuple[Floats, Floats], rivals: tuple[Floats, Floats]) -> Bools:
    as_good = [
        theirs[:, None, :] <= ours[:, :, None] * (1 + _ROUNDING_SHARE) + _ROUNDING
        for ours, theirs in zip(actions, rivals, strict=True)
    ]
    return np.asarray(np.all(np.any(as_good[0] & as_good[1], axis=2), axis=1))
