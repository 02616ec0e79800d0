"""Refinement: a lower bound and a search, side by side on every core."""

from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait

import numpy as np

from spdm_core.arrays import Ints
from spdm_core.runtime.clock import Clock
from spdm_core.runtime.compiled import core_count
from spdm_core.solver.refine.board import Board
from spdm_core.solver.refine.prover import Prover
from spdm_core.solver.refine.relaxation import Relaxation
from spdm_core.solver.refine.searcher import Searcher
from spdm_core.solver.run import Run

_ROOT_SHARE = 0.55
# Below this many trips × edges, a round is over before a second thread wakes.
_THREADED_ROUND = 10_000
_POLL_SECONDS = 0.02


def refine_plan(run: Run, clock: Clock, earlier: Ints | None = None) -> str:
    """Improve the run's best plan and bound until they meet or time is up.

    `earlier` holds the actions of a plan to start from too. Returns why it stopped.
    """
    reduced, board = run.reduced, Board(run)
    run.raise_bound(reduced.ideal_objective)
    if earlier is not None:
        plan = reduced.plan(reduced.levels_of(earlier))
        run.offer(plan)
        # Even a plan that today's budget or bars rule out has routes worth keeping.
        board.paths.add(plan.routes)
        board.try_routes(plan.routes)
    if clock.stop_reason:
        return clock.stop_reason
    prover, cores = Prover(board), core_count()
    threads = min(cores, max(1, len(reduced.trip_ids) * len(reduced.tails) // _THREADED_ROUND))
    with ThreadPoolExecutor(cores + 1, thread_name_prefix="spdm-refine") as pool:
        try:
            root_clock = clock.within(_ROOT_SHARE * clock.remaining)
            _watch(board, clock, [pool.submit(prover.ascend_root, root_clock, pool, threads)])
            streams = np.random.default_rng(run.seed).spawn(max(1, cores - 1))
            searchers = [pool.submit(Searcher(board, stream).search, clock) for stream in streams]
            _watch(board, clock, [pool.submit(prover.branch), *searchers])
        finally:
            board.halt[0] = 1
    return clock.stop_reason or "gap"


def exercise_refinement(run: Run) -> None:
    """Call each of refinement's kernels once."""
    board = Board(run)
    Relaxation(run.reduced, board.paths, board.halt).step(1.0, everywhere=True)
    Searcher(board, np.random.default_rng(0)).anneal_once(1)


def _watch(board: Board, clock: Clock, tasks: list[Future[None]]) -> None:
    """Wait for the tasks, reporting progress, and halt them when the run should end."""
    while True:
        if clock.stop_reason or board.done:
            board.halt[0] = 1
        finished, running = wait(tasks, _POLL_SECONDS, FIRST_EXCEPTION)
        for task in finished:
            task.result()
        board.run.report()
        if not running:
            return
