"""The search for better plans: short runs of simulated annealing, each with new settings."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.routing.routes import Routes
from spdm_core.solver.contraction.contracted import ContractedProblem
from spdm_core.solver.forest.builder import ForestBuilder
from spdm_core.solver.presolve import Plan
from spdm_core.solver.pruning import price_for, prune
from spdm_core.solver.refine.annealing import AnnealingRun, Operators, anneal
from spdm_core.solver.rounding import polish

# The chance that a run starts from the relaxation's latest rounding, and from the last run's end.
# Otherwise it starts from the best plan.
_FROM_ROUNDING, _FROM_LAST = 0.3, 0.25
# Each setting is drawn from its range, evenly in its logarithm.
_TEMPERATURE = 0.01, 1.5  # in mean repairs, at the price
# But a run needs so many visits to each repair to cool by one of those: with one hub, and several.
_COOLING_VISITS = 2e3, 1e4
_STRICTNESS = 0.05, 1.5
_STEERING = 0.002, 0.03
_PRICE_JITTER = 0.05
# A run that ends this much worse than the best has often overspent, and pruning mends that.
_OVERSPENT = 1.003
# The ascent's first roundings are far worse than this many times the best plan.
_FAIR_ROUNDING = 1.1
# A run needs about so many roundings' effort to get anywhere, up to so many seconds.
_LEAST_RUN = 40, 0.25
_VISIT_SECONDS = 8e-8


class Hint(NamedTuple):
    """What the relaxation says: the last plan made from its y, and its price of budget."""

    rounding: Plan
    price: float


class LocalSearch:
    """One thread uses it at a time.

    Attributes:
        effort: the estimated seconds that it has worked.
        least_effort: the shortest run that is worth making.
    """

    def __init__(self, contracted: ContractedProblem, random: np.random.Generator) -> None:
        self._contracted, self._random = contracted, random
        self._last: Plan | None = None
        # The price that the last run was steered to. A first guess can be off by half.
        self.effort = self._price = 0.0
        self.least_effort = min(_LEAST_RUN[0] * contracted.rounding_effort, _LEAST_RUN[1])

    @cached_property
    def _builder(self) -> ForestBuilder:
        return ForestBuilder(self._contracted)

    def run(self, best: Plan, hint: Hint | None, effort: float, halt: Ints) -> Plan:
        """Anneal for about `effort` seconds, and return the best plan that this run finds."""
        contracted, draw, self._halt = self._contracted, self._random.random(), halt
        start, self.effort = best, self.effort + effort
        price = self._price or price_for(contracted, best.routes)
        if hint and hint.rounding.objective < _FAIR_ROUNDING * best.objective:
            start = hint.rounding if draw < _FROM_ROUNDING else best
            price = self._random.choice([price, hint.price])
        if draw > 1 - _FROM_LAST:
            start = self._last or best
        built = self._builder.build(start.routes, contracted.trips.demands, self._random)
        settings = self._settings(best, price, effort)
        to_beat = best.objective - contracted.constant if built.others is None else 0.0
        record, self._price = anneal(built.state, settings, Operators(), to_beat, self._halt)
        self._last = self._plan_for(built.routes(), price, best)
        if len(record) == 0:
            return self._last
        recorded = self._polished(contracted.flows(built.routes(record)))
        return min(recorded, self._last, key=lambda plan: plan.objective)

    def _plan_for(self, routes: Routes, price: float, best: Plan) -> Plan:
        plan = self._polished(self._contracted.flows(routes))
        if plan.objective <= _OVERSPENT * best.objective or self._halt[0]:
            return plan
        pruned = self._polished(prune(self._contracted, routes, price).flows)
        return min(plan, pruned, key=lambda each: each.objective)

    def _polished(self, flows: Floats) -> Plan:
        return polish(self._contracted, flows, self._halt)

    def _settings(self, best: Plan, price: float, effort: float) -> AnnealingRun:
        budget, random = self._contracted.budget, self._random
        price *= random.lognormal(0, _PRICE_JITTER)
        repairs = max(1, int(np.count_nonzero(best.levels)))
        strictness = self._draw(_STRICTNESS)
        annealing = max(effort / 2, effort - 3 * self._contracted.rounding_effort)
        visits, (coolest, hottest) = int(annealing / _VISIT_SECONDS), _TEMPERATURE
        cooling = _COOLING_VISITS[len(self._contracted.hub_starts) > 2]
        hottest = np.clip(visits / repairs / cooling, 5 * coolest, hottest)
        return AnnealingRun(
            visits=visits,
            price=price,
            budget=budget,
            temperature=price * budget / repairs * self._draw((coolest, hottest)),
            first_strictness=strictness * int(random.integers(2)),
            strictness=strictness,
            steering=self._draw(_STEERING) if self._price else _STEERING[1],
            seed=int(random.integers(2**31)),
        )

    def _draw(self, span: tuple[float, float]) -> float:
        return float(np.exp(self._random.uniform(*np.log(span))))
