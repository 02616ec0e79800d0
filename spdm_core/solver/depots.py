"""Plans that crews can reach from their depots, with the way in paid for from the budget.

A plan opens routes for trips. Those may lie beyond other closures, or be one-way towards a depot.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.errors import InputError
from spdm_core.problem.evaluation import checked_plan, chosen, evaluate
from spdm_core.problem.problem import BUDGET_SLACK, Problem
from spdm_core.problem.result import Result, Stage
from spdm_core.routing.router import Router
from spdm_core.runtime.clock import Clock

_ROUNDS, _WORK = 3, 100


def reachable_plan(problem: Problem, plan: ArrayLike) -> Ints:
    """Add cheap repairs to a plan, so that crews can reach all of its works from their depots.

    `solve` does this by itself, and keeps to the budget.

    Args:
        problem: its `depots`, and the roads that its `forced` bars.
        plan: one action for each road.

    Returns:
        One action for each road. The added repairs may take the plan over the budget.

    Raises:
        InputError: no repairs would let crews reach one of the works.
    """
    return _Ways(problem, problem.forced).opened_or_refused(checked_plan(problem, plan))


def least_plan(problem: Problem) -> Ints:
    """Return the forced repairs, with those that let crews reach them."""
    plan = np.zeros_like(problem.action_counts)
    plan[list(problem.forced)] = list(problem.forced.values())
    return reachable_plan(problem, plan) if problem.depots.size else plan


def is_in_reach(problem: Problem, plan: Ints) -> bool:
    if not (problem.depots.size and plan.any()):
        return True
    return not _Ways(problem, {}).prices(plan)[0][plan > 0].any()


def within_reach(
    problem: Problem,
    result: Result,
    earlier: Ints | None,
    solve: Callable[..., Result],
    clock: Clock,
) -> Result:
    """Return the result itself if crews can reach its works, or else with one more stage."""
    if is_in_reach(problem, result.actions):
        return result

    def replan(terms: dict[int, int], start: Ints) -> Ints | None:
        if clock.stop_reason:
            return None
        free = replace(problem, depots=problem.depots[:0], forced=terms)
        seconds = clock.remaining + 1e-3 if clock.limit < np.inf else None
        limits = {"work_limit": _WORK, "time_limit": seconds, "cancel": clock.cancel}
        return solve(free, warm_start=start, **limits).actions

    actions = _reachable(problem, result.actions, earlier, replan)
    return with_stage(problem, result, "depots", actions, clock)


def with_stage(problem: Problem, result: Result, name: str, actions: Ints, clock: Clock) -> Result:
    """Return the result with another plan as its last stage."""
    scored, is_congested = evaluate(problem, actions), result.flows is not None
    stage = Stage(
        name=name,
        actions=actions,
        objective=scored.objective,
        spent=scored.spent,
        seconds=clock.elapsed,
    )
    return replace(
        result,
        actions=actions,
        objective=stage.objective,
        spent=stage.spent,
        seconds=stage.seconds,
        stop_reason=clock.stop_reason or "finished",
        stages=(*result.stages, stage),
        work=None if clock.stop_reason else result.work,
        flows=scored.edge_flows if is_congested else None,
        relative_gap=scored.relative_gap,
        free_flow_objective=None,
    )


def _reachable(
    problem: Problem,
    plan: Ints,
    earlier: Ints | None,
    replan: Callable[[dict[int, int], Ints], Ints | None],
) -> Ints:
    """Return the best plan found that holds the forced roads and its way in, within the budget.

    Each round plans again three times: with the ways to all the works out of reach forced in, with
    those to the nearer half, and with none. The other works out of reach are barred.
    """
    ways, least = _Ways(problem, problem.forced), least_plan(problem)
    required = np.where(np.isin(np.arange(len(plan)), list(problem.forced)), least, 0)

    def is_affordable(actions: Ints) -> bool:
        return bool(chosen(problem.costs, actions).sum() <= problem.budget * (1 + BUDGET_SLACK))

    def fitted(actions: Ints) -> Ints:
        """Keep as many of the busiest works as can be afforded with their way in."""
        flows = group_sums(problem.edge_roads, evaluate(problem, actions).edge_flows, len(actions))
        roads = np.flatnonzero((actions > 0) & (flows > 0))
        roads, best = roads[np.argsort(-flows[roads], kind="stable")], least
        low, high, count = 0, len(roads), len(roads)
        while low < high:
            kept = required.copy()
            kept[roads[:count]] = actions[roads[:count]]
            if is_affordable(kept := ways.opened(kept)) and kept[required > 0].all():
                low, best = count, kept
            else:
                high = count - 1
            count = (low + high + 1) // 2
        return best

    def objective(actions: Ints) -> float:
        return evaluate(problem, actions).objective

    if not is_affordable(least):
        raise InputError(
            "The forced repairs, with those that let crews reach them, cost more than the budget. "
            "Raise the budget, free some roads, or add a depot."
        )
    best = fitted(plan)
    if earlier is not None and all(earlier[road] == own for road, own in problem.forced.items()):
        best = min(best, fitted(earlier), key=objective)
    fixed = dict(problem.forced) | {int(road): int(least[road]) for road in np.flatnonzero(least)}
    for _ in range(_ROUNDS):
        prices, found = ways.prices(plan)[0], []
        remote = np.flatnonzero((plan > 0) & (prices > 0))
        remote = remote[np.argsort(prices[remote], kind="stable")]
        for count in sorted({0, len(remote) // 2, len(remote)}) if remote.size else ():
            near = plan.copy()
            near[remote[count:]] = 0
            opened = ways.opened(near)
            changed = np.flatnonzero((opened != plan) | (opened != near)).tolist()
            terms = {road: int(opened[road]) for road in changed} | fixed
            forced = np.zeros_like(plan)
            forced[list(terms)] = list(terms.values())
            if is_affordable(forced) and (again := replan(terms, opened)) is not None:
                found.append((objective(again), count, again, terms))
                best = min(best, fitted(again), key=objective)
        if not found:
            break
        _, _, plan, fixed = min(found, key=lambda each: each[:2])
    return best


class _Ways:
    """The cheapest ways from the depots. `settled` roads may get only their own action."""

    def __init__(self, problem: Problem, settled: Mapping[int, int]) -> None:
        self._problem, source = problem, len(problem.nodes)
        costs = problem.costs.copy()
        for road, action in settled.items():
            costs[road, np.arange(costs.shape[1]) != action] = np.inf
        closes = np.isinf(problem.weights) & np.isfinite(problem.weights[:, :1])
        costs[group_sums(problem.edge_roads, closes, len(costs)) > 0] = np.inf
        # A free repair must still count as a step.
        opening = np.where(np.isfinite(problem.weights), costs[problem.edge_roads] + 1e-9, np.inf)
        self._actions, self._costs = opening.argmin(axis=1), opening.min(axis=1)
        self._depots = problem.depots if problem.depots.size else np.arange(source)
        self._tails = np.append(problem.tails, np.full(len(self._depots), source))
        self._router = Router(source + 1, self._tails, np.append(problem.heads, self._depots))

    def prices(self, plan: Ints) -> tuple[Floats, Ints, Ints]:
        """Return each road's price of access, its nearer end, and the edge into each node."""
        problem, actions = self._problem, plan[self._problem.edge_roads]
        costs = np.where(actions > 0, np.inf, self._costs)
        costs[np.isfinite(chosen(problem.weights, actions))] = 0
        arcs = self._router.graph(np.append(costs, np.zeros(len(self._depots)))).forward
        tree = self._router.tree_from(arcs, len(problem.nodes))
        nodes, roads = np.append(problem.tails, problem.heads), np.tile(problem.edge_roads, 2)
        order, ends = np.argsort(-tree.distances[nodes], kind="stable"), np.zeros_like(plan)
        ends[roads[order]] = nodes[order]
        return tree.distances[ends], ends, tree.via_edges.astype(np.int64)

    def opened(self, plan: Ints) -> Ints:
        """Add the ways to a plan's works, the nearest first. Works with no way are left out."""
        plan, problem = plan.copy(), self._problem
        while True:
            prices, ends, arriving = self.prices(plan)
            plan[np.isinf(prices)] = 0
            if not (remote := np.flatnonzero((plan > 0) & (prices > 0))).size:
                return plan
            for road in remote[np.argsort(prices[remote], kind="stable")][: 1 + len(remote) // 8]:
                edge = arriving[ends[road]]
                while edge < len(problem.tails):
                    if np.isinf(problem.weights[edge, plan[crossed := problem.edge_roads[edge]]]):
                        plan[crossed] = plan[crossed] or self._actions[edge]
                    edge = arriving[problem.tails[edge]]

    def opened_or_refused(self, plan: Ints) -> Ints:
        if (lost := np.flatnonzero((opened := self.opened(plan)) < plan)).size:
            raise InputError(
                f"No crew can reach road {lost[0]} from a depot, whatever else is repaired. "
                "Add a depot, or free a barred road."
            )
        return opened
