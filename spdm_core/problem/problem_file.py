"""The problem file; docs/formats.md describes it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field

from spdm_core.arrays import Floats, Ints
from spdm_core.congestion.delay import ALPHA, BETA
from spdm_core.errors import InputError
from spdm_core.problem.events import Event
from spdm_core.problem.floor import Floor
from spdm_core.problem.problem import Problem, check_size, given_delays
from spdm_core.reading.json_files import (
    PROBLEM_FORMAT,
    check_format,
    read_json,
    validated,
    write_json,
)
from spdm_core.reading.source import FilePath, naming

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


class _RoadDays(BaseModel):
    days: list[Number] | None = None


# A file can hold millions of these, and a slotted dataclass is far lighter than a model.
@dataclass(slots=True)
class _Change:
    edge: _Whole
    weights: list[Number | None]


class _Event(BaseModel):
    name: str | None = None
    weight: Number
    edges: list[_Change]


class _Version2(BaseModel):
    """What version 2 adds. A version 1 file may use these names for notes of its own."""

    roads: list[_RoadDays]
    depots: list[_Whole] | None = None
    events: list[_Event] | None = None


class _Delay(BaseModel):
    capacities: list[Number | None] | None = None
    alpha: Number | None = None
    beta: Number | None = None


class _EventDelays(BaseModel):
    edges: list[_Delay]


class _Version3(BaseModel):
    edges: list[_Delay]
    events: list[_EventDelays] | None = None


class _RoadForced(BaseModel):
    forced: _Whole | None = None
    announced: _Whole | None = None


class _FloorPart(BaseModel):
    share: Number
    districts: list[Annotated[int, Field(ge=-1, lt=2**31)]]
    people: list[Number]
    on_average: bool = False


class _Version4(BaseModel):
    floor: _FloorPart | None = None
    roads: list[_RoadForced]
    announced_for: Number | None = None


def read_problem(path: FilePath) -> Problem:
    """Read a problem file.

    Args:
        path: a JSON file, gzipped or not.

    Returns:
        The problem, in the file's own units.

    Raises:
        InputError: the file is wrong. The message names the place.
    """
    with naming(path):
        return problem_from_document(read_json(path))


def problem_from_document(document: Any) -> Problem:
    """Check a parsed problem file and turn it into arrays."""
    check_format(document, PROBLEM_FORMAT)
    # Checking each of too many edges would take far longer than counting them.
    if isinstance(document.get("edges"), list) and isinstance(document.get("trips"), list):
        check_size(len(document["edges"]), len(document["trips"]), 1)
    file = validated(document, _ProblemFile, PROBLEM_FORMAT)
    counts = [len(road.costs) for road in file.roads]
    for index, edge in enumerate(file.edges):
        if (road := int(edge.road)) < len(counts) and len(edge.weights) != counts[road]:
            raise InputError(
                f"edges[{index}].weights has {len(edge.weights)} entries, but road {road} "
                f"has {counts[road]} actions. Give one weight an action, null for closed."
            )
    width = max(counts, default=1)
    check_size(len(file.edges), len(file.trips), width)
    added = _Version2(roads=[])
    if document["version"] >= 2:
        added = validated(document, _Version2, PROBLEM_FORMAT)
    edge_counts = [counts[int(e.road)] if e.road < len(counts) else None for e in file.edges]
    problem = Problem(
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
        days=_days(added.roads, counts, width),
        depots=np.array(added.depots or [], np.int64),
        events=tuple(
            _event(index, event, edge_counts, width)
            for index, event in enumerate(added.events or ())
        ),
    )
    if document["version"] >= 4:
        latest = validated(document, _Version4, PROBLEM_FORMAT)
        roads = list(enumerate(latest.roads))
        problem = replace(
            problem,
            forced={road: int(own.forced) for road, own in roads if own.forced is not None},
            floor=Floor(**dict(latest.floor)) if latest.floor else None,
            announced={road: int(own.announced) for road, own in roads if own.announced},
            announced_for=latest.announced_for,
        )
    if document["version"] >= 3:
        return _with_delays(problem, validated(document, _Version3, PROBLEM_FORMAT))
    return problem


def _with_delays(problem: Problem, file: _Version3) -> Problem:
    counts, width = problem.action_counts[problem.edge_roads], problem.costs.shape[1]

    def table(delays: list[_Delay], own_counts: Ints, place: str) -> Floats:
        for index, (delay, count) in enumerate(zip(delays, own_counts.tolist(), strict=True)):
            if delay.capacities is not None and len(delay.capacities) != count:
                raise InputError(
                    f"{place}[{index}].capacities has {len(delay.capacities)} entries, but its "
                    f"road has {count} actions. Give one an action, null if it never congests."
                )
        return padded([delay.capacities or [] for delay in delays], width)

    capacities, events = table(file.edges, counts, "edges"), list(problem.events)
    for index, (event, own) in enumerate(zip(problem.events, file.events or (), strict=True)):
        place = f"events[{index}].edges"
        if any(delay.alpha is not None or delay.beta is not None for delay in own.edges):
            raise InputError(f"{place} sets alpha or beta, which no event can. Set them in edges.")
        given = np.array(["capacities" in delay.model_fields_set for delay in own.edges])
        if given.any():
            changed = table(own.edges, counts[event.edges], place)
            changed = np.where(given[:, None], changed, capacities[event.edges])
            events[index] = replace(event, capacities=changed)
    return replace(
        problem,
        capacities=capacities,
        alphas=np.array([ALPHA if edge.alpha is None else edge.alpha for edge in file.edges]),
        betas=np.array([BETA if edge.beta is None else edge.beta for edge in file.edges]),
        events=tuple(events),
    )


def _event(index: int, event: _Event, counts: list[int | None], width: int) -> Event:
    for place, change in enumerate(event.edges):
        count = counts[int(change.edge)] if change.edge < len(counts) else None
        if count not in (None, len(change.weights)):
            raise InputError(
                f"events[{index}].edges[{place}].weights has {len(change.weights)} entries, but "
                f"its road has {count} actions. Give one weight an action, null for closed."
            )
    return Event(
        name=event.name or "",
        weight=event.weight,
        edges=np.array([change.edge for change in event.edges], np.int64),
        weights=padded([change.weights[:width] for change in event.edges], width),
    )


def _days(roads: list[_RoadDays], counts: list[int], width: int) -> Floats | None:
    if all(road.days is None for road in roads):
        return None
    rows = [[0.0] if road.days is None else road.days for road in roads]
    for index, (row, count) in enumerate(zip(rows, counts, strict=True)):
        if len(row) != count:
            found = "is missing" if roads[index].days is None else f"has {len(row)} entries"
            raise InputError(
                f"roads[{index}].days {found}, but the road has {count} actions. "
                "Give the days of each action, beginning with 0."
            )
    return padded(rows, width)


def padded(rows: Sequence[Sequence[float | None]], width: int) -> Floats:
    """Stack rows of unequal length, with `inf` for None and for what is missing."""
    filled = [
        [math.inf if value is None else value for value in row] + [math.inf] * (width - len(row))
        for row in rows
    ]
    return np.array(filled, dtype=np.float64).reshape(-1, width)


def write_problem(problem: Problem, path: FilePath) -> None:
    """Write a problem file, of the lowest version that can hold the problem.

    Args:
        problem: what to write.
        path: the file, which is gzipped if its name ends in .gz.
    """
    write_json(path, PROBLEM_FORMAT, problem_fields(problem))


def problem_fields(problem: Problem) -> dict[str, Any]:
    """Return everything in a problem file but its format."""
    counts = problem.action_counts.tolist()
    ends = np.column_stack([problem.tails, problem.heads, problem.edge_roads]).tolist()
    weights = _with_nulls(problem.weights)
    trips = np.column_stack([problem.origins, problem.destinations]).tolist()
    fields: dict[str, Any] = {
        "version": _version_needed(problem),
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
    if problem.days is not None:
        for road, row, count in zip(fields["roads"], problem.days.tolist(), counts, strict=True):
            road["days"] = row[:count]
    if problem.floor:
        fields["floor"] = {
            name: np.array(own).tolist() for name, own in vars(problem.floor).items()
        }
    for name in ("forced", "announced"):
        for number, action in getattr(problem, name).items():
            fields["roads"][number][name] = int(action)
    if problem.announced_for is not None:
        fields["announced_for"] = problem.announced_for
    if problem.depots.size:
        fields["depots"] = problem.depots.tolist()
    if problem.events:
        edge_counts = problem.action_counts[problem.edge_roads].tolist()
        fields["events"] = [_event_fields(event, edge_counts) for event in problem.events]
    if problem.capacities is not None:
        _add_delays(problem, fields)
    return fields


def _add_delays(problem: Problem, fields: dict[str, Any]) -> None:
    _, capacities, alphas, betas = given_delays(problem)
    columns = _with_nulls(capacities), alphas.tolist(), betas.tolist()
    for edge, row, alpha, beta in zip(fields["edges"], *columns, strict=True):
        if any(capacity is not None for capacity in row):
            edge["capacities"] = row[: len(edge["weights"])]
        if (alpha, beta) != (ALPHA, BETA):
            edge.update(alpha=alpha, beta=beta)
    for event, written in zip(problem.events, fields.get("events", ()), strict=True):
        if event.capacities is not None:
            for change, row in zip(written["edges"], _with_nulls(event.capacities), strict=True):
                change["capacities"] = row[: len(change["weights"])]


def _version_needed(problem: Problem) -> int:
    """Return the lowest version that holds the whole problem."""
    if problem.forced or problem.floor or problem.announced:
        return 4
    if problem.capacities is not None:
        return 3
    if problem.days is not None or problem.depots.size or problem.events:
        return 2
    return 1


def _event_fields(event: Event, counts: list[int]) -> dict[str, Any]:
    rows = zip(event.edges.tolist(), _with_nulls(event.weights), strict=True)
    changes = [{"edge": edge, "weights": row[: counts[edge]]} for edge, row in rows]
    return {"name": event.name, "weight": event.weight, "edges": changes}


def _with_nulls(weights: Floats) -> list[list[float | None]]:
    return [[w if w < math.inf else None for w in row] for row in weights.tolist()]
