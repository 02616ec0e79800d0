"""The .spdm file: gzipped JSON with a scenario, its plan, and the rest of a planner's work."""

from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from spdm_core import limits
from spdm_core.errors import InputError
from spdm_core.problem.evaluation import check_result
from spdm_core.problem.problem import Problem
from spdm_core.problem.problem_file import problem_from_document
from spdm_core.problem.result import Result, result_from_document
from spdm_core.reading.json_files import (
    SCENARIO_FORMAT,
    check_format,
    is_scenario,
    json_bytes,
    read_json,
    without_collection,
    write_bytes,
)
from spdm_core.reading.source import FilePath, naming
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario, warn
from spdm_core.scenario.storage.migrations import MAIN, NETWORK, PLAN, upgraded
from spdm_core.scenario.storage.parts import Fields, PartReader, PartWriter, checked, require
from spdm_core.scenario.storage.scenario_parts import scenario_from, still_plan_from
from spdm_core.scenario.storage.work import Index, Work, put_work, work_from


def write_scenario(scenario: Scenario, path: FilePath, *, result: Result | None = None) -> None:
    """Write a self-contained .spdm file, which holds a copy of each layer's file.

    An earlier file stays until the new one is complete.

    Args:
        scenario: what to save.
        path: the file.
        result: a plan for the scenario, to save with it.
    """
    if result:
        check_result(scenario.problem, result)
    write_bytes(path, work_bytes(Work(scenario, Outcome(scenario, result) if result else None)))


def read_scenario(path: FilePath) -> Scenario:
    """Read a .spdm file of any version. `read_result` reads the plan that it may hold.

    Args:
        path: the file.

    Returns:
        The scenario as it was saved. What it left out of its files is issued as a `DataWarning`.
    """
    with naming(path), without_collection():
        scenario, corrections = scenario_in(read_json(path))
    warn([*corrections, *scenario.warnings])
    return scenario


def read_result(path: FilePath) -> Result:
    """Read a result.

    Args:
        path: a result file, or a .spdm file that holds one.

    Returns:
        The result, as it was saved.

    Raises:
        InputError: the file has a fault, which the message names.
    """
    with naming(path):
        if not is_scenario(document := read_json(path)):
            return result_from_document(document)
        if not document.get("result"):
            raise InputError("holds a scenario with no result. Solve it first.")
        parts = opened_parts(document, with_layers=False)[1]
        return parts.get(PLAN, still_plan_from, parts).result


@without_collection()
def work_bytes(work: Work) -> bytes:
    """The scenario, its network and its plan stand at the top of the file, for other programs."""
    if outcome := work.current_outcome:
        work = replace(work, outcome=replace(outcome, scenario=work.scenario))
    tops = {id(work.scenario): MAIN, id(work.scenario.network): NETWORK}
    tops |= {id(work.outcome): PLAN} if outcome else {}
    parts: dict[str, Fields] = {}

    def store(thing: Any, fields: Fields) -> str:
        parts[name := tops.get(id(thing), str(len(parts)))] = fields
        return name

    index = put_work(work, PartWriter(store))
    top = parts.pop(MAIN) | {"network": parts.pop(NETWORK)} | parts.pop(PLAN, {})
    top.pop("scenario", None)
    data = json_bytes(SCENARIO_FORMAT, top | {"work": index, "parts": parts}, packed=True)
    # Gzip ends with the size of what it holds.
    size, most = int.from_bytes(data[-4:], "little") / 2**20, limits.JSON_BYTES / 2**20
    limits.check(size, most, "MB in one scenario", "Remove a layer or a kept plan.")
    return data


def opened_parts(document: Any, *, with_layers: bool = True) -> tuple[Index, PartReader]:
    check_format(document, SCENARIO_FORMAT)
    top = upgraded(document)
    require(isinstance(top.get("parts"), dict), "parts", "is missing")
    named = top["parts"] | {MAIN: top | {"network": NETWORK}, NETWORK: top.get("network")}
    named[PLAN] = top | {"scenario": MAIN}
    return checked(top.get("work"), Index, "work"), PartReader(named.get, with_layers=with_layers)


@without_collection()
def work_in(document: Any) -> tuple[Work, list[str]]:
    """Read all that is sound of a parsed file, with a sentence on each loss and correction."""
    index, parts = opened_parts(document)
    parts.get(MAIN, scenario_from, parts)
    return work_from(index, parts)


@without_collection()
def scenario_in(document: Any, *, with_layers: bool = True) -> tuple[Scenario, list[str]]:
    """Read only the scenario of a parsed file, with a sentence on each correction."""
    index, parts = opened_parts(document, with_layers=with_layers)
    return parts.get(MAIN, scenario_from, parts), index.corrections


def solvable_from_document(document: Any) -> Problem | Scenario:
    """Read a parsed problem file, or the scenario of a .spdm file without its layers."""
    if is_scenario(document):
        return scenario_in(document, with_layers=False)[0]
    return problem_from_document(document)


class _Naming(BaseModel):
    """A .spdm file, or any layer or part of one."""

    file: str = ""
    companions: dict[str, str] = {}
    layers: list["_Naming"] = []
    parts: dict[str, "_Naming"] = {}

    def names(self) -> list[str]:
        inner = (name for own in (*self.layers, *self.parts.values()) for name in own.names())
        return [self.file, *self.companions, *inner]


def file_names_in(document: Any) -> list[str]:
    """Return the files that the scenarios of a parsed file were built from."""
    return checked(document, _Naming).names() if is_scenario(document) else []
