"""Naming each package by what it does and where it is. One that was announced keeps its number."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from spdm_core.analysis.metrics.place_names import (
    PLACE_REACH_M,
    landmarks_of,
    places_of,
    quarter,
    street_names,
)
from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.work_log import DONE, DROPPED

# A package is called after a street that carries this share of the travel on it.
_CORRIDOR_SHARE = 0.3
# A place gives its name if this share of the package lies nearest to it, and within reach.
_DISTRICT_SHARE = 0.25
_GROUP_SHARE = 0.9
_LONG = 48
# With the new ones, each must have a bit of one 64-bit number.
_MOST_ANNOUNCED = 40


class Subject(NamedTuple):
    """A package's roads, with the cost and traffic of each, and the trips that it reconnects.

    `is_rescue` tells whether those are most of what it does.
    """

    roads: Ints
    costs: Floats
    traffic: Floats
    reconnected: Bools
    is_rescue: bool


def package_names(scenario: Scenario, subjects: Sequence[Subject]) -> list[str]:
    """Return a different name for each."""
    names = [_name(scenario, subject) for subject in subjects]
    return [
        f"{name} (part {names[:row].count(name) + 1})" if names.count(name) > 1 else name
        for row, name in enumerate(names)
    ]


def _name(scenario: Scenario, subject: Subject) -> str:
    network, roads = scenario.network, subject.roads
    lengths = network.roads["length_m"].to_numpy()[roads] + 1e-9
    streets, travel = street_names(network)[roads], lengths * (subject.traffic + 1e-9)
    opens = travel @ (scenario.current_damage.speed_kept[roads] == 0) > travel.sum() / 2
    opens |= subject.is_rescue
    verb, district = "Reopen" if opens else "Speed up", _district(scenario, subject, lengths)
    verb, mend = ("Protect", "Protect") if scenario.protection else (verb, "Repair")
    offers = subject.costs * np.isin(roads, scenario.candidates)
    if np.isin(roads, scenario.candidates).all() or offers.max() > subject.costs.sum() / 3:
        road = roads[offers.argmax()]
        return f"{scenario.action_name(road, 1)} {network.labels[road]}"
    bridges = subject.costs * (network.bridge_m[roads] > 0)
    if scenario.catalogue.bridge_rate is not None and bridges.max() > subject.costs.sum() / 2:
        street = streets[bridges.argmax()]
        bridge = f"the bridge on {street}" if street else "the bridge"
        return f"{mend} {bridge} in {district}"
    if corridor := _leaders(streets, travel, _CORRIDOR_SHARE):
        is_short = len(corridor + district) <= _LONG
        return f"{verb} {corridor} in {district}" if is_short else f"{verb} {corridor}"
    deed = f"Reconnect {district}" if subject.is_rescue else f"{verb} roads in {district}"
    street = _leaders(streets, travel, _CORRIDOR_SHARE / 3, 1) or _neighbour(
        scenario, roads, lengths
    )
    return f"{deed}, near {street}" if street and street not in district else deed


def _district(scenario: Scenario, subject: Subject, lengths: Floats) -> str:
    """Return the places where the package lies, the group it reconnects, or its part of town."""
    network, trips = scenario.network, scenario.trips
    places, points = places_of(network), network.midpoints[subject.roads]
    metres, rows = places.nearest(points)
    near = np.array([*places.names, ""], object)[np.where(metres <= PLACE_REACH_M, rows, -1)]
    if scenario.districts:
        names = np.array([*(own.name for own in scenario.districts), ""], object)
        near = np.where(inside := names[scenario.districts_at(points)], inside, near)
    helped = np.flatnonzero(subject.reconnected)
    groups = np.array([trips.groups[trip] for trip in helped], object)
    named = _leaders(near, lengths, _DISTRICT_SHARE)
    named = named or _leaders(groups, trips.people[helped], _GROUP_SHARE)
    if network.schematic:
        start = network.roads["start"].iat[subject.roads[0]]
        return named or f"the area of junction {network.node_ids[start]}"
    return named or quarter(scenario, np.average(points, axis=0, weights=lengths))


def _neighbour(scenario: Scenario, roads: Ints, lengths: Floats) -> str:
    """Return the landmark that the most road lies close to."""
    network, known = scenario.network, landmarks_of(scenario.network, scenario.trips)
    if network.schematic or not known.names:
        return ""
    metres, rows = known.nearest(network.midpoints[roads])
    names = np.array(known.names, object)[rows]
    return _leaders(np.where(metres <= PLACE_REACH_M, names, ""), lengths, 0, 1)


def _leaders(names: np.ndarray, weights: Floats, share: float, most: int = 2) -> str:
    """Join the names that each hold this share of the weight."""
    totals = pd.Series(weights).groupby(names).sum().drop("", errors="ignore").nlargest(most)
    return " and ".join(totals.index[totals >= share * weights.sum()])


def as_announced(outcome: Outcome, groups: list[Ints]) -> tuple[list[Ints], list[tuple[int, str]]]:
    """Keep each announced work in its package, and return the groups with their numbers and names.

    A new work joins the package that most of its group is in, or else a package with a new number.
    """
    works, actions = outcome.scenario.progress.works, outcome.result.actions
    pending = [w for w in works if w.status not in (DONE, DROPPED) and w.road >= 0 < w.package]
    names = {work.package: work.package_name for work in pending if actions[work.road]}
    old, numbers, ranks = sorted(names)[:_MOST_ANNOUNCED], 0 * actions, np.zeros(len(actions))
    for work in pending:
        numbers[work.road] = work.package * (work.package in old)
    unused = itertools.count(1 + max(work.package for work in works))
    for rank, roads in enumerate(groups):
        usual = Counter(numbers[roads].tolist()).most_common(1)[0][0]
        ranks[roads], numbers[roads[numbers[roads] == 0]] = rank, usual or next(unused)
    roads = np.concatenate(groups)
    members = {n: roads[numbers[roads] == n] for n in np.unique(numbers[roads]).tolist()}
    # The announced packages keep their order, and the new ones go in by their urgency.
    lateness = {number: ranks[own].mean() for number, own in members.items()}
    lateness |= zip(old, np.sort([lateness[number] for number in old]), strict=True)
    order = sorted(members, key=lateness.__getitem__)
    return [members[n] for n in order], [(n, names.get(n, "")) for n in order]
