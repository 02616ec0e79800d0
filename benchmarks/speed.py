"""The M-steps, growth with size, and the waits that a user has: python -m benchmarks.speed."""

import threading
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace

import spdm_core
from benchmarks import common
from spdm_core import EMSettings, Problem, solve
from spdm_core.analysis import studies
from spdm_core.runtime.clock import Clock
from spdm_core.scenario.outcome import Outcome
from spdm_core.solver.reduced import ReducedProblem
from spdm_core.solver.refine.board import Board
from spdm_core.solver.refine.relaxation import Relaxation
from spdm_core.solver.run import Run
from spdm_core.solver.solving import compile_kernels


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def m_steps() -> None:
    problem = common.reference_problem("grid20-b04")

    def run(**settings: object) -> float:
        return solve(problem, method="em", em=EMSettings(**settings)).seconds

    newton, messages = (
        run(iterations=100, penalty_weight=0, m_step=m) for m in ("newton", "messages")
    )
    rows = [
        ["Message passing, first 100 iterations", f"{messages:.1f} s"],
        ["Newton, first 100 iterations", f"{newton:.2f} s, {messages / newton:.0f}× faster"],
        [
            "Newton, all 1,300 iterations (median of 3)",
            f"{sorted(run() for _ in range(3))[1]:.1f} s",
        ],
    ]
    common.print_table("The M-steps on `grid20-b04`", ["Run", "Time"], rows)


def _fixed_work(problem: Problem) -> None:
    """`auto` takes whatever time it is given, so growth is measured on a fixed amount of work."""
    solve(problem, method="annealed-em", em=EMSettings(iterations=30))
    board = Board(Run(ReducedProblem(problem), Clock()))
    relaxation = Relaxation(board.reduced, board.paths, board.halt)
    for index in range(30):
        relaxation.step(2 * 0.9**index, everywhere=index % 4 == 0)


def growth() -> None:
    def rows() -> Iterator[list[object]]:
        first = None
        for size, trips in ((32, 100), (100, 100), (32, 1000)):
            problem = common.city_scenario(spdm_core.grid_network(size), trips).problem
            took = seconds(lambda problem=problem: _fixed_work(problem))
            # Numba's arrays come from Python's allocator, so this sees them too.
            tracemalloc.start()
            _fixed_work(problem)
            megabytes = tracemalloc.get_traced_memory()[1] / 2**20
            tracemalloc.stop()
            first = first or (took, megabytes)
            yield [
                f"{len(problem.tails):,}",
                f"{trips:,}",
                f"{took:.2f} s ({took / first[0]:.1f}×)",
                f"{megabytes:.0f} MB ({megabytes / first[1]:.1f}×)",
            ]

    header = ["Edges", "Trips", "Time", "Peak memory"]
    common.print_table("30 iterations of annealed EM and 30 rounds of the bound", header, rows())


def waits() -> None:
    never, beira = threading.Event(), common.reference_problem("beira")
    plan = solve(beira, time_limit=5).actions
    barred = [int(plan.argmax())]
    folder = common.shared("data/hazard/beira")
    network = spdm_core.read_network(common.shared("data/overpass/beira_overpass.json"))
    trips = spdm_core.read_access_trips(
        network, folder / "origins.shp", folder / "destinations.shp"
    )
    town = spdm_core.Scenario(
        network=network, damage=spdm_core.random_damage(network), trips=trips, budget_share=0.03
    )
    outcome = Outcome(town, solve(town.problem, time_limit=5))

    def curve_on_benchmark() -> None:
        earlier = None
        for budget in studies.curve_budgets(3 * beira.budget):
            earlier = solve(
                replace(beira, budget=budget), time_limit=studies.CURVE_SECONDS, warm_start=earlier
            ).actions

    budgets = studies.curve_budgets(3 * town.money)
    tasks = {
        "A what-if on `beira`": lambda: solve(
            beira, time_limit=studies.WHAT_IF_SECONDS, barred=barred, warm_start=plan
        ),
        "A 10-point budget curve on `beira`": curve_on_benchmark,
        "The Plan page's what-if, on Beira with its real origins": lambda: studies.what_if(
            outcome, {int(outcome.result.actions.argmax()): 0}, studies.WHAT_IF_SECONDS
        ),
        "The Compare page's curve, on the same": lambda: list(
            studies.budget_curve(town, budgets, studies.CURVE_SECONDS, never)
        ),
        "Reading Porto (122,151 edges)": lambda: spdm_core.read_network(
            common.shared(common.PORTO)
        ),
    }
    common.print_table(
        "Waits", ["Task", "s"], ([name, f"{seconds(task):.1f}"] for name, task in tasks.items())
    )


if __name__ == "__main__":
    compile_kernels()
    growth()
    waits()
    m_steps()
