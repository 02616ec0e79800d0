"""Options and checks that several commands have."""

import math
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from spdm_core.cli.terminal import doing, echo
from spdm_core.errors import InputError
from spdm_core.solver.methods import FLOOR_NOT_MET, METHODS

if TYPE_CHECKING:
    from spdm_core.problem.problem import Problem
    from spdm_core.scenario.model.scenario import Scenario
    from spdm_core.scenario.storage.work import Work

Text = str | None
Texts = list[str] | None
Number = float | None
Count = int | None
STOP_REASONS = {"gap": "the gap is small", "time_limit": "time limit", "work_limit": "work limit"}
STOP_REASONS[FLOOR_NOT_MET] = "no plan was found that meets the floor"
_TIME_LIMIT = (
    "Seconds for a solve, without reading the file or compiling. With none, auto stops by a count "
    "of work, not by the clock: about 10 s on two cores for a city, and longer for thousands of "
    "pairs or events. The MIPs get 60 s, and em and greedy run to their end."
)


def about(meaning: str, *name: str, form: Text = None, least: Count = None) -> Any:
    return typer.Option(*name, help=meaning, metavar=form, min=least, readable=False)


def file_of(meaning: str) -> Any:
    """Our own readers say more than Typer does about a file that cannot be read."""
    return typer.Argument(help=meaning, readable=False)


SolvableFile = Annotated[Path, file_of("A problem file or a .spdm scenario.")]
Method = Annotated[str, about(f"One of {', '.join(METHODS)}.")]
TimeLimit = Annotated[Number, about(_TIME_LIMIT)]
Budget = Annotated[Text, about("In place of the file's: money, or 10% of fixing everything.")]
Seed = Annotated[int, about("The seed of every random choice.")]


class Solvable(NamedTuple):
    """Only a new .spdm file needs the `work`, with its layers and its other plans."""

    problem: "Problem"
    scenario: "Scenario | None"
    work: "Work | None"


def need(holds: object, refusal: str) -> None:
    if not holds:
        raise InputError(refusal)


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


def read_solvable(file: Path, out: Path | None, budget: Text = None) -> Solvable:
    """Read a problem or a scenario, and tell what was left out of that."""
    from spdm_core.problem.problem import cost_of_everything
    from spdm_core.problem.problem_file import problem_from_document
    from spdm_core.reading.json_files import is_scenario, read_json
    from spdm_core.reading.source import naming

    doing(f"Reading {file.name}")
    work = scenario = None
    files: Iterable[str] = ()
    with naming(file):
        if not is_scenario(document := read_json(file)):
            problem = problem_from_document(document)
        else:
            from spdm_core.scenario.storage.scenario_file import file_names_in, scenario_in, work_in

            if out and out.suffix.lower() == ".spdm":
                work, remarks = work_in(document)
                scenario = work.scenario
            else:
                scenario, remarks = scenario_in(document, with_layers=False)
            files = file_names_in(document) if out and out.exists() else ()
    if out:
        check_not_a_layer(out, files)
    if scenario:
        warn([*remarks, *scenario.warnings])
        problem = scenario.problem
    if budget is not None:
        money = amount(budget, cost_of_everything(problem), "--budget")
        scenario = scenario and replace(scenario, budget=money)
        problem = scenario.problem if scenario else replace(problem, budget=money)
    return Solvable(problem, scenario, work)


def summary(title: str, rows: Iterable[tuple[str, str]], width: int) -> str:
    return "\n".join([title, *(f"  {name:<{width}}{text}" for name, text in rows)])
