"""A plan as a short list of packages, each of works that lie together and are equally urgent.

Neither the number of crews nor the penalty renumbers them.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from spdm_core import wording
from spdm_core.analysis.metrics.aims import longest_intact_trip
from spdm_core.analysis.metrics.appraisal import (
    DOES_NOT_PAY,
    Appraisal,
    break_even_in_words,
    losses_under,
    protection_of,
)
from spdm_core.analysis.metrics.impact import (
    NO_CHANGE,
    count_in_words,
    in_hazard,
    in_words,
    real_problem,
    rounded,
    unrepaired_times,
)
from spdm_core.analysis.programme.dependencies import (
    Dependencies,
    clustered,
    dependencies_of,
    expected_dependencies,
)
from spdm_core.analysis.programme.package_names import Subject, as_announced, package_names
from spdm_core.arrays import Bools, Floats, Ints, group_sums
from spdm_core.problem.evaluation import Navigator, chosen
from spdm_core.problem.problem import trip_time_cap
from spdm_core.routing.routes import END, Routes
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.model.crews import Durations
from spdm_core.scenario.model.durations import repair_days
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scheduling.search.horn import best_order
from spdm_core.solver.depots import is_in_reach

MOST_PACKAGES = 20
# How much being far apart in the order of works matters, against being far apart on the map.
_URGENCY_WEIGHT = 3.0
# In ordering, a new route is worth this many of the longest intact trips, as by default.
_ROUTE_WORTH = 3
# Time saved is worth a mention from this many seconds each, or this many in all.
_NOTABLE_EACH, _NOTABLE_IN_ALL = 60, 3600
ORDER_NOTE = (
    "With less money, do not stop part-way down this list: the best plan for a smaller budget "
    "picks other roads and cheaper repairs. Set that budget, and plan again."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Package:
    """Counts are in the trips' unit, and gains are on top of the packages before it.

    Attributes:
        anchor: one of its roads, near their middle, where its number can stand on a map.
        needs: the numbers of the packages that open roads which most of its users must take.
        users: how many travel on it once the plan is done.
        quickened: how many who had a route already get a quicker one, by `seconds_saved` each.
        cut_off, objective: what is left with this package and all before it done.
        opens_way: whether no trip uses it, but crews need it to reach the other works.
        yearly_saving, ratio: of protection, what the plan would lose a year without it, and its
            benefit-cost ratio. Of the counts it has only `reconnected`, in the hazard on show.
        break_even: of protection, the value of a day cut off at which its ratio would be 1.
    """

    number: int
    name: str
    roads: Ints
    anchor: int
    cost: float
    length_m: float
    needs: tuple[int, ...] = ()
    users: float = 0.0
    reconnected: float
    quickened: float = 0.0
    seconds_saved: float = 0.0
    cut_off: float = math.nan
    objective: float = math.nan
    opens_way: bool = False
    yearly_saving: float | None = None
    ratio: float = math.nan
    break_even: float = math.nan

    def warning(self, scenario: Scenario) -> str:
        """Say so if it is protection that costs more than it saves; otherwise return ""."""
        if not self.ratio < 1:
            return ""
        if math.isnan(self.break_even):
            return f"It {DOES_NOT_PAY}, whatever a day cut off is worth."
        return f"It {DOES_NOT_PAY}, and {break_even_in_words(scenario, self.break_even)}."

    def service(self, scenario: Scenario, reconnected: float | None = None) -> str:
        """Say whom it serves. `reconnected` is that count as a list has rounded it."""
        trips, parts = scenario.trips, []
        if self.opens_way:
            return "Lets the crews reach the other works from their depots"
        if self.yearly_saving is not None:
            saving = wording.money(self.yearly_saving, scenario.catalogue.currency)
            kept = f"; keeps {in_words(trips, self.reconnected)} connected{in_hazard(scenario)}"
            return f"Saves {saving} a year{kept if round(self.reconnected) else ''}"
        if count := rounded(trips, self.reconnected) if reconnected is None else reconnected:
            parts.append(f"reconnects {count_in_words(trips, count)}")
        each = self.seconds_saved
        is_notable = each >= _NOTABLE_EACH or each * self.quickened >= _NOTABLE_IN_ALL
        if round(self.quickened) and each >= 6 and is_notable:
            parts.append(
                f"saves {scenario.network.time(each)} for {in_words(trips, self.quickened)}"
            )
        elif self.quickened and not parts:
            parts.append("makes some trips slightly quicker")
        if self.users > 2 * (self.reconnected + self.quickened) and len(parts) < 2:
            parts.append(f"lies on the route of {in_words(trips, self.users)}")
        return "; ".join(parts).capitalize() or "No trip gains by it"


class _Step(NamedTuple):
    """Some roads, and each trip's seconds before and after they are done."""

    roads: Ints
    before: Floats
    after: Floats


@cached_on_first_argument()
def packages_of(outcome: Outcome) -> tuple[Package, ...]:
    """Return the packages, the most urgent first. Until work begins, none relies on a later one."""
    scenario, actions = outcome.scenario, outcome.result.actions
    if not actions.any():
        return ()
    if scenario.protection:
        return tuple(_protective(outcome))
    outcome = replace(outcome, scenario=(scenario := scenario.pooled))
    problem, trips = real_problem(scenario), scenario.trips
    navigator, before = Navigator(problem, guided=True), unrepaired_times(scenario)
    after, routes = navigator.route(actions)
    worth, demands = _ROUTE_WORTH * longest_intact_trip(scenario), trips.people * trips.weights
    saved = np.where(np.isinf(before), worth, before - np.where(np.isinf(after), 0, after))
    dependencies = dependencies_of(problem, actions, routes, demands * saved, demands)
    traffic = np.zeros(len(actions))
    traffic[actions > 0] = dependencies.traffic
    usage = _Usage(scenario, routes)
    groups = _groups(outcome, dependencies, chosen(repair_days(scenario, Durations()), actions))
    way = _way_in(outcome, traffic)
    groups = [roads for roads in (way, *(own[~np.isin(own, way)] for own in groups)) if roads.size]
    labels: list[tuple[int, str]] = []
    if any(work.package for work in scenario.progress.works):
        groups, labels = as_announced(outcome, groups)
    steps = list(_carried_out(groups, outcome, navigator, usage, after, may_join=not labels))
    labels = labels or [(number, "") for number in range(1, len(steps) + 1)]

    heads, costs = trips.head_counts, chosen(problem.costs, actions)
    users = usage.users([step.roads for step in steps])
    needs = _needs(heads, users, usage.users([step.roads for step in steps], closed=True))
    subjects = [_subject(step, costs, traffic, heads, worth) for step in steps]
    packages = []
    for index, name in enumerate(package_names(scenario, subjects)):
        roads, earlier, later = steps[index]
        quicker = np.isfinite(earlier) & (later < earlier - NO_CHANGE)
        quickened, opens_way = float(heads[quicker].sum()), bool(np.isin(roads, way).all())
        number, announced = labels[index]
        packages.append(
            Package(
                **_placed(scenario, number, roads, costs),
                name=announced or ("Open the way for the crews" if opens_way else name),
                opens_way=opens_way,
                needs=tuple(labels[needed][0] for needed in needs[index]),
                users=float(heads @ users[:, index]),
                reconnected=float(heads @ subjects[index].reconnected),
                quickened=quickened,
                seconds_saved=float(heads[quicker] @ (earlier[quicker] - later[quicker]))
                / (quickened or 1),
                cut_off=float(heads @ np.isinf(later)),
                objective=float(demands @ np.minimum(later, trip_time_cap(scenario.problem))),
            )
        )
    return tuple(packages)


def numbered_packages(outcome: Outcome) -> dict[int, Package]:
    return {package.number: package for package in packages_of(outcome)}


def _way_in(outcome: Outcome, traffic: Floats) -> Ints:
    """Return the repairs that no trip uses, if crews need them to reach the others."""
    scenario, used = outcome.scenario, traffic > 0
    used[list(scenario.forced)] = True
    problem = replace(scenario.problem, depots=np.array(scenario.crews.depots, np.int64))
    is_needed = not is_in_reach(problem, outcome.result.actions * used)
    return np.flatnonzero(outcome.result.actions * ~used * is_needed)


def _protective(outcome: Outcome) -> Iterator[Package]:
    """Value each by what the plan would lose without it, and sort them by value for money.

    Adding them in turn would credit a trunk road's whole benefit to the first branch on it.
    """
    scenario, actions = outcome.scenario, outcome.result.actions
    dependencies, costs = expected_dependencies(outcome), chosen(scenario.problem.costs, actions)
    whole, parts = losses_under(scenario, actions), []
    for roads in _groups(outcome, dependencies, costs):
        without = losses_under(scenario, actions * ~np.isin(np.arange(len(actions)), roads))
        cost = float(costs[roads].sum())
        parts.append((roads, Appraisal(scenario, actions, cost, without, whole)))
    parts.sort(key=lambda part: -part[1].benefit / (part[1].cost or 1e-100))
    traffic, nobody = np.zeros(len(actions)), np.zeros(len(scenario.trips), np.bool_)
    traffic[actions > 0], shown = dependencies.traffic, protection_of(scenario).shown
    subjects = [Subject(roads, costs[roads], traffic[roads], nobody, False) for roads, _ in parts]
    for index, name in enumerate(package_names(scenario, subjects)):
        roads, worth = parts[index]
        yield Package(
            **_placed(scenario, index + 1, roads, costs),
            name=name,
            reconnected=float((worth.without.cut_off - whole.cut_off)[shown]),
            yearly_saving=worth.without.yearly - whole.yearly,
            ratio=worth.ratio,
            break_even=worth.break_even,
        )


def order_note(scenario: Scenario) -> str:
    gains = "Each package's gain is on top of those before it."
    if scenario.protection:
        gains = (
            "A package's saving is what the plan would lose without it. Packages that need each "
            "other all count what they save together, so the savings do not add up to the plan's."
        )
    return f"{gains} {ORDER_NOTE}"


def _placed(scenario: Scenario, number: int, roads: Ints, costs: Floats) -> dict[str, Any]:
    """Return the fields that every package has."""
    middles = scenario.network.midpoints[roads]
    return {
        "number": number,
        "roads": roads,
        "anchor": int(roads[np.linalg.norm(middles - middles.mean(axis=0), axis=1).argmin()]),
        "cost": float(costs[roads].sum()),
        "length_m": float(scenario.network.roads["length_m"].to_numpy()[roads].sum()),
    }


def _subject(step: _Step, costs: Floats, traffic: Floats, heads: Floats, worth: float) -> Subject:
    roads, before, after = step
    reconnected, routed = np.isinf(before) & np.isfinite(after), np.isfinite(before)
    is_rescue = worth * (heads @ reconnected) > heads[routed] @ (before[routed] - after[routed])
    return Subject(roads, costs[roads], traffic[roads], reconnected, bool(is_rescue))


def _groups(outcome: Outcome, dependencies: Dependencies, efforts: Floats) -> list[Ints]:
    """Return groups of the repaired roads. Both the groups and their roads are in order."""
    scenario, actions = outcome.scenario, outcome.result.actions
    roads, (parents, gains, _) = np.flatnonzero(actions), dependencies
    days = efforts[roads] + 1e-9
    order = best_order(parents, gains, days)
    lateness = np.empty(len(roads))
    lateness[order] = np.cumsum(days[order]) / days.sum()
    weights = days / days.sum() + gains / (gains.sum() or 1)
    places = scenario.network.midpoints[roads]
    spread = np.sqrt(places.var(axis=0).sum()) or 1
    # Days apart matter most at the start, when each day's work helps the most.
    features = np.column_stack([places / spread, _URGENCY_WEIGHT * np.sqrt(lateness)])
    most = min(MOST_PACKAGES, math.ceil(math.sqrt(len(roads))))
    groups, group_parents = clustered(parents, features, weights, most)
    totals = [group_sums(groups, values, len(group_parents)) for values in (gains, days)]
    # A forced road that nobody uses must not shelter in a package that does good.
    is_idle = np.isin(roads, list(scenario.forced)) & (dependencies.traffic == 0)
    groups[is_idle] = len(group_parents)
    numbers = *best_order(group_parents, *totals), len(group_parents)
    return [own for n in numbers if (own := roads[order[groups[order] == n]]).size]


class _Usage:
    """Which trips travel on which roads, once the plan is done."""

    def __init__(self, scenario: Scenario, routes: Routes) -> None:
        problem, self._routes = scenario.problem, routes
        self._step_roads = problem.edge_roads[routes.edges]
        self._closed = np.isinf(problem.weights[routes.edges, 0])
        self._road_count = len(problem.costs)

    def users(self, groups: list[Ints], *, closed: bool = False) -> Bools:
        """Return (trips, groups): who takes a road of each, or one of its roads that was closed."""
        bits = np.zeros(self._road_count, np.int64)
        for index, roads in enumerate(groups):
            bits[roads] = 1 << index
        marks = np.append(bits[self._step_roads] * (self._closed | (not closed)), 0)
        nexts = np.append(self._routes.nexts, END)
        while (nexts != END).any():
            marks, nexts = marks | marks[nexts], nexts[nexts]
        return np.asarray(marks[self._routes.firsts, None] >> np.arange(len(groups)) & 1, np.bool_)


def _carried_out(
    groups: list[Ints],
    outcome: Outcome,
    navigator: Navigator,
    usage: _Usage,
    final: Floats,
    *,
    may_join: bool,
) -> Iterator[_Step]:
    """Do the groups in turn. One that helps nobody yet joins the next that its users need."""
    actions, users = outcome.result.actions, usage.users(groups)
    done, times = 0 * actions, unrepaired_times(outcome.scenario)
    for index in range(len(groups)):
        roads, trial, later = groups[index], done.copy(), times.copy()
        trial[roads] = actions[roads]
        # With congestion, a repair can change the time of any trip.
        waiting = np.flatnonzero((final < times - NO_CHANGE) | bool(outcome.scenario.congestion))
        later[waiting] = navigator.route(trial, waiting)[0]
        partners = index + 1 + np.flatnonzero(users[users[:, index], index + 1 :].any(axis=0))
        if may_join and partners.size and not (later < times - NO_CHANGE).any():
            groups[partners[0]] = np.append(roads, groups[partners[0]])
            users[:, partners[0]] |= users[:, index]
        else:
            yield _Step(roads, times, later)
            done, times = trial, later


def _needs(heads: Floats, users: Bools, let_through: Bools) -> list[tuple[int, ...]]:
    """Leave out what a needed package needs itself."""
    # A matrix product would wake BLAS's threads, which then spin for longer than this takes.
    travellers = users * heads[:, None]
    shared = np.einsum("ti,tj->ij", travellers, let_through)
    relies = np.tril(shared > travellers.sum(axis=0)[:, None] / 2, -1)
    direct = relies & ~(relies @ relies)
    return [tuple(np.flatnonzero(row).tolist()) for row in direct]
