"""Who gains from a plan. Averages are over people, and count the cut-off at the penalty."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spdm_core import wording
from spdm_core.arrays import Floats, Ints
from spdm_core.problem.evaluation import Evaluation, Navigator, evaluate
from spdm_core.problem.result import OPTIMAL_GAP
from spdm_core.scenario.outcome import Outcome
from spdm_core.scenario.scenario import Scenario

_NOTHING_HELPS = "No affordable repair shortens any trip, so the plan spends nothing."
_NOTHING_FOUND = "This plan repairs nothing. That does not prove that no repair would help."


@dataclass(frozen=True, eq=False)
class Impact:
    scenario: Scenario
    before: Evaluation
    after: Evaluation
    roads_repaired: int
    gap: float | None

    def mean(self, seconds: Floats) -> float:
        people = self.scenario.trips.people
        return float(people @ seconds / (people.sum() or 1))

    def worst_tenth(self, seconds: Floats) -> float:
        """Return the mean time of the tenth of people whose trips take longest."""
        order = np.argsort(-seconds, kind="stable")
        people = self.scenario.trips.people[order]
        tenth = people.sum() / 10
        counted = np.diff(np.minimum(np.cumsum(people), tenth), prepend=0)
        return float(counted @ seconds[order] / (tenth or 1))

    @property
    def intact_seconds(self) -> Floats:
        return np.minimum(self.scenario.intact_seconds, self.scenario.problem.cutoff_penalty or 0)

    @property
    def reconnected(self) -> Ints:
        return np.flatnonzero(self.before.cut_off & ~self.after.cut_off)

    @property
    def people_reconnected(self) -> float:
        return float(self.scenario.trips.people[self.reconnected].sum())

    @property
    def people_cut_off(self) -> float:
        return float(self.scenario.trips.people[self.after.cut_off].sum())

    def headline(self) -> str:
        if not self.roads_repaired:
            return (
                _NOTHING_HELPS
                if self.gap is not None and self.gap <= OPTIMAL_GAP
                else _NOTHING_FOUND
            )
        before, after = (self.mean(state.trip_times) / 60 for state in (self.before, self.after))
        places = next((n for n in (1, 2) if round(before, n) != round(after, n)), 1)
        change = f"cuts the average trip from {before:,.{places}f} to {after:,.{places}f} minutes"
        if round(before, places) == round(after, places):
            change = f"leaves the average trip at {after:,.1f} minutes"
        if self.people_reconnected:
            change = f"reconnects {wording.people(self.people_reconnected)} and {change}"
        spent = wording.money(self.after.spent, self.scenario.catalogue.currency)
        return f"Spending {spent} on {wording.counted(self.roads_repaired, 'road')} {change}."

    def cut_off_note(self) -> str:
        """Say how the cut-off enter the averages; empty if there are none."""
        if not self.before.cut_off.any():
            return ""
        penalty = (self.scenario.problem.cutoff_penalty or 0) / 60
        left = self.people_cut_off
        still = f"Still cut off: {wording.people(left)}." if left else "Nobody stays cut off."
        return f"{still} A trip with no route counts as {penalty:,g} minutes in the averages."

    def trip_table(self) -> pd.DataFrame:
        """One row a trip; a time is empty where the trip is cut off."""
        before, after, trips = self.before, self.after, self.scenario.trips
        table = pd.DataFrame(
            {
                "Trip": np.arange(1, len(trips) + 1),
                "From": place_names(self.scenario, trips.origins),
                "To": place_names(self.scenario, trips.destinations),
                "Group": trips.groups,
                "People": trips.people,
                "Intact (min)": self.intact_seconds / 60,
                "Damaged (min)": np.where(before.cut_off, np.nan, before.trip_times / 60),
                "Repaired (min)": np.where(after.cut_off, np.nan, after.trip_times / 60),
                "Outcome": np.select(
                    [after.cut_off, before.cut_off, after.trip_times < before.trip_times - 1e-6],
                    ["Still cut off", "Reconnected", "Faster"],
                    "Unchanged",
                ),
            }
        )
        return table if any(trips.groups) else table.drop(columns="Group")

    def group_table(self) -> pd.DataFrame:
        trips = self.scenario.trips
        per_person = {
            "People": np.ones(len(trips)),
            "Intact (min)": self.intact_seconds / 60,
            "Damaged (min)": self.before.trip_times / 60,
            "Repaired (min)": self.after.trip_times / 60,
            "Cut off before (people)": self.before.cut_off,
            "Cut off after (people)": self.after.cut_off,
        }
        sums = (
            pd.DataFrame(per_person).mul(trips.people, axis=0).groupby(np.array(trips.groups)).sum()
        )
        times = [name for name in per_person if name.endswith("(min)")]
        sums[times] = sums[times].div(sums["People"], axis=0)
        sums["Weight"] = [trips.group_weights.get(group, 1.0) for group in sums.index]
        return sums.rename_axis("Group").reset_index()


@functools.lru_cache(maxsize=16)
def impact_of(outcome: Outcome) -> Impact:
    problem, actions = outcome.scenario.problem, outcome.result.actions
    repaired = int(np.count_nonzero(actions))
    before, after = evaluate(problem), evaluate(problem, actions)
    return Impact(outcome.scenario, before, after, repaired, outcome.result.gap)


def place_names(scenario: Scenario, nodes: Ints) -> list[str]:
    """Call each node after up to two streets that meet there."""
    network = scenario.network
    ends, names = network.roads[["start", "end"]].to_numpy(), network.roads["name"].to_numpy()
    streets: dict[int, dict[str, None]] = {node: {} for node in nodes.tolist()}
    for road, side in np.argwhere(np.isin(ends, nodes) & (names != "")[:, None]).tolist():
        streets[ends[road, side]][names[road]] = None
    called = {
        node: " & ".join(list(met)[:2]) or f"Node {network.node_ids[node]}"
        for node, met in streets.items()
    } | scenario.trips.nearest_names
    return [called[node] for node in nodes.tolist()]


def edge_shares(scenario: Scenario, actions: Ints, trip: int | None = None) -> Floats:
    """Return the share of all people on each of the network's edges, or one trip's route."""
    only = np.arange(len(scenario.trips)) if trip is None else np.array([trip])
    _, routes = Navigator(scenario.problem).route(actions, only)
    people = scenario.trips.people if trip is None else np.ones(1)
    flows = routes.flows(people / (people.sum() or 1), len(scenario.problem.tails))
    return flows[: len(scenario.network.edges.tails)]
