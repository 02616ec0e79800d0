"""What every method returns, and its file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BaseModel

from spdm_core.arrays import Floats, Ints
from spdm_core.problem.problem_file import Index, Number
from spdm_core.reading.json_files import validated, write_json
from spdm_core.reading.source import FilePath
from spdm_core.wording import counted

FORMAT = "spdm-result"
# A gap this small is rounding.
OPTIMAL_GAP = 1e-9
# A search stops once the plan is certainly this close to the best possible.
SMALL_GAP = 1e-4


@dataclass(frozen=True, eq=False, kw_only=True)
class Stage:
    """The plan after one stage of a solve.

    Attributes:
        name: the method that made it, or "refine".
        actions: (roads,) the action chosen for each road.
        objective: its total travel time, in the unit of the problem's weights.
        spent: its cost.
        seconds: from the start of the solve to the end of this stage.
    """

    name: str
    actions: Ints = field(repr=False)
    objective: float
    spent: float
    seconds: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """An affordable plan, scored by real shortest paths, or with capacities at user equilibrium.

    Attributes:
        method: the one that `solve` was asked for.
        actions: (roads,) the action chosen for each road.
        objective: Σ demand · travel time, in the unit of the problem's weights, with penalties.
        spent: the plan's cost, in the unit of the budget.
        lower_bound: no affordable plan has a lower objective; None if none was computed.
        seconds: how long the solve took, with its set-up.
        stop_reason: "optimal", "gap" (within 0.01% of the bound), "finished", "time_limit",
            "work_limit", "cancelled", or "floor_not_met" if no plan was found that meets the floor.
        budget: what the plan was allowed to spend; None in a file that does not say.
        history: for each of a `Frame`'s numbers, one value an EM iteration.
        stages: the method's own plan, then the refined one if refinement ran.
        work: a count of the solver's steps. Given as `work_limit`, with the same problem and
            settings, it replays this run. None for a MIP, and for an EM that was interrupted.
        em_shortened: whether EM made fewer iterations than it was asked to.
        flows: (edges,) the demand on each edge at user equilibrium; None without capacities.
        relative_gap: the share of the objective that trips could still save by changing route.
            It says how exact `flows` are, where `gap` says how good the plan is.
        free_flow_objective: with capacities, the objective of a plan that ignores them.
    """

    method: str
    actions: Ints = field(repr=False)
    objective: float
    spent: float
    lower_bound: float | None
    seconds: float
    stop_reason: str
    budget: float | None = None
    history: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    stages: tuple[Stage, ...] = field(default=(), repr=False)
    work: int | None = None
    em_shortened: bool = False
    flows: Floats | None = field(default=None, repr=False)
    relative_gap: float | None = None
    free_flow_objective: float | None = None

    def __repr__(self) -> str:
        proof = "no lower bound" if self.gap is None else f"gap {self.gap:.2%}"
        return (
            f"<Result of {self.method}: repairs {counted(int((self.actions > 0).sum()), 'road')} "
            f"for {self.spent:,.8g}, travel time {self.objective:,.8g}, {proof}>"
        )

    @property
    def gap(self) -> float | None:
        """The plan is at most this fraction above the best possible; None without a bound."""
        return None if self.lower_bound is None else relative_gap(self.objective, self.lower_bound)


def relative_gap(objective: float, lower_bound: float) -> float:
    """Return how far above its lower bound an objective is, as a fraction of the bound."""
    if objective <= lower_bound:
        return 0.0
    return objective / lower_bound - 1 if lower_bound > 0 else math.inf


_Actions = Annotated[list[Index], AfterValidator(lambda own: np.array(own, np.int64))]
_Numbers = Annotated[list[Number], AfterValidator(np.array)]


class _Plan(BaseModel):
    actions: _Actions
    objective: Number
    spent: Number
    seconds: Number


class _Stage(_Plan):
    name: str


class ResultFile(_Plan):
    method: str
    lower_bound: Number | None = None
    stop_reason: str
    budget: Number | None = None
    history: dict[str, _Numbers] = {}
    stages: list[_Stage] = []
    work: Index | None = None
    em_shortened: bool = False
    flows: _Numbers | None = None
    relative_gap: Number | None = None
    free_flow_objective: Number | None = None

    def result(self) -> Result:
        own = dict(self)
        own["history"] = {name: curve for name, curve in self.history.items() if len(curve)}
        own["stages"] = tuple(Stage(**dict(stage)) for stage in self.stages)
        return Result(**own)


def result_fields(result: Result) -> dict[str, Any]:
    """Those of version 2 are left out unless they say something."""
    own = {name: getattr(result, name) for name in ResultFile.model_fields}
    own |= {"history": {"entropy": [], **result.history}, "stages": list(map(vars, result.stages))}
    unsaid = () if result.work is not None or result.em_shortened else ("work", "em_shortened")
    if_congested = ("flows", "relative_gap", "free_flow_objective") if result.flows is None else ()
    return {name: value for name, value in own.items() if name not in (*unsaid, *if_congested)}


def write_result(result: Result, path: FilePath) -> None:
    """Write a result file.

    Args:
        result: what `solve` returned.
        path: where to write it. It is gzipped if the name ends in .gz.
    """
    own = result_fields(result)
    write_json(path, FORMAT, {"version": 2 if {"work", "flows"} & set(own) else 1, **own})


def result_from_document(document: Any) -> Result:
    return validated(document, ResultFile, FORMAT).result()
