"""The roads whose loss would hurt most."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spdm_core.analysis.metrics import headings
from spdm_core.analysis.metrics.impact import in_hazard, in_words, rounded
from spdm_core.analysis.metrics.place_names import area_names, road_names
from spdm_core.arrays import Floats, group_starts, group_sums
from spdm_core.problem.evaluation import checked_plan, edge_times
from spdm_core.problem.problem import Problem, trip_time_cap
from spdm_core.routing.bundles import bundle, outbound_trips
from spdm_core.routing.replacement import add_losses, add_losses_of_few
from spdm_core.routing.router import Router
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario

_LISTED = 10
# Up to this many trips with a common end get a search each.
FEW_TRIPS = 12
_NOTE = (
    "Each road is lost alone, and a street is listed by its worst stretch. The time lost is that "
    "of one trip each, by those who still have a route."
)
_ROUNDING = 1e-7
IN_TRAFFIC = (
    "With congestion, the other roads keep their present travel times. So those cut off are exact, "
    "but the time lost leaves out the jams on the detours."
)


def weak_points(subject: Scenario | Problem, plan: ArrayLike | None = None) -> pd.DataFrame:
    """Find what the loss of each road would do, one road at a time.

    The figures are exact, except with congestion: the other roads then keep their travel times.
    With several events, `loss` and `delay` are weighted sums, and `cut_off` is the worst event's.

    Args:
        subject: a scenario or a problem.
        plan: one action for each road. By default nothing is repaired.

    Returns:
        One row for each road whose loss matters, the worst first. `road` is its number, `loss` the
        rise in the objective, `cut_off` how many would lose their last route, and `delay` the time
        that the others would lose in all. For a scenario, times are in seconds, and `street` is
        the road's name.

    >>> import spdm_core as spdm
    >>> list(spdm.weak_points(spdm.paper_grid(3)).columns)
    ['road', 'loss', 'cut_off', 'delay']
    """
    if isinstance(subject, Problem):
        return _ranked(subject, plan, subject.demands, len(subject.costs))
    return _named(subject, subject.problem, plan)


def _named(scenario: Scenario, problem: Problem, plan: ArrayLike | None) -> pd.DataFrame:
    table = _ranked(problem, plan, scenario.trips.head_counts, len(scenario.network.roads))
    return table.assign(street=road_names(scenario, table["road"].to_numpy()))


def _ranked(problem: Problem, plan: ArrayLike | None, people: Floats, roads: int) -> pd.DataFrame:
    actions = 0 * problem.action_counts if plan is None else checked_plan(problem, plan)
    router, totals = Router(len(problem.nodes), problem.tails, problem.heads), np.zeros((roads, 3))
    for event in problem.events or (None,):
        if weight := event.weight if event else 1:
            own = _losses(problem, router, edge_times(problem, actions, event), people)[:roads]
            totals[:, ::2] += weight * own[:, ::2]
            totals[:, 1] = np.maximum(totals[:, 1], own[:, 1])
    table = pd.DataFrame(totals, columns=["loss", "cut_off", "delay"]).rename_axis("road")
    table = table.iloc[np.flatnonzero((totals[:, :2] > _ROUNDING).any(axis=1))]
    return table.sort_values(["loss", "cut_off"], ascending=False, kind="stable").reset_index()


def _losses(problem: Problem, router: Router, times: Floats, people: Floats) -> Floats:
    """Take the trips by their common end, which has one tree for them all."""
    origins, destinations, graph = problem.origins, problem.destinations, router.graph(times)
    starts, trips, outbound = bundle(
        origins, destinations, outbound_trips(origins, destinations), 1
    )
    losses, cap = np.zeros((len(problem.costs), 3)), trip_time_cap(problem)
    by_road = [np.argsort(problem.edge_roads[arcs.edges]) for arcs in graph]
    firsts, spare = group_starts(problem.edge_roads, len(losses)), router.new_tree()
    for own, is_outbound in zip(np.split(trips, starts[1:-1]), outbound, strict=False):
        outward, inward = graph if is_outbound else graph[::-1]
        near, far = (origins, destinations) if is_outbound else (destinations, origins)
        root, nodes = int(near[own[0]]), len(problem.nodes)
        demands, heads = (group_sums(far[own], n[own], nodes) for n in (problem.demands, people))
        tree = router.tree_from(outward, root)
        terms = tree, root, problem.edge_roads, demands, heads, cap, losses
        if len(own) > FEW_TRIPS:
            add_losses(outward, inward, *terms)
        else:
            add_losses_of_few(inward, firsts, by_road[int(is_outbound)], spare, *terms)
    return losses


@dataclass(frozen=True, eq=False)
class WeakPoints:
    """The `table` of `weak_points`, for people to read."""

    scenario: Scenario
    table: pd.DataFrame

    @cached_property
    def top(self) -> pd.DataFrame:
        """One stretch for a street or a group of people, or one lifeline would fill the list."""
        table = self.table.drop_duplicates("street")
        is_repeat = table["cut_off"].round(6).duplicated() & (table["cut_off"] > 0)
        return table[~is_repeat].head(_LISTED).sort_values(["cut_off", "loss"], ascending=False)

    @property
    def headings(self) -> tuple[str, str]:
        lost = "Time lost" if self.scenario.network.is_abstract else "Hours lost"
        return f"{self.scenario.trips.unit.capitalize()} cut off", lost

    @property
    def delays(self) -> "pd.Series[float]":
        return self.table["delay"] / (1 if self.scenario.network.is_abstract else 3600)

    @property
    def listing(self) -> pd.DataFrame:
        top, scenario = self.top, self.scenario
        places = scenario.network.midpoints[top["road"]]
        areas = {} if scenario.network.schematic else {headings.AREA: area_names(scenario, places)}
        counts = [rounded(scenario.trips, count) for count in top["cut_off"]]
        figures = dict(zip(self.headings, (counts, self.delays[top.index].tolist()), strict=True))
        names = {"": range(1, len(top) + 1), headings.ROAD: top["street"].tolist()}
        return pd.DataFrame(names | areas | figures)

    @property
    def headline(self) -> str:
        table, is_drawn = self.table, self.scenario.draw_count > 1
        where = " in the worst draw" if is_drawn else in_hazard(self.scenario)
        if not round(most := table["cut_off"].to_numpy().max(initial=0)):
            return f"No single road's loss would cut anyone off{where}."
        street = table["street"].iloc[table["cut_off"].argmax()]
        people = in_words(self.scenario.trips, most)
        return f"One stretch of road carries the only route of {people}{where}: {street}."

    @property
    def note(self) -> str:
        return f"{_NOTE} {IN_TRAFFIC}" if self.scenario.congestion else _NOTE


@cached_on_first_argument(maxsize=2)
def weak_points_of(outcome: Outcome, is_planned: bool) -> WeakPoints:
    """Return those of the hazard on show, with the plan or without."""
    scenario, plan = outcome.scenario.pooled, outcome.result.actions * is_planned
    problem = scenario.shown_problem if scenario.protection else scenario.problem
    return WeakPoints(scenario, _named(scenario, problem, plan))
