"""Who gains from a plan. Every time here is that of a real route: none holds the penalty."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from spdm_core import wording
from spdm_core.analysis.metrics import headings
from spdm_core.analysis.metrics.appraisal import DOES_NOT_PAY, Appraisal, appraise
from spdm_core.analysis.metrics.loads import giving_up
from spdm_core.analysis.metrics.place_names import destination_noun, place_names
from spdm_core.arrays import Bools, Floats, Ints, group_sums
from spdm_core.problem.evaluation import Navigator, evaluate
from spdm_core.problem.problem import Problem
from spdm_core.problem.result import OPTIMAL_GAP
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.model.candidates.roads import LINK
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.trips import Trips

_NOTHING_HELPS = "No affordable repair shortens any trip, so the plan spends nothing."
_NOTHING_FOUND = "This plan repairs nothing. That does not prove that no repair would help."
_ROUND_MINUTES = (1, 2, 3, 5, 10, 15, 20, 30, 45, 60, 90)
RECONNECTED, FASTER, UNCHANGED = "Reconnected", "Faster", "Unchanged"
SLOWER, GIVES_UP, STILL_CUT_OFF = "Slower", "Gives up", "Still cut off"
OUTCOMES = RECONNECTED, FASTER, UNCHANGED, SLOWER, GIVES_UP, STILL_CUT_OFF
# A change of fewer seconds is rounding.
NO_CHANGE = 1e-6
# An equilibrium is found only nearly, and in it every trip feels every repair a little.
_NO_CHANGE_IN_TRAFFIC = 0.5


@cached_on_first_argument()
def real_problem(scenario: Scenario) -> Problem:
    """Return the problem in which a trip is cut off only if it has no route at all."""
    if scenario.congestion:
        # The penalty decides who loads the roads, and a `Navigator` gives real routes despite it.
        return scenario.shown_problem
    return replace(scenario.shown_problem, cutoff_penalty=None)


@cached_on_first_argument()
def navigator_of(scenario: Scenario) -> Navigator:
    return Navigator(real_problem(scenario))


def real_times(scenario: Scenario, actions: Ints) -> Floats:
    """Return each trip's seconds under a plan; `inf` where it has no route."""
    return navigator_of(scenario).route(actions)[0]


@cached_on_first_argument()
def unrepaired_times(scenario: Scenario) -> Floats:
    return real_times(scenario, 0 * scenario.problem.action_counts)


def in_hazard(scenario: Scenario) -> str:
    """Return " in the 100-year flood" for the hazard on show; nothing in a scenario of repairs."""
    protection = scenario.protection
    return f" in the {protection.names[protection.shown]}" if protection else ""


def rounded(trips: Trips, count: float) -> float:
    """Nobody knows a population to more than three figures."""
    is_population = trips.unit in ("people", "estimated people")
    return round(wording.three_figures(count) if is_population else count)


def count_in_words(trips: Trips, count: float) -> str:
    """Like `in_words`, for a count that must be shown as it is."""
    if trips.unit == "estimated people" and count:
        return f"about {wording.people(count)}"
    return trips.in_words(count)


def in_words(trips: Trips, count: float) -> str:
    """Return "41,800 people", or the like in the trips' unit."""
    return trips.in_words(rounded(trips, count))


def chosen_minutes(scenario: Scenario) -> float:
    """Return the time to arrive within: by default a round one that nine in ten used to manage."""
    if scenario.within_minutes is not None:
        return scenario.within_minutes
    seconds, heads = scenario.intact_seconds, scenario.trips.head_counts
    routed = np.isfinite(seconds) & (heads > 0)
    if not routed.any():
        return _ROUND_MINUTES[0]
    most = np.quantile(seconds[routed], 0.9, weights=heads[routed], method="inverted_cdf") / 60
    return next((step for step in _ROUND_MINUTES if step >= most), 60 * math.ceil(most / 60))


@dataclass(frozen=True, eq=False)
class Impact:
    """`before` and `after` are each trip's seconds without and with the plan; `inf` is cut off."""

    scenario: Scenario
    before: Floats
    after: Floats
    spent: float
    roads_repaired: int
    gap: float | None
    # With protection, this covers all the hazards, and the times only the one on show.
    appraisal: Appraisal | None = None
    # With congestion, the share of each trip that has a route but gives up: before, and after.
    giving_up: tuple[Floats, Floats] | None = None
    # How many of `roads_repaired` are a "new link" or a "site".
    offers: Mapping[str, int] = field(default_factory=dict)

    @property
    def steady(self) -> Bools:
        """Marks the trips that have a route both before and after, and so can be compared."""
        return np.isfinite(self.before) & np.isfinite(self.after)

    @property
    def reconnected(self) -> Bools:
        return np.isinf(self.before) & np.isfinite(self.after)

    def has_trips_of(self, other: "Impact") -> bool:
        one, two = self.scenario.trips, other.scenario.trips
        return np.array_equal([one.origins, one.destinations], [two.origins, two.destinations])

    def count(self, trips: Bools) -> float:
        return float(self.scenario.trips.head_counts[trips].sum())

    def cut_off(self, seconds: Floats) -> float:
        return self.count(np.isinf(seconds))

    def by_water(self, seconds: Floats) -> list[float]:
        """Divide those cut off into the flooded and the dry. They add up to the rounded whole."""
        scenario = self.scenario
        is_wet = scenario.damage.flooded_nodes(scenario.network)[scenario.trips.origins]
        parts = [self.count(own & np.isinf(seconds)) for own in (is_wet, ~is_wet)]
        return wording.rounded_parts(parts, rounded(scenario.trips, sum(parts)), 1)

    @property
    def given_up(self) -> tuple[float, float]:
        """How many have a route but find it too slow to take, before and after."""
        heads = self.scenario.trips.head_counts
        before, after = self.giving_up or (0 * heads, 0 * heads)
        return float(heads @ before), float(heads @ after)

    def mean(self, seconds: Floats, among: Bools) -> float:
        """Return the mean time of those `among` some trips who have a route; NaN if none do."""
        routed = among & np.isfinite(seconds)
        heads = self.scenario.trips.head_counts[routed]
        return float(heads @ seconds[routed]) / (float(heads.sum()) or math.nan)

    def slowest_tenth(self, seconds: Floats, among: Bools) -> float:
        """Return the mean time of the tenth of them whose trips take longest."""
        rows = np.flatnonzero(among & np.isfinite(seconds))
        rows = rows[np.argsort(-seconds[rows], kind="stable")]
        heads = self.scenario.trips.head_counts[rows]
        tenth = float(heads.sum()) / 10
        counted = np.diff(np.minimum(np.cumsum(heads), tenth), prepend=0)
        return float(counted @ seconds[rows]) / (tenth or math.nan)

    def share_within(self, seconds: Floats, minutes: float) -> float:
        everyone = float(self.scenario.trips.head_counts.sum())
        return self.count(seconds <= 60 * minutes) / (everyone or 1)

    def headline(self) -> str:
        if not self.roads_repaired:
            is_proven = self.gap is not None and self.gap <= OPTIMAL_GAP
            return _NOTHING_HELPS if is_proven else _NOTHING_FOUND
        opening = ""
        if self.appraisal:
            change = self.appraisal.change()
            opening = f"This plan {DOES_NOT_PAY}. " if self.appraisal.net_benefit < 0 else ""
        elif self.cut_off(self.before):
            change = self._change_of_count()
        else:
            change = self._change_of_time() or "barely changes the average trip"
        spent = wording.money(self.spent, self.scenario.catalogue.currency)
        counts = {"road": self.roads_repaired - sum(self.offers.values()), **self.offers}
        roads = wording.listed([wording.counted(n, noun) for noun, n in counts.items() if n])
        if round(staying := self.given_up[1]):
            change += f", but {in_words(self.scenario.trips, staying)} give up in the jams"
        if (draws := self.scenario.draw_count) > 1:
            change += f", on average over {draws} draws of the damage"
        return f"{opening}Spending {spent} on {roads} {change}."

    @property
    def shown_reconnected(self) -> float:
        """The number reconnected that the headline gives or implies, after its rounding."""
        trips, helped = self.scenario.trips, self.count(self.reconnected)
        stranded, left = self.cut_off(self.before), self.cut_off(self.after)
        if helped <= left:
            return rounded(trips, helped)
        return rounded(trips, stranded) - rounded(trips, left)

    def _change_of_count(self) -> str:
        """Give all three counts only if they add up once they are rounded."""
        trips, exact = self.scenario.trips, self.count(self.reconnected)
        stranded, left = (rounded(trips, self.cut_off(t)) for t in (self.before, self.after))
        helped, everyone = rounded(trips, exact), in_words(trips, stranded)
        if not self.cut_off(self.after):
            rest = "" if round(self.given_up[1]) else ", leaving none cut off"
            return f"reconnects {in_words(trips, exact)}{rest}"
        if not exact:
            return f"leaves {in_words(trips, left)} cut off, as before"
        if helped + left == stranded:
            return (
                f"reconnects {in_words(trips, exact)} of the {stranded:,} cut off, leaving {left:,}"
            )
        if exact <= self.cut_off(self.after):
            return f"reconnects {in_words(trips, exact)} of the {stranded:,} cut off"
        return f"reconnects all but {left:,} of {everyone} who are cut off"

    def times_note(self) -> str:
        """Give the travel times that the headline leaves out when it speaks of the cut-off."""
        if self.appraisal:
            return self.appraisal.verdict() if self.roads_repaired else ""
        if not (self.cut_off(self.before) and self.roads_repaired):
            return ""
        sentences = []
        if change := self._change_of_time():
            sentences.append(f"For those never cut off, it {change}.")
        if self.count(self.reconnected):
            time = self.scenario.network.time(
                self.mean(self.after, self.reconnected), 1, " minutes"
            )
            sentences.append(f"The reconnected need {time} on average.")
        if wet := self.by_water(self.after)[0]:
            wet = rounded(self.scenario.trips, wet)
            sentences.append(f"Of those still cut off, {wet:,} have homes under water.")
        return " ".join(sentences)

    def within_label(self, minutes: float) -> str:
        limit = f"{60 * minutes:g}" if self.scenario.network.is_abstract else f"{minutes:g} min"
        goal = destination_noun(self.scenario.trips)
        return f"Within {limit} of {goal}" if goal else f"Arriving within {limit}"

    def within_note(self, minutes: float) -> str:
        intact, before, after = (
            wording.percent(self.share_within(each, minutes)) for each in self.states.values()
        )
        return (
            f"{self.within_label(minutes)}{in_hazard(self.scenario)}: {before} now, "
            f"{after} with the plan, and {intact} before the damage."
        )

    @property
    def average_label(self) -> str:
        return "Average trip, if never cut off" if self.cut_off(self.before) else "Average trip"

    def _change_of_time(self) -> str:
        before, after = (self.mean(times, self.steady) for times in (self.before, self.after))
        time = self.scenario.network.time
        # A second or two is not worth a sentence beside people who have no route.
        for places in (1,) if self.cut_off(self.before) else (1, 2):
            if time(before, places) != time(after, places):
                times = f"from {time(before, places, '')} to {time(after, places, ' minutes')}"
                return f"{'cuts' if after < before else 'raises'} the average trip {times}"
        return ""

    @property
    def unit_heading(self) -> str:
        return self.scenario.trips.unit.capitalize()

    def trip_table(self) -> pd.DataFrame:
        """One row a trip; a time is empty where the trip is cut off."""
        before, after, trips = self.before, self.after, self.scenario.trips
        each, unit = len(trips) // self.scenario.draw_count or 1, self.scenario.network.time_unit
        noise = _NO_CHANGE_IN_TRAFFIC if self.scenario.congestion else NO_CHANGE
        # The first that fits.
        outcomes = {
            STILL_CUT_OFF: np.isinf(after),
            GIVES_UP: self.giving_up[1] > 0.5 if self.giving_up else np.isinf(after),
            RECONNECTED: np.isinf(before),
            FASTER: after < before - noise,
            SLOWER: after > before + noise,
        }
        columns = {
            headings.TRIP: np.arange(len(trips)) % each + 1,
            headings.FROM: place_names(self.scenario, trips.origins),
            headings.TO: place_names(self.scenario, trips.destinations),
            headings.GROUP: trips.groups,
            self.unit_heading: trips.people,
            **{name: np.where(np.isinf(s), np.nan, s / unit) for name, s in self.states.items()},
            headings.OUTCOME: np.select(list(outcomes.values()), list(outcomes), UNCHANGED),
        }
        table = pd.DataFrame(columns)
        if self.scenario.draw_count > 1:
            table.insert(0, "Draw", np.arange(len(trips)) // each + 1)
        return table if any(trips.groups) else table.drop(columns=headings.GROUP)

    def group_table(self) -> pd.DataFrame:
        """One row a group. Its times are of those who have a route before and after."""
        trips, steady = self.scenario.trips, self.steady
        groups, owners = np.unique(trips.groups, return_inverse=True)

        def total(values: Floats | Bools) -> Floats:
            return group_sums(owners, trips.head_counts * values, len(groups))

        compared = np.where(total(steady) > 0, total(steady), np.nan)
        return pd.DataFrame(
            {
                headings.GROUP: groups.tolist(),
                self.unit_heading: total(np.ones(len(trips))),
                headings.CUT_OFF_BEFORE: total(np.isinf(self.before)),
                headings.CUT_OFF_AFTER: total(np.isinf(self.after)),
                **{
                    name: total(np.where(steady, seconds, 0))
                    / compared
                    / self.scenario.network.time_unit
                    for name, seconds in self.states.items()
                },
                headings.WEIGHT: [trips.group_weights.get(group, 1.0) for group in groups.tolist()],
            }
        )

    @property
    def states(self) -> dict[str, Floats]:
        """The trips' seconds by their column's heading: intact, damaged and repaired."""
        names = headings.PLAIN_TIMES if self.scenario.network.is_abstract else headings.TIMES
        return dict(
            zip(names, (self.scenario.intact_seconds, self.before, self.after), strict=True)
        )


@cached_on_first_argument()
def impact_of(outcome: Outcome) -> Impact:
    scenario, result = outcome.scenario.pooled, outcome.result
    before, after = unrepaired_times(scenario), real_times(scenario, result.actions)
    works = np.flatnonzero(result.actions)
    appraisal = appraise(scenario, result.actions) if scenario.protection else None
    shares = None
    if scenario.congestion:
        shares = giving_up(scenario, 0 * result.actions), giving_up(scenario, result.actions)
    kinds = scenario.network.roads["highway"][np.intersect1d(works, scenario.candidates)]
    offers = Counter(sorted(LINK if kind == LINK else "site" for kind in kinds))
    figures = result.spent, len(works), result.gap
    return Impact(scenario, before, after, *figures, appraisal, shares, offers)


def edge_shares(scenario: Scenario, actions: Ints, trip: int | None = None) -> Floats:
    """Return the share of all people on each of the network's edges, or one trip's route."""
    if trip is None and scenario.congestion:
        flows = evaluate(scenario.shown_problem, actions).edge_flows
        return flows[: len(scenario.network.edges.tails)] / (scenario.trips.people.sum() or 1)
    only = np.arange(len(scenario.trips)) if trip is None else np.array([trip])
    _, routes = navigator_of(scenario).route(actions, only)
    people = scenario.trips.people if trip is None else np.ones(1)
    flows = routes.flows(people / (people.sum() or 1), len(scenario.problem.tails))
    return flows[: len(scenario.network.edges.tails)]
