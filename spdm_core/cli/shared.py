"""Options and checks that several commands have."""

import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spdm_core.cli.terminal import doing, echo
from spdm_core.errors import InputError
from spdm_core.solver.methods import METHODS

if TYPE_CHECKING:
    from spdm_core.problem.problem import Problem
    from spdm_core.scenario.storage.work import Work

SolvableFile = Annotated[
    Path, typer.Argument(help="A problem file or a .spdm scenario.", readable=False)
]
Method = Annotated[str, typer.Option(help=f"One of {', '.join(METHODS)}.")]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        help="Seconds for a solve, without reading the file or compiling. With none, auto stops by "
        "a count of work, not by the clock: about 10 s on two cores for a city, and longer for "
        "thousands of pairs or events. The MIPs get 60 s, and em and greedy run to their end."
    ),
]
Budget = Annotated[
    str | None, typer.Option(help="In place of the file's: money, or 10% of fixing everything.")
]
Seed = Annotated[int, typer.Option(help="The seed of every random choice.")]


def amount(text: str, whole: float, option: str) -> float:
    """Read money, or a percentage of `whole`."""
    try:
        number = float(text.strip().removesuffix("%"))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise InputError(f"{option} has {text!r}, but needs an amount such as 500000, or 10%.")
    return number * whole / 100 if text.strip().endswith("%") else number


def check_output(out: Path, *inputs: Path | None) -> None:
    """Fail before the work rather than after it."""
    if out.is_dir() or not out.parent.is_dir() or not os.access(out.parent, os.W_OK):
        raise InputError(f"{out}: cannot be written. Name a file in a folder that exists.")
    if out.exists() and any(file and file.exists() and out.samefile(file) for file in inputs):
        raise InputError(f"{out}: is also an input, and would be lost. Choose another name.")


def check_not_a_layer(out: Path, files: Iterable[str]) -> None:
    """Refuse to replace a file that a scenario was built from."""
    if out.exists() and out.name.lower() in {Path(file).name.lower() for file in files}:
        raise InputError(f"{out}: is also an input, and would be lost. Choose another name.")


def warn(texts: Iterable[str]) -> None:
    for text in texts:
        echo(f"Warning: {text}")


def read_solvable(file: Path, out: Path | None) -> "Problem | Work":
    """Read a problem or a scenario, and tell what was left out of that."""
    from spdm_core.problem.problem_file import problem_from_document
    from spdm_core.reading.json_files import is_scenario, read_json
    from spdm_core.reading.source import naming
    from spdm_core.scenario.storage.scenario_file import file_names_in, scenario_in, work_in
    from spdm_core.scenario.storage.work import Work

    doing(f"Reading {file.name}")
    with naming(file):
        if not is_scenario(document := read_json(file)):
            return problem_from_document(document)
        # Only a new .spdm file needs the layers and the other plans.
        if out and out.suffix.lower() == ".spdm":
            work, remarks = work_in(document)
        else:
            scenario, remarks = scenario_in(document, with_layers=False)
            work = Work(scenario)
        files = file_names_in(document) if out and out.exists() else ()
    if out:
        check_not_a_layer(out, files)
    warn([*remarks, *work.scenario.warnings])
    return work
