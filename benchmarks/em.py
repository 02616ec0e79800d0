"""How good EM's own plan is: python -m benchmarks.em [references] [hurried] [towns]."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks import common
from spdm_core import Progress, Result, solve
from spdm_core.scenario.examples import EXAMPLES, from_link
from spdm_core.solver.solving import compile_kernels

GRIDS = [f"grid{size:02}-b{share:02}" for size in (5, 10, 15, 20) for share in (1, 4, 8)]
TOWNS = ["monaco", "andorra", "beira", "porto-alegre"]
FLOODS = ["quelimane-b02", "quelimane-b10", "quelimane-b25", "porto-alegre-clinics", "anaheim"]
HARD = ["quelimane-five", "quelimane-pairs", "porto-hospitals", "chicago"]
# Each row's problems, and their time limit in seconds.
ROWS = {
    "The 12 grids": (GRIDS, 10),
    "The 4 towns": (TOWNS, 10),
    **{name: ([f"disasters/{name}"], 10) for name in FLOODS},
    **{name: ([f"disasters/{name}"], 30) for name in HARD},
}
ONE_HUB = [*FLOODS[:4], "porto-hospitals"]
HURRIED_SECONDS, BUSY_PROCESSES = 2, 4
SEEDS = range(5)


class Measure(NamedTuple):
    own: float
    final: float
    gap: float
    entropy: float
    rises: int
    first_plan: float


def _watched(name: str, limit: float) -> tuple[Result, float]:
    """Return the result, and the seconds until a plan that repairs something."""
    reports: list[Progress] = []
    result = solve(common.reference_problem(name), time_limit=limit, on_progress=reports.append)
    return result, next(r.seconds for r in reports if r.objective < reports[0].objective)


def _rises(result: Result) -> int:
    """Count the iterations that raised the free energy within a stage, by more than rounding."""
    energy, stage = result.history["free_energy"], result.history["stage"]
    return int((np.diff(energy) > 1e-9 * abs(energy[1:]))[np.diff(stage) == 0].sum())


def _measure(name: str, result: Result, first_plan: float) -> Measure:
    own = result.stages[0]
    as_result = replace(result, actions=own.actions, objective=own.objective, spent=own.spent)
    return Measure(
        own=common.percent_above_best(name, as_result),
        final=common.percent_above_best(name, result),
        gap=100 * (result.gap or 0),
        entropy=result.history["entropy"][-1],
        rises=_rises(result),
        first_plan=first_plan,
    )


def references() -> None:
    def row(label: str, names: list[str], limit: int) -> list[object]:
        megabytes: object = ""
        if len(names) == 1:
            run, megabytes = common.in_own_process(_watched, names[0], limit)
            runs = [run]
        else:
            runs = [_watched(name, limit) for name in names]
        measures = np.array([_measure(name, *run) for name, run in zip(names, runs, strict=True)])
        worst, mean = Measure(*measures.max(axis=0)), Measure(*measures.mean(axis=0))
        return [
            label,
            limit,
            f"{worst.own:.2f}%" + (f" (mean {mean.own:.2f}%)" if len(names) > 1 else ""),
            f"{worst.final:.2f}%",
            f"{worst.gap:.2f}%",
            min(len(result.history["entropy"]) for result, _ in runs),
            f"{worst.entropy:.1f}",
            f"{worst.rises:.0f}",
            f"{worst.first_plan:.2f}",
            megabytes,
        ]

    header = [
        *("Problems", "Limit, s", "EM's own plan", "After the polish", "Certified gap"),
        *("Iterations", "Last entropy", "Rises of F", "First plan, s", "Peak MB"),
    ]
    rows = (row(label, *settings) for label, settings in ROWS.items())
    common.print_table("`auto` on the reference problems", header, rows)


@contextmanager
def _busy_processes() -> Iterator[None]:
    with ExitStack() as stack:
        for _ in range(BUSY_PROCESSES):
            busy = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"]))
            stack.callback(busy.kill)
        yield


def hurried() -> None:
    def row(short_name: str) -> list[object]:
        name = f"disasters/{short_name}"
        problem, when_busy = common.reference_problem(name), ""
        result = solve(problem, time_limit=HURRIED_SECONDS)
        if short_name in ONE_HUB:
            with _busy_processes():
                loaded = solve(problem, time_limit=HURRIED_SECONDS)
            when_busy = f"{common.percent_above_best(name, loaded):.2f}%"
        return [
            short_name,
            len(result.history.get("entropy", ())),
            f"{100 * (result.stages[0].objective / common.best_known()[name] - 1):.2f}%",
            f"{common.percent_above_best(name, result):.2f}%",
            common.gap_text(result),
            when_busy,
        ]

    header = ["Problem", "Iterations", "EM's own plan", "After the polish", "Certified gap"]
    header.append(f"Beside {BUSY_PROCESSES} busy processes")
    rows = map(row, [*ONE_HUB, *HARD[:2], "chicago"])
    common.print_table(f"With only {HURRIED_SECONDS} s", header, rows)


def towns() -> None:
    """These have no reference plan, so EM is measured against the lower bound."""

    def above_bound(result: Result) -> float:
        return 100 * (result.stages[0].objective / (result.lower_bound or 0) - 1)

    def rows() -> Iterator[list[object]]:
        for name in ("helsinki", "grid"):
            link = EXAMPLES[name].link
            problem = from_link(link).problem
            quiet = solve(problem)
            with _busy_processes():
                loaded = solve(problem)
            others = [solve(from_link(link | {"seed": str(n)}).problem) for n in SEEDS]
            yield [
                EXAMPLES[name].title,
                f"{above_bound(quiet):.2f}%",
                f"{quiet.history['entropy'][-1]:.2f}",
                f"{quiet.stages[0].seconds:.1f}",
                "The same" if np.array_equal(quiet.actions, loaded.actions) else "Different",
                f"{max(map(above_bound, others)):.2f}%",
            ]

    header = [
        *("Town", "EM's own plan above the bound", "Last entropy", "EM takes, s"),
        *(f"Plan beside {BUSY_PROCESSES} busy processes", f"Worst of {len(SEEDS)} other seeds"),
    ]
    common.print_table("The dashboard's towns, with no limit", header, rows())


if __name__ == "__main__":
    compile_kernels()
    parts = {part.__name__: part for part in (references, hurried, towns)}
    for part_name in sys.argv[1:] or parts:
        parts[part_name]()
