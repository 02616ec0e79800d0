"""Plans for budgets near that of a known plan, from one set-up and one ascent.

The relaxation's multipliers hold at any budget. So a few steps from those of the nearest budget
give a bound, and roundings for the search to start from.
"""

from dataclasses import replace

import numpy as np

from spdm_core.arrays import Floats, Ints, group_sums
from spdm_core.problem.evaluation import chosen
from spdm_core.problem.problem import BUDGET_SLACK, Problem
from spdm_core.problem.result import Result, relative_gap
from spdm_core.runtime.clock import Clock
from spdm_core.solver.bound.relaxation import Relaxation
from spdm_core.solver.contraction.contracted import ContractedProblem
from spdm_core.solver.presolve import Plan, PresolvedProblem
from spdm_core.solver.pruning import price_for
from spdm_core.solver.refine.branch_and_bound import BranchAndBound
from spdm_core.solver.refine.local_search import Hint, LocalSearch
from spdm_core.solver.rounding import THRESHOLDS, Rounder, without_unused
from spdm_core.solver.slope_scaling import quick_plans

# Each round of an ascent takes a few steps at one of these rates, and then gives a bound.
_FIRST_RATES, _RATES = np.geomspace(3, 0.2, 20), (1.5, 0.2)
# Each budget gets as many rounds as fit in these estimated seconds, within these limits.
_ASCENT_EFFORT, _ROUNDS = 0.15, (7, 12)
# A plan this near its bound gets no search.
_NEAR_ENOUGH = 0.003
# The estimated seconds of each budget's search, and of its branching if it has so few roads.
_SEARCH_EFFORT, _BRANCHING_EFFORT, _FEW_ROADS = 0.03, 0.05, 100


def nearby_plans(
    problem: Problem, actions: Ints, largest: float, clock: Clock
) -> "NearbyPlans | None":
    """`actions` are a plan for the problem's own budget, and no other is above the `largest`.

    Returns None unless the budget is all that limits a plan, for one event in free flow.
    """
    is_limited = problem.floor or problem.announced or problem.depots.size
    if is_limited or problem.events or problem.capacities is not None:
        return None
    whole = PresolvedProblem(replace(problem, budget=largest), problem.forced)
    if not whole.has_choices or not (contracted := ContractedProblem(whole)).has_choices:
        return None
    return NearbyPlans(problem, contracted, actions, clock)


class NearbyPlans:
    def __init__(
        self, problem: Problem, contracted: ContractedProblem, actions: Ints, clock: Clock
    ) -> None:
        self._problem, self._contracted, self._clock = problem, contracted, clock
        self._committed = sum(problem.costs[each] for each in problem.forced.items())
        self._search = LocalSearch(contracted, np.random.default_rng(0))
        routes = self._plan_at(problem.budget, actions).routes
        with clock.alarm() as halt:
            self._relaxation = Relaxation(contracted, routes, price_for(contracted, routes), halt)
            self._ascend(_FIRST_RATES)
        rounds = _ASCENT_EFFORT * len(_FIRST_RATES) / (self._relaxation.take_effort() or 1)
        self._rates = np.geomspace(*_RATES, int(np.clip(rounds, *_ROUNDS)))
        self._points = {problem.budget: self._relaxation.point}

    def plan(self, budget: float, earlier: Ints) -> Result:
        """Return a plan that is at least as good as an `earlier` one, if that is affordable."""
        contracted, relaxation, began = self._contracted, self._relaxation, self._clock.elapsed
        start = self._plan_at(budget, earlier)
        nearest = min(self._points, key=lambda other: abs(other - budget))
        with self._clock.alarm() as halt:
            relaxation.resume(self._points[nearest], relaxation.branch)
            relaxation.halt, rounder = halt, Rounder(contracted)
            bound = self._ascend(self._rates)
            self._points[budget] = relaxation.point
            best = self._best(start)
            for threshold in reversed(THRESHOLDS):
                if relative_gap(best.objective, bound) > _NEAR_ENOUGH / 3:
                    best = self._best(best, rounder.of_usage(relaxation.bought(), threshold))
            if relative_gap(best.objective, bound) > _NEAR_ENOUGH:
                best = self._best(best, *quick_plans(contracted, start.routes, self._clock))
                hint = Hint(best, relaxation.price)
                best = self._best(best, self._search.run(best, hint, _SEARCH_EFFORT, halt))
            is_open = relative_gap(best.objective, bound) > _NEAR_ENOUGH
            if is_open and len(contracted.repairable) <= _FEW_ROADS:
                proof = BranchAndBound(contracted, best, halt)
                proof.advance(best, _BRANCHING_EFFORT, halt)
                best, bound = proof.best, max(bound, proof.lower_bound)
        actions = self._actions(best)
        return Result(
            method="auto",
            actions=actions,
            objective=best.objective,
            spent=float(chosen(self._problem.costs, actions).sum()),
            lower_bound=min(bound, best.objective),
            seconds=self._clock.elapsed - began,
            stop_reason="finished",
            budget=budget,
        )

    def _plan_at(self, budget: float, actions: Ints) -> Plan:
        contracted = self._contracted
        contracted.budget = budget * (1 + BUDGET_SLACK / 2) - self._committed
        return contracted.plan(contracted.levels_from(contracted.whole.levels_of(actions)))

    def _ascend(self, rates: Floats) -> float:
        rounds = (rate for rate in rates.tolist() if not self._relaxation.halt[0])
        return max([self._contracted.ideal_objective, *map(self._relaxation.climb, rounds)])

    def _best(self, *plans: Plan | None) -> Plan:
        contracted = self._contracted
        affordable = (p for p in plans if p and contracted.spent(p.levels) <= contracted.budget)
        return min(affordable, key=lambda plan: plan.objective, default=contracted.unrepaired)

    def _actions(self, plan: Plan) -> Ints:
        """A free action wins by default, but is not worth listing on a road that nobody uses."""
        contracted, problem = self._contracted, self._problem
        actions = contracted.whole_actions(without_unused(contracted, plan).levels)
        flows = contracted.whole_flows(contracted.flows(plan.routes))
        wanted = group_sums(problem.edge_roads, flows, len(actions)) > 0
        wanted[list(problem.forced)] = True
        return actions * wanted
