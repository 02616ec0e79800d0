"""One thread's search for better plans: short annealing runs, again and again."""

import time
from typing import NamedTuple

import numpy as np

from spdm_core.routing.routes import END, Routes
from spdm_core.runtime.clock import Clock
from spdm_core.solver.forest.planting import Planter
from spdm_core.solver.pruning import prune
from spdm_core.solver.reduced import Plan
from spdm_core.solver.refine.annealing import Habits, Schedule, anneal
from spdm_core.solver.refine.findings import Findings


class _Settings(NamedTuple):
    """A pair is a range, drawn from evenly in its logarithm."""

    # The chance of each start. Otherwise a run starts from the best plan.
    from_hints: float = 0.3
    from_own: float = 0.25
    from_blend: float = 0.15
    # A relaxation further than this from the best plan knows little about good ones.
    trusted_gap: float = 0.08
    from_doubtful_hints: float = 0.03
    rounding: tuple[float, float] = 0.02, 0.3
    company: tuple[float, float] = 0.1, 10.0
    # A run lasts this share of the time used so far, and at most this share of what is left.
    length: float = 0.06
    last_length: float = 0.7
    longest_seconds: float = 2.0  # A run cannot be paused.
    heat: tuple[float, float] = 0.01, 1.5  # in mean repairs, at the price
    strictness: tuple[float, float] = 0.05, 1.5
    steering: tuple[float, float] = 0.002, 0.03
    # A run that ends this much worse than the best has often overspent, and pruning mends that.
    astray: float = 1.003
    price_jitter: float = 0.05


_SETTINGS, _HABITS = _Settings(), Habits()
_FEWEST_MOVES = 50


class Searcher:
    """Besides the best plan it improves one of its own, so that threads try different ground."""

    def __init__(self, findings: Findings, random: np.random.Generator) -> None:
        self._findings, self._random = findings, random
        self._planter, self._own = Planter(findings.shrunk), findings.run.best
        self._moves, self._moves_per_second = _FEWEST_MOVES, 1000.0

    def search(self, clock: Clock, *, hinted: bool = False) -> None:
        """Anneal until `clock` or the refinement ends. With `hinted`, begin from good hints."""
        findings, run, settings = self._findings, self._findings.run, _SETTINGS
        while not findings.done and not clock.stop_reason:
            seconds = min(
                settings.length * run.clock.elapsed,
                settings.last_length * clock.remaining,
                settings.longest_seconds,
            )
            fitting = int(seconds * self._moves_per_second)
            self._moves = max(_FEWEST_MOVES, min(8 * self._moves, fitting))
            draw = self._random.random()
            trusted = findings.has_hints and (
                run.gap < settings.trusted_gap or draw < settings.from_doubtful_hints
            )
            if trusted and (hinted or draw < settings.from_hints):
                self._own = self.anneal_once(self._hinted_start())
            elif draw < settings.from_hints + settings.from_own:
                self._own = self.anneal_once(self._own.routes)
            elif draw < settings.from_hints + settings.from_own + settings.from_blend:
                both = np.maximum(self._own.levels, run.best.levels)
                self.anneal_once(findings.shrunk.plan(both).routes)
            else:
                self.anneal_once(run.best.routes)
            hinted = False

    def anneal_once(self, start: Routes) -> Plan:
        """Offer what one run finds, and return the plan that it ends on."""
        findings, shrunk = self._findings, self._findings.shrunk
        schedule = self._schedule()
        planting = self._planter.plant(start, shrunk.trips.demands, self._random)
        to_beat = findings.run.best.objective - shrunk.constant if planting.others is None else 0.0
        began, unpaid = time.perf_counter(), findings.hints.unpaid
        record = anneal(planting.site, unpaid, schedule, _HABITS, to_beat, findings.halt)
        self._moves_per_second = self._moves / (time.perf_counter() - began)
        if len(record):
            findings.try_flows(shrunk.flows(planting.routes(record)))
        routes = planting.routes()
        plan = findings.try_flows(shrunk.flows(routes))
        if plan.objective <= _SETTINGS.astray * findings.run.best.objective or findings.done:
            return plan
        return min(plan, findings.try_routes(routes), key=lambda each: each.objective)

    def _schedule(self) -> Schedule:
        findings, shrunk, random = self._findings, self._findings.shrunk, self._random
        price = findings.hints.price * random.lognormal(0, _SETTINGS.price_jitter)
        repairs = max(1, int(np.count_nonzero(findings.run.best.levels)))
        strictness = self._draw(_SETTINGS.strictness)
        return Schedule(
            moves=self._moves,
            price=price,
            budget=shrunk.budget,
            heat=price * shrunk.budget / repairs * self._draw(_SETTINGS.heat),
            first_strictness=strictness * int(random.integers(2)),
            strictness=strictness,
            steering=self._draw(_SETTINGS.steering),
            seed=int(random.integers(2**31)),
        )

    def _hinted_start(self) -> Routes:
        findings = self._findings
        if self._random.integers(2):
            return findings.rounded_routes(self._draw(_SETTINGS.rounding))
        routes = findings.hinted_routes(self._draw(_SETTINGS.company))
        travelling = prune(findings.shrunk, routes, findings.hints.price).travelling
        return routes._replace(firsts=np.where(travelling, routes.firsts, END))

    def _draw(self, span: tuple[float, float]) -> float:
        return float(np.exp(self._random.uniform(*np.log(span))))
