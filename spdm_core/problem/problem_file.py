"""The problem file; docs/formats.md describes it."""

import math
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.problem.problem import Problem, check_size
from spdm_core.reading.json_files import read_json, validated, write_json
from spdm_core.reading.source import FilePath, naming

FORMAT = "spdm-problem"

Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]
Index = Annotated[int, Field(ge=0, lt=2**31)]
# Some programs write an index as 3.0, but true and "3" are mistakes.
_Whole = Annotated[Number, Field(ge=0, lt=2**31, multiple_of=1)]


class _Road(BaseModel):
    costs: Annotated[list[Number], Field(min_length=1)]


class _Edge(BaseModel):
    u: _Whole
    v: _Whole
    road: _Whole
    weights: list[Number | None]


class _Trip(BaseModel):
    origin: _Whole
    destination: _Whole
    demand: Number = 1.0


class _ProblemFile(BaseModel):
    name: str | None = None
    source: str | None = None
    crs: str | None = None
    nodes: list[tuple[Number, Number]]
    roads: list[_Road]
    edges: list[_Edge]
    trips: list[_Trip]
    budget: Number
    cutoff_penalty: Number | None = None


def read_problem(path: FilePath) -> Problem:
    """Read a problem file, gzipped or not. Raises InputError, naming the place of any fault."""
    with naming(path):
        return problem_from_document(read_json(path))


def problem_from_document(document: Any) -> Problem:
    """Check a parsed problem file and turn it into arrays."""
    file = validated(document, _ProblemFile, FORMAT)
    counts = [len(road.costs) for road in file.roads]
    for index, edge in enumerate(file.edges):
        if (road := int(edge.road)) < len(counts) and len(edge.weights) != counts[road]:
            raise InputError(
                f"edges[{index}].weights has {len(edge.weights)} entries, but road {road} "
                f"has {counts[road]} actions. Give one weight an action, null for closed."
            )
    width = max(counts, default=1)
    check_size(len(file.edges), len(file.trips), width)
    return Problem(
        nodes=np.array(file.nodes).reshape(-1, 2),
        tails=np.array([edge.u for edge in file.edges], np.int64),
        heads=np.array([edge.v for edge in file.edges], np.int64),
        edge_roads=np.array([edge.road for edge in file.edges], np.int64),
        costs=padded([road.costs for road in file.roads], width),
        weights=padded([edge.weights[:width] for edge in file.edges], width),
        origins=np.array([trip.origin for trip in file.trips], np.int64),
        destinations=np.array([trip.destination for trip in file.trips], np.int64),
        demands=np.array([trip.demand for trip in file.trips]),
        budget=file.budget,
        cutoff_penalty=file.cutoff_penalty,
        name=file.name or "",
        source=file.source or "",
        crs=file.crs,
    )


def padded(rows: Sequence[Sequence[float | None]], width: int) -> Floats:
    """Stack rows of unequal length, with `inf` for None and for what is missing."""
    filled = [
        [math.inf if value is None else value for value in row] + [math.inf] * (width - len(row))
        for row in rows
    ]
    return np.array(filled, dtype=np.float64).reshape(-1, width)


def write_problem(problem: Problem, path: FilePath) -> None:
    """Write a problem file, gzipped if the name ends in .gz."""
    write_json(path, FORMAT, problem_fields(problem))


def problem_fields(problem: Problem) -> dict[str, Any]:
    """Return everything in a problem file but its format and version."""
    counts = problem.action_counts.tolist()
    ends = np.column_stack([problem.tails, problem.heads, problem.edge_roads]).tolist()
    weights = [[w if w < math.inf else None for w in row] for row in problem.weights.tolist()]
    trips = np.column_stack([problem.origins, problem.destinations]).tolist()
    return {
        "name": problem.name,
        "source": problem.source,
        "crs": problem.crs,
        "nodes": problem.nodes.tolist(),
        "roads": [
            {"costs": row[:count]}
            for row, count in zip(problem.costs.tolist(), counts, strict=True)
        ],
        "edges": [
            {"u": u, "v": v, "road": road, "weights": row[: counts[road]]}
            for (u, v, road), row in zip(ends, weights, strict=True)
        ],
        "trips": [
            {"origin": origin, "destination": destination, "demand": demand}
            for (origin, destination), demand in zip(trips, problem.demands.tolist(), strict=True)
        ],
        "budget": problem.budget,
        "cutoff_penalty": problem.cutoff_penalty,
    }
