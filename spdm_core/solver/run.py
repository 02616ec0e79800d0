"""What the stages of one solve share: its limits, the best plan and bound, and the callbacks."""

from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from spdm_core.arrays import Ints
from spdm_core.problem.progress import FrameCallback, Progress, ProgressCallback, Watcher
from spdm_core.problem.result import relative_gap
from spdm_core.runtime.compiled import core_count
from spdm_core.solver.allowance import Allowance
from spdm_core.solver.contraction.contracted import ContractedProblem
from spdm_core.solver.presolve import Plan, PresolvedProblem
from spdm_core.solver.refine.branch_and_bound import BranchAndBound
from spdm_core.solver.refine.local_search import LocalSearch
from spdm_core.solver.slope_scaling import quick_plans


class _AtOnce(Executor):
    """For one core: a task runs on the thread that submits it."""

    def submit(self, task: Callable[..., Any], /, *args: Any, **named: Any) -> Future[Any]:
        done: Future[Any] = Future()
        done.set_result(task(*args, **named))
        return done


@dataclass(eq=False)
class Run:
    """Only the thread that called `solve` may use it.

    Attributes:
        earlier: the levels of the plan that the run starts from.
        proof, search: the work on the bound and on better plans, if it began beside EM.
        side_plan: the best plan from outside the method: the quick one, or the proof's. It is no
            part of `best` until refinement, so that the method is not credited with it.
        polishes: whether refinement will follow, so that `side_plan` may be shown meanwhile.
    """

    presolved: PresolvedProblem
    allowance: Allowance
    seed: int = 0
    on_frame: FrameCallback | Watcher | None = None
    on_progress: ProgressCallback | None = None
    phase: str = ""
    lower_bound: float | None = None
    history: dict[str, list[float]] = field(default_factory=dict)
    polishes: bool = False
    earlier: Ints | None = None
    proof: BranchAndBound | None = None
    search: LocalSearch | None = None
    side_plan: Plan | None = None

    def __post_init__(self) -> None:
        self.best: Plan = self.presolved.unrepaired
        self._reported = self.best

    def contract(self) -> ContractedProblem:
        """Go on with the contracted problem, to which all plans belong from now on."""
        if not isinstance(self.presolved, ContractedProblem):
            contracted = self.presolved = ContractedProblem(self.presolved)
            levels = contracted.levels_from(self.best.levels)
            self.best = contracted.plan(levels) if levels.any() else contracted.unrepaired
            self._reported = self.best
        return self.presolved

    def warm_start(self, actions: Ints | None) -> None:
        """Make `side_plan` from an earlier plan's `actions`, or without any from the ideal routes.

        Even a plan that today's budget rules out has routes worth keeping.
        """
        contracted = self.contract()
        routes = contracted.best_routes
        if actions is not None:
            self.earlier = contracted.levels_from(contracted.whole.levels_of(actions))
            earlier = contracted.plan(self.earlier)
            self.offer_meanwhile(earlier)
            routes = earlier.routes
        if contracted.has_choices and self.polishes:
            for plan in quick_plans(contracted, routes, self.allowance.deadline):
                self.offer_meanwhile(plan)
                self.report()

    def offer_meanwhile(self, plan: Plan) -> None:
        is_affordable = self.presolved.spent(plan.levels) <= self.presolved.budget
        if (
            self.polishes
            and is_affordable
            and plan.objective < (self.side_plan or self.best).objective
        ):
            self.side_plan = plan

    def thread_pool(self) -> Executor:
        """Return a thread for each core but the caller's."""
        others = core_count() - 1
        return ThreadPoolExecutor(others, thread_name_prefix="spdm-solve") if others else _AtOnce()

    def offer(self, plan: Plan) -> None:
        """Keep `plan` if it is affordable and the best so far."""
        better = plan.objective < self.best.objective * (1 - 1e-12)
        if better and self.presolved.spent(plan.levels) <= self.presolved.budget:
            self.best = plan

    def raise_bound(self, bound: float) -> None:
        self.lower_bound = max(float(bound), self.lower_bound or 0.0)

    @property
    def gap(self) -> float:
        return relative_gap(self.best.objective, self.lower_bound or 0.0)

    @property
    def certified_bound(self) -> float | None:
        """The bound, which rounding or a pruned branch may have lifted past the best plan."""
        return None if self.lower_bound is None else min(self.lower_bound, self.shown.objective)

    @property
    def shown(self) -> Plan:
        return min(self.best, self.side_plan or self.best, key=lambda plan: plan.objective)

    def report(self, phase: str | None = None) -> None:
        """Tell the caller where the run stands, first moving on to `phase` if one is given."""
        self.phase, shown = phase or self.phase, self.shown
        if isinstance(self.on_frame, Watcher) and shown is not self._reported:
            self._reported = shown
            self.on_frame.watch_plan(self.presolved.whole_actions(shown.levels))
        if self.on_progress:
            progress = Progress(
                phase=self.phase,
                seconds=self.allowance.clock.elapsed,
                objective=shown.objective,
                lower_bound=self.certified_bound,
                iterations=self.allowance.planned,
            )
            self.on_progress(progress)
