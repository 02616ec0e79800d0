"""Every method side by side: python -m benchmarks.methods [grids] [towns] [hurried]."""

import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks import common
from spdm_core import Result, TooLargeError, solve
from spdm_core.solver.solving import compile_kernels

ROWS: dict[str, dict[str, Any]] = {
    "`auto`": {},
    "Refinement without EM (`greedy --refine`)": {"method": "greedy", "refine": True},
    "`em` alone": {"method": "em"},
    "`annealed-em` alone": {"method": "annealed-em"},
    "`greedy`": {"method": "greedy"},
    "`mip`": {"method": "mip"},
    "`mip-paper`": {"method": "mip-paper"},
}


def _timed(name: str, limit: float, settings: dict[str, Any]) -> tuple[Result, float]:
    """Return the result, and the seconds until its first frame."""
    problem, arrivals = common.reference_problem(name), []
    began = time.perf_counter()
    result = solve(
        problem,
        time_limit=limit,
        on_frame=lambda _: arrivals.append(time.perf_counter()),
        **settings,
    )
    return result, min(arrivals, default=np.inf) - began


def compare(title: str, names: list[str], limit: float) -> None:
    details = []

    def rows() -> Iterator[list[object]]:
        for label, settings in ROWS.items():
            results = {}
            for name in names:
                try:
                    result, first_frame = _timed(name, limit, settings)
                except TooLargeError:
                    continue
                results[name] = result
                if not settings:
                    em = (
                        f"{100 * (result.stages[0].objective / common.best_known()[name] - 1):.1f}%"
                    )
                    above = f"{common.percent_above_best(name, result):.3f}%"
                    timing = f"{first_frame:.2f}", f"{result.seconds:.1f}"
                    details.append(
                        [
                            name,
                            f"`{result.stages[0].name}`",
                            em,
                            above,
                            common.gap_text(result),
                            *timing,
                        ]
                    )
            above_best = [common.percent_above_best(*item) for item in results.items()]
            loosest = max(results.values(), key=lambda r: np.inf if r.gap is None else r.gap)
            seconds = [result.seconds for result in results.values()]
            refused = f" (refuses {len(names) - len(results)})" * (len(results) < len(names))
            yield [
                label + refused,
                *(f"{value:.2f}%" for value in (np.mean(above_best), max(above_best))),
                common.gap_text(loosest),
                *(f"{value:.1f}" for value in (np.mean(seconds), max(seconds))),
            ]

    header = [
        "Method",
        "Mean above best known",
        "Worst",
        "Worst certified gap",
        "Mean s",
        "Longest s",
    ]
    common.print_table(f"{title}, {limit:g} s each", header, rows())
    header = [
        "Problem",
        "Its EM",
        "EM's own plan",
        "Refined",
        "Certified gap",
        "First frame, s",
        "s",
    ]
    common.print_table(f"{title}: `auto` on each", header, details)


def grids() -> None:
    compare("The 12 grids", [name for name in common.best_known() if name.startswith("grid")], 10)


def towns() -> None:
    compare("The 4 towns", ["monaco", "andorra", "beira", "porto-alegre"], 30)


def hurried() -> None:
    def row(name: str) -> list[object]:
        problem = common.reference_problem(name)
        results = solve(problem, time_limit=2), solve(problem, method="mip", time_limit=100)
        above = [f"{common.percent_above_best(name, result):.3f}%" for result in results]
        return [name, above[0], f"{results[0].seconds:.2f}", above[1], common.gap_text(results[1])]

    header = ["Problem", "`auto`, 2 s", "It took, s", "`mip`, 100 s", "`mip`'s certified gap"]
    names = ["grid20-b01", "grid20-b04", "grid20-b08", "beira"]
    common.print_table(
        "Two seconds against a hundred, above the best known", header, map(row, names)
    )


if __name__ == "__main__":
    compile_kernels()
    parts = {part.__name__: part for part in (grids, towns, hurried)}
    for part_name in sys.argv[1:] or parts:
        parts[part_name]()
