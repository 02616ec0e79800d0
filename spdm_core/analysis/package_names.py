"""Naming each package by what it does and where it is."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from spdm_core.analysis.names import bearing, landmarks_of, places_of
from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.scenario.scenario import Scenario

# A package is called after a street that carries this share of the travel on it.
_CORRIDOR_SHARE = 0.3
# A place, or a group of trips, gives its name if it holds this share of the package.
_DISTRICT_SHARE = 0.2
_PLACE_REACH_M = 2000


class Subject(NamedTuple):
    """A package's roads, the trips that it reconnects, all that use it, and each road's traffic."""

    roads: Ints
    reconnected: Bools
    users: Bools
    traffic: Floats


def package_names(scenario: Scenario, subjects: Sequence[Subject]) -> list[str]:
    """Return a different name for each."""
    names = [_name(scenario, subject) for subject in subjects]
    middles = np.array([scenario.network.midpoints[each.roads].mean(axis=0) for each in subjects])
    for name, count in Counter(names).items():
        if count > 1 and not scenario.network.is_sketch:
            rows = [row for row, other in enumerate(names) if other == name]
            for row, offset in zip(rows, middles[rows] - middles[rows].mean(axis=0), strict=True):
                names[row] = f"{name} ({bearing(offset)} part)"
    stages = [names[: row + 1].count(name) for row, name in enumerate(names)]
    return [name + f", stage {n}" * (n > 1) for name, n in zip(names, stages, strict=True)]


def _name(scenario: Scenario, subject: Subject) -> str:
    network, roads = scenario.network, subject.roads
    lengths = network.roads["length_m"].to_numpy()[roads] + 1e-9
    travel = lengths * (subject.traffic[roads] + 1e-9)
    opens = travel @ (scenario.current_damage.speed_kept[roads] == 0) > travel.sum() / 2
    verb, district = "Reopen" if opens else "Speed up", _district(scenario, subject, lengths)
    if street := _leaders(network.roads["name"].to_numpy()[roads], travel, _CORRIDOR_SHARE):
        if subject.reconnected.any() and district:
            return f"Reconnect {district} by {street}"
        return f"{verb} {street}" + f" in {district}" * bool(district)
    if district:
        return (
            f"Reconnect {district}" if subject.reconnected.any() else f"{verb} roads in {district}"
        )
    where = _whereabouts(scenario, roads, lengths)
    return f"Reconnect the area {where}" if subject.reconnected.any() else f"{verb} roads {where}"


def _district(scenario: Scenario, subject: Subject, lengths: Floats) -> str:
    """Return the places in which the package lies, or else the group that it reconnects."""
    places, trips = places_of(scenario.network), scenario.trips
    metres, rows = places.nearest(scenario.network.midpoints[subject.roads])
    near = np.array([*places.names, ""], object)[np.where(metres <= _PLACE_REACH_M, rows, -1)]
    helped = np.flatnonzero(subject.reconnected)
    groups = np.array([trips.groups[trip] for trip in helped], object)
    return _leaders(near, lengths, _DISTRICT_SHARE) or _leaders(groups, trips.people[helped], 0.9)


def _whereabouts(scenario: Scenario, roads: Ints, lengths: Floats) -> str:
    network = scenario.network
    if network.is_sketch:
        return f"at {network.node_ids[network.roads['start'].iat[roads[0]]]}"
    middle = np.average(network.midpoints[roads], axis=0, weights=lengths)
    return landmarks_of(network, scenario.trips).locate(middle[None])[0]


def _leaders(names: np.ndarray, weights: Floats, share: float) -> str:
    """Join the one or two names that each hold this share of the weight."""
    totals = pd.Series(weights).groupby(names).sum().drop("", errors="ignore").nlargest(2)
    return " and ".join(totals.index[totals >= share * weights.sum()])
