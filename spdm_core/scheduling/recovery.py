"""How travel recovers, day by day, under a schedule."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.errors import InputError
from spdm_core.problem.problem import Problem, is_amount, refuse_congestion, refuse_events
from spdm_core.runtime.compiled import kernel
from spdm_core.scheduling.model.hub_graph import HubGraph, hub_graph_of, reweighed
from spdm_core.scheduling.model.incremental_paths import (
    NO_PAIR,
    HubTimes,
    begin_hub,
    carry_out,
    end_hub,
    new_hub_times,
)
from spdm_core.scheduling.model.schedule import Schedule

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, kw_only=True)
class Recovery:
    """How travel recovers under a schedule. Each curve's value holds from its day to the next.

    Attributes:
        days: 0, and each later day on which a job ends.
        objective: the problem's objective. No other curve includes the cut-off penalty.
        cut_off: the people with no route quicker than the cut-off penalty.
        mean_time: the mean travel time of the people who have a route throughout; NaN if none do.
            It is in the unit of the problem's weights.
        within: the people whose trip takes at most the time asked for; else all with a route.
        reconnected: (trips,) the day from which each trip has a route; `inf` if it ends with none.
    """

    days: Floats
    objective: Floats
    cut_off: Floats
    mean_time: Floats
    within: Floats
    reconnected: Floats

    def day_reconnected(self, share: float) -> float | None:
        """Find when enough of those who are cut off on day 0 have a route.

        Args:
            share: how many of them are enough, from 0 to 1.

        Returns:
            The time in days, or None if it never comes.
        """
        if not 0 <= share <= 1:
            raise InputError(f"The share is {share}, but must be from 0 to 1.")
        enough = self.cut_off <= (1 - share + _ROUNDING) * self.cut_off[0]
        return float(self.days[enough.argmax()]) if enough.any() else None


def recovery(
    problem: Problem,
    schedule: Schedule,
    *,
    people: ArrayLike | None = None,
    within: float | None = None,
    penalty: bool = True,
) -> Recovery:
    """Follow every trip through a schedule, to the end of its last job.

    Args:
        problem: the problem that the schedule was made for.
        schedule: the jobs.
        people: (trips,) how many make each trip; by default the problem's demands. Give it where
            those are weighted.
        within: the travel time for the curve of that name, in the unit of the problem's weights.
        penalty: whether the cut-off penalty holds. If not, any route counts, however slow.

    Returns:
        A `Recovery`, whose curves have one value for each day on which something changes.

    Example:
        >>> import dataclasses, spdm_core as spdm
        >>> grid = spdm.paper_grid(4, budget_share=0.1)
        >>> problem = dataclasses.replace(grid, days=grid.costs / 10)
        >>> curve = spdm.recovery(problem, spdm.main_roads_first(problem, crews=2))
        >>> bool(curve.objective[-1] < curve.objective[0])
        True
    """
    refuse_events(problem, "A recovery curve")
    refuse_congestion(problem, "A recovery curve")
    counts = problem.demands if people is None else np.asarray(people, np.float64)
    if (
        counts.size
        and (draws := len(problem.demands) // counts.size) > 1
        and _repeats(problem, draws)
    ):
        counts = np.tile(counts / draws, draws)
    if counts.shape != problem.demands.shape or not is_amount(counts).all():
        raise InputError(f"people needs a number from 0 for each of {len(problem.demands)} trips.")
    if within is not None and not is_amount(within):
        raise InputError(f"within is {within}, but must be a travel time from 0.")
    actions, width = schedule.actions(problem), problem.costs.shape[1]
    graph, pairs = hub_graph_of(problem, np.arange(width) == actions[:, None])
    if not penalty:
        graph = reweighed(graph, graph.weights, graph.demands, np.inf)
    jobs = sorted(schedule.jobs, key=lambda job: job.end)
    days, job_steps = np.unique([0.0, *(job.end for job in jobs)], return_inverse=True)
    done = np.array([job.road * width + job.action for job in jobs], np.int64)

    # An interval is a run of steps in which a pair's travel time does not change.
    owners, places, times = _intervals(graph, done)
    order = np.argsort(owners, kind="stable")
    owners, begins, times = owners[order], job_steps[places[order]], times[order]
    ends = np.where(np.diff(owners, append=-1) == 0, np.roll(begins, -1), len(days))
    lasts = begins < ends
    owners, begins, ends, times = owners[lasts], begins[lasts], ends[lasts], times[lasts]
    routed, size = times < graph.cap, len(graph.origins)

    def curve(values: Floats) -> Floats:
        """Add up the intervals' values. Where none is above 0, the sum is exactly 0."""
        steps = len(days) + 1
        sums, open_intervals = (
            np.cumsum(group_sums(begins, each, steps) - group_sums(ends, each, steps))[:-1]
            for each in (values, values > 0)
        )
        return np.where(open_intervals > 0, sums, 0.0)

    heads, demands = group_sums(pairs, counts, size)[owners], graph.demands[owners]
    travel_times = np.where(routed, times, 0)
    last_cut = np.zeros(size, np.int64)
    np.maximum.at(last_cut, owners[~routed], ends[~routed])
    steady, stranded = heads * (last_cut[owners] == 0), curve(demands * ~routed)
    penalties = np.multiply(stranded, graph.cap, where=stranded > 0, out=np.zeros(len(days)))
    return Recovery(
        days=days,
        objective=curve(demands * travel_times) + penalties,
        cut_off=curve(heads * ~routed),
        mean_time=curve(steady * travel_times) / (curve(steady)[0] or np.nan),
        within=curve(heads * routed * (times <= (np.inf if within is None else within))),
        reconnected=np.append(days, np.inf)[last_cut[pairs]],
    )


def _repeats(problem: Problem, draws: int) -> bool:
    """Whether it is so many draws of an earthquake side by side, each with the same trips."""
    return np.array_equal(
        np.tile(problem.nodes[: len(problem.nodes) // draws], (draws, 1)), problem.nodes
    )


def _intervals(graph: HubGraph, done: Ints) -> tuple[Ints, Ints, Floats]:
    """List each pair's time at first and after each change, with how many works were done."""
    hub_times, room, count = new_hub_times(graph), -1, 8 * len(graph.origins)
    while room < count:
        room = count
        pairs, places, times = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
        count = _list_changes(graph, hub_times, done, pairs, places, times)
    return pairs[:count], places[:count], times[:count]


@kernel
def _list_changes(
    graph: HubGraph, hub_times: HubTimes, done: Ints, pairs: Ints, places: Ints, times: Floats
) -> int:
    """Write as many as there is room for, and return how many there are."""
    top = 0
    for hub in range(len(graph.hubs)):
        begin_hub(graph, hub_times, hub)
        first = graph.pair_starts[hub]
        for place in range(len(done) + 1):
            count = graph.pair_starts[hub + 1] - first
            if place:
                count = carry_out(graph, hub_times, hub, done[place - 1])
            for index in range(count):
                node = hub_times.changed[index] if place else graph.origins[first + index]
                pair = hub_times.pairs[node]
                if pair != NO_PAIR and top < len(pairs):
                    pairs[top], places[top], times[top] = pair, place, hub_times.times[node]
                top += pair != NO_PAIR
        end_hub(graph, hub_times, hub, done)
    return top
