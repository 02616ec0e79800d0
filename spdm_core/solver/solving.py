"""One entry point for every method."""

import functools
import math
import threading
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spdm_core.arrays import Ints, group_sums
from spdm_core.errors import InputError
from spdm_core.problem.evaluation import checked_plan, chosen, evaluate
from spdm_core.problem.paper_grid import paper_grid
from spdm_core.problem.problem import Problem
from spdm_core.problem.progress import FrameCallback, Progress, ProgressCallback, Watcher
from spdm_core.problem.result import OPTIMAL_GAP, Result, Stage
from spdm_core.runtime.clock import Clock, SetUpCancelled
from spdm_core.runtime.precompiling import precompile
from spdm_core.solver.allowance import Allowance
from spdm_core.solver.baselines.greedy import greedy
from spdm_core.solver.baselines.mip import paper_mip, tight_mip
from spdm_core.solver.congested import CongestedRun, exercise_congestion
from spdm_core.solver.depots import within_reach
from spdm_core.solver.em.paper import paper_em
from spdm_core.solver.em.settings import M_STEPS, EMSettings
from spdm_core.solver.events.extensive_form import check_routes, presolve
from spdm_core.solver.events.mean_frames import with_mean_frames
from spdm_core.solver.events.sampling import on_a_sample
from spdm_core.solver.floor.search import with_floor
from spdm_core.solver.methods import DEFAULT_EFFORT, METHODS, MIP_SECONDS
from spdm_core.solver.presolve import PresolvedProblem
from spdm_core.solver.refine.local_search import LocalSearch
from spdm_core.solver.refine.refinement import refine_plan
from spdm_core.solver.rounding import without_unused
from spdm_core.solver.run import Run
from spdm_core.solver.stability import steadied
from spdm_core.solver.tight.schedule import tight_em

_EMS = {"tight-em": tight_em, "em": paper_em}
_MIPS = {"mip": tight_mip, "mip-paper": paper_mip}


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    refine: bool = False,
    time_limit: float | None = None,
    work_limit: int | None = None,
    seed: int = 0,
    em: EMSettings | None = None,
    forced: Mapping[int, int] | None = None,
    barred: Iterable[int] = (),
    warm_start: ArrayLike | None = None,
    on_frame: FrameCallback | Watcher | None = None,
    on_progress: ProgressCallback | None = None,
    cancel: threading.Event | None = None,
) -> Result:
    """Find the affordable repairs that minimise Σ demand · travel time.

    With no limit, "auto", "tight-em" and refinement do an amount of work that takes two cores up
    to about 10 s, the two MIPs get 60 s, and the others run to their end. Except for the MIPs, the
    result is then the same on any number of cores and under any load.

    A problem with capacities is planned for user equilibrium. The method then runs several
    rounds, each on the travel times that the earlier rounds' plans cause. With depots, the plan
    holds the repairs that crews need to reach its works. Half of a time limit is kept for those.
    With a `floor`, the plan meets it, or else the highest floor that was reached.
    The works of an `announced` plan are given up only for a real gain.

    Args:
        problem: the roads, their repairs, the trips and the budget.
        method: "auto" is "tight-em" and then refinement. The others are "em" (the paper's),
            "greedy", "mip" and "mip-paper".
        refine: add the lower bound and the search to a method other than "auto".
        time_limit: seconds for the whole solve. An EM shortens its schedule to fit.
        work_limit: stop by a count of steps. An earlier result's `work` replays that run.
        seed: a whole number from 0, for the random choices.
        em: the settings of the method's EM, if it has one.
        forced: {road: action} that the plan must hold, besides the problem's own `forced`.
        barred: roads that must be left as they are.
        warm_start: an earlier plan's actions, for tight EM and refinement to start from.
        on_frame: called with a `Frame` after each EM iteration, on the calling thread.
        on_progress: called with a `Progress` as the phase, the best plan or the bound moves.
        cancel: set it from any thread to stop the run.

    Returns:
        The best plan found, also if the run was stopped.

    Raises:
        InputError: a setting is wrong, or a trip has no route and there is no cut-off penalty.
        TooLargeError: the method cannot fit the problem; the message names one that can.

    Example:
        >>> import spdm_core as spdm
        >>> problem = spdm.paper_grid(4, seed=1)
        >>> result = spdm.solve(problem)
        >>> result.lower_bound <= result.objective < spdm.evaluate(problem).objective
        True
        >>> spdm.solve(problem, work_limit=result.work).objective == result.objective
        True
    """
    refine = refine or method == "auto"
    check_settings(method, time_limit, seed, work_limit)
    if warm_start is not None and not refine and method != "tight-em":
        raise InputError(
            "A warm start is for tight EM and refinement. Use auto, or pass refine=True."
        )
    earlier = None if warm_start is None else checked_plan(problem, warm_start)
    settled = settled_roads(problem, forced or {}, barred)
    compile_kernels(method, congestion=problem.capacities is not None)

    clock = Clock(time_limit or math.inf, cancel)
    passed_on: dict[str, Any] = {
        "method": method,
        "refine": refine,
        "work_limit": work_limit,
        "seed": seed,
        "em": em,
        "warm_start": earlier,
        "on_frame": on_frame,
        "on_progress": on_progress,
    }
    has_terms = problem.announced or problem.floor or problem.depots.size
    whole = replace(problem, forced=settled) if has_terms else problem
    if problem.announced:
        settled_roads(problem, problem.announced, ())
        seconds, free = time_limit and 0.8 * time_limit, replace(whole, announced={})
        result = solve(free, time_limit=seconds, cancel=cancel, **passed_on)
        return steadied(whole, result, solve, clock)
    if problem.floor:
        return with_floor(whole, solve, clock, **passed_on)
    if problem.depots.size:
        seconds, free = time_limit and 0.5 * time_limit, replace(whole, depots=whole.depots[:0])
        result = solve(free, time_limit=seconds, cancel=cancel, **passed_on)
        return within_reach(whole, result, earlier, solve, clock)
    solver = functools.partial(
        _solve_free_flow, method=method, seed=seed, em=em or EMSettings(), settled=settled
    )

    def in_free_flow(posed: Problem, allowance: Allowance, is_whole: bool = True) -> Result:
        def report(progress: Progress) -> None:
            if on_progress:
                on_progress(progress if is_whole else replace(progress, lower_bound=None))

        return solver(
            posed, allowance, refine=refine, earlier=earlier, on_frame=on_frame, on_progress=report
        )

    check_routes(problem, settled)
    if problem.capacities is None:
        if problem.events and _first_stage(method) == "tight-em":
            return on_a_sample(problem, settled, clock, work_limit, seed, in_free_flow)
        return in_free_flow(problem, Allowance(clock, work_limit))
    return CongestedRun(
        problem=problem,
        allowance=Allowance(clock, work_limit),
        solver=solver,
        method=_first_stage(method),
        refine=refine,
        seed=seed,
        settled=settled,
        earlier=earlier,
        on_frame=on_frame,
        on_progress=on_progress,
    ).result()


def _first_stage(method: str) -> str:
    return "tight-em" if method == "auto" else method


def _solve_free_flow(
    problem: Problem,
    allowance: Allowance,
    *,
    method: str,
    refine: bool,
    seed: int,
    em: EMSettings,
    settled: Mapping[int, int],
    earlier: Ints | None,
    on_frame: FrameCallback | Watcher | None,
    on_progress: ProgressCallback | None,
) -> Result:
    first = _first_stage(method)
    if first == "tight-em" and em.iterations is None:
        allowance.limit_effort(DEFAULT_EFFORT)
    # Only events make a set-up long enough to give up.
    check = allowance.clock.check_set_up if problem.events else lambda: None
    try:
        presolved = presolve(problem, settled, check)
        check()
        run = Run(presolved, allowance, seed, with_mean_frames(presolved, on_frame), on_progress)
        run.report(first)
        if presolved.has_choices and first == "tight-em":
            run.contract()
            check()
    except SetUpCancelled:
        return _unplanned(problem, settled, earlier, method, allowance.clock)
    run.polishes = refine
    # Tight EM contracts the problem anyway, so a first plan can be shown before it begins.
    if presolved.has_choices and first == "tight-em":
        run.warm_start(earlier)
    reason = _run_method(run, em, refine)
    stages = [_stage(run, problem, settled)]
    if refine and presolved.has_choices:
        if earlier is not None and first != "tight-em":
            run.warm_start(earlier)
        run.offer(run.side_plan or run.best)
        run.report("refine")
        allowance.limit_effort(DEFAULT_EFFORT)
        reason = refine_plan(run)
        stages.append(_stage(run, problem, settled))
    run.report()
    last = stages[-1]
    return Result(
        method=method,
        actions=last.actions,
        objective=last.objective,
        spent=last.spent,
        lower_bound=None if run.lower_bound is None else min(run.lower_bound, last.objective),
        seconds=allowance.clock.elapsed,
        budget=problem.budget,
        stop_reason="optimal" if run.lower_bound is not None and run.gap <= OPTIMAL_GAP else reason,
        history={name: np.array(curve) for name, curve in run.history.items()},
        stages=tuple(stages),
        work=None if method in _MIPS else allowance.work,
        em_shortened=allowance.shortened,
    )


def _unplanned(
    problem: Problem, settled: Mapping[int, int], earlier: Ints | None, method: str, clock: Clock
) -> Result:
    """Keep the earlier plan if it is still affordable, or else only the forced works."""
    least = np.zeros(len(problem.costs), np.int64)
    kept = (least if earlier is None else earlier).copy()
    least[list(settled)] = kept[list(settled)] = list(settled.values())
    actions = kept if chosen(problem.costs, kept).sum() <= problem.budget else least
    score = evaluate(problem, actions)
    stage = Stage(
        name=_first_stage(method),
        actions=actions,
        objective=score.objective,
        spent=score.spent,
        seconds=clock.elapsed,
    )
    return Result(
        method=method,
        actions=actions,
        objective=stage.objective,
        spent=stage.spent,
        lower_bound=None,
        seconds=stage.seconds,
        budget=problem.budget,
        stop_reason="cancelled",
        stages=(stage,),
    )


def check_settings(
    method: str, time_limit: float | None, seed: int, work_limit: int | None = None
) -> None:
    if method == "annealed-em":
        raise InputError("annealed-em is gone. Use tight-em, or auto, with fewer iterations.")
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Choose from {', '.join(METHODS)}.")
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"The time limit is {time_limit}, but must be some seconds above 0.")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed is {seed}, but must be a whole number from 0.")
    if work_limit is not None and (not isinstance(work_limit, Integral) or work_limit < 0):
        raise InputError(f"The work limit is {work_limit}, but must be a whole number from 0.")
    if work_limit is not None and method in _MIPS:
        raise InputError(f"{method} keeps no count of its work. Give it a time limit instead.")


def settled_roads(
    problem: Problem, forced: Mapping[int, int], barred: Iterable[int]
) -> dict[int, int]:
    settled, counts = dict(forced), problem.action_counts
    for road in barred:
        if settled.setdefault(road, 0) != 0:
            raise InputError(f"Road {road} is both forced and barred. Choose one.")
    settled = dict(problem.forced) | settled
    for road, action in settled.items():
        if not isinstance(road, Integral) or not 0 <= road < len(counts):
            raise InputError(f"There is no road {road}. Roads run from 0 to {len(counts) - 1}.")
        if not isinstance(action, Integral) or not 0 <= action < counts[road]:
            raise InputError(
                f"Road {road} has no action {action}. Choose one from 0 to {counts[road] - 1}."
            )
    return settled


def _run_method(run: Run, settings: EMSettings, refine: bool) -> str:
    """Run the method that `run.phase` names, and return why it stopped."""
    if not run.presolved.has_choices:
        run.raise_bound(run.best.objective)
        return "optimal"
    if run.phase in _EMS:
        reason = _EMS[run.phase](run, settings)
        run.allowance.planned = 0
        return reason
    if run.phase in _MIPS:
        clock = run.allowance.clock
        seconds = clock.remaining / 2 if refine else clock.remaining
        return _MIPS[run.phase](run, clock.within(MIP_SECONDS if seconds == math.inf else seconds))
    return greedy(run)


def _stage(run: Run, problem: Problem, settled: Mapping[int, int]) -> Stage:
    run.best = without_unused(run.presolved, run.best)
    presolved = run.presolved.whole
    plan = without_unused(presolved, run.presolved.whole_plan(run.best))
    actions = presolved.whole_actions(plan.levels)
    # A free action wins by default; it is not worth listing on a road that nobody uses.
    wanted = group_sums(presolved.edge_roads, presolved.flows(plan.routes), len(actions)) > 0
    wanted[list(settled)] = True
    actions = np.where(wanted, actions, 0)[: len(problem.costs)]
    return Stage(
        name=run.phase,
        actions=actions,
        objective=plan.objective,
        spent=math.fsum(chosen(problem.costs, actions)),
        seconds=run.allowance.clock.elapsed,
    )


def compile_kernels(method: str = "auto", *, congestion: bool = False) -> None:
    """Compile the kernels that `method` needs, or load them from disk."""
    rarer = [exercise_paper_em] * (method == "em") + [exercise_congestion] * congestion
    precompile(exercise_tight_em, *rarer, exercise_search)


def _small_run() -> Run:
    return Run(PresolvedProblem(paper_grid(3, budget_share=0.1)), Allowance(Clock()))


def exercise_tight_em() -> None:
    """With it comes the proof."""
    tight_em(_small_run(), EMSettings(iterations=3))


def exercise_paper_em() -> None:
    for m_step in M_STEPS:
        paper_em(_small_run(), EMSettings(iterations=1, m_step=m_step))


def exercise_search() -> None:
    run = _small_run()
    search = LocalSearch(run.contract(), np.random.default_rng(0))
    search.run(run.best, None, search.least_effort / 100, np.zeros(1, np.int64))
