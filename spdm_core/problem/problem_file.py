"""The problem file; docs/formats.md describes it."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from spdm_core.arrays import Floats, Ints, spans
from spdm_core.congestion.delay import ALPHA, BETA
from spdm_core.errors import InputError
from spdm_core.problem.events import Event
from spdm_core.problem.floor import Floor
from spdm_core.problem.problem import Problem, check_size, given_delays
from spdm_core.reading.json_files import (
    PROBLEM_FORMAT,
    check_format,
    checked,
    fault_at,
    read_json,
    with_nulls,
    without_collection,
    write_json,
)
from spdm_core.reading.source import FilePath, naming

Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]
Index = Annotated[int, Field(ge=0, lt=2**31)]
# Some programs write an index as 3.0, but true and "3" are mistakes.
_Whole = Annotated[Number, Field(ge=0, lt=2**31, multiple_of=1)]
_Costs = Annotated[list[Number], Field(min_length=1)]
_Times = list[Number | None]
_REQUIRED = object()
# The version that brought each field. An older file may use the name for notes of its own.
_SINCE = {
    **dict.fromkeys(("days", "depots", "events"), 2),
    **dict.fromkeys(("capacities", "alpha", "beta"), 3),
    **dict.fromkeys(("forced", "announced", "announced_for", "floor"), 4),
}
_CURES = {
    "weights": "Give one weight an action, null for closed.",
    "capacities": "Give one an action, null if it never congests.",
    "days": "Give the days of each action, beginning with 0.",
}


class _FloorPart(BaseModel):
    share: Number
    districts: list[Annotated[int, Field(ge=-1, lt=2**31)]]
    people: list[Number]
    on_average: bool = False


class _ProblemFile(BaseModel):
    name: str | None = None
    source: str | None = None
    crs: str | None = None
    nodes: list[tuple[Number, Number]]
    roads: list[Any]
    edges: list[Any]
    trips: list[Any]
    budget: Number
    cutoff_penalty: Number | None = None
    depots: list[_Whole] | None = None
    events: list[Any] | None = None
    floor: _FloorPart | None = None
    announced_for: Number | None = None


@functools.cache
def _list_of(kind: Any) -> TypeAdapter[list[Any]]:
    return TypeAdapter(list[kind])


class _Rows:
    """A list of objects, such as the edges. There may be millions, so it is read by columns."""

    def __init__(self, rows: list[Any], place: Callable[[int], str], version: int) -> None:
        self.rows, self.place, self._version = rows, place, version
        for index, row in enumerate(rows):
            if not isinstance(row, dict):
                raise InputError(f"{place(index)} is {row!r:.40}, but must be an object.")

    def column(self, name: str, kind: Any, default: Any = _REQUIRED) -> list[Any]:
        if self._version < _SINCE.get(name, 1):
            return [default] * len(self.rows)
        cells = [row.get(name, default) for row in self.rows]
        if default is _REQUIRED and default in cells:
            raise InputError(f"{self.place(cells.index(default))}.{name} is missing. Add it.")
        try:
            return _list_of(kind).validate_python(cells)
        except ValidationError as error:
            raise fault_at(error, lambda index: f"{self.place(index)}.{name}") from error

    def indices(self, name: str) -> Ints:
        return np.array(self.column(name, _Whole), np.int64)

    def table(self, name: str, cells: list[Any], counts: Ints, width: int) -> Floats:
        """Stack cells that have an entry for each of their road's `counts` actions, or are None."""
        sizes = np.array([-1 if cell is None else len(cell) for cell in cells], np.int64)
        for index in np.flatnonzero((sizes != counts) & (sizes >= 0) & (counts > 0))[:1]:
            raise InputError(
                f"{self.place(index)}.{name} has {sizes[index]} entries, but its road has "
                f"{counts[index]} actions. {_CURES[name]}"
            )
        return padded([(cell or [])[:width] for cell in cells], width)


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


@without_collection()
def problem_from_document(document: Any) -> Problem:
    """Check a parsed problem file and turn it into arrays."""
    check_format(document, PROBLEM_FORMAT)
    version = document["version"]
    known = {name: own for name, own in document.items() if version >= _SINCE.get(name, 1)}
    file = checked(known, _ProblemFile)
    # Checking each of too many edges would take far longer than counting them.
    check_size(len(file.edges), len(file.trips), 1)
    roads, edges, trips, events = (
        _Rows(getattr(file, name) or [], f"{name}[{{}}]".format, version)
        for name in ("roads", "edges", "trips", "events")
    )
    costs, edge_roads = roads.column("costs", _Costs), edges.indices("road")
    counts = np.array(list(map(len, costs)), np.int64)
    width, edge_counts = int(counts.max(initial=1)), _taken(counts, edge_roads)
    check_size(len(file.edges), len(file.trips), width)
    capacities = edges.column("capacities", _Times | None, None)
    usual = edges.table("capacities", capacities, edge_counts, width)
    alphas, betas = (edges.column(name, Number | None, None) for name in ("alpha", "beta"))
    forced, announced = (roads.column(n, _Whole | None, None) for n in ("forced", "announced"))
    return Problem(
        nodes=np.array(file.nodes).reshape(-1, 2),
        tails=edges.indices("u"),
        heads=edges.indices("v"),
        edge_roads=edge_roads,
        costs=padded(costs, width),
        weights=edges.table("weights", edges.column("weights", _Times), edge_counts, width),
        origins=trips.indices("origin"),
        destinations=trips.indices("destination"),
        demands=np.array(trips.column("demand", Number, 1.0)),
        budget=file.budget,
        cutoff_penalty=file.cutoff_penalty,
        name=file.name or "",
        source=file.source or "",
        crs=file.crs,
        days=_days(roads, counts, width),
        depots=np.array(file.depots or [], np.int64),
        events=_events(events, edge_counts, usual, version),
        capacities=usual,
        alphas=np.array([ALPHA if alpha is None else alpha for alpha in alphas]),
        betas=np.array([BETA if beta is None else beta for beta in betas]),
        forced={road: int(own) for road, own in enumerate(forced) if own is not None},
        announced={road: int(own) for road, own in enumerate(announced) if own},
        announced_for=file.announced_for,
        floor=Floor(**dict(file.floor)) if file.floor else None,
    )


def _taken(counts: Ints, indices: Ints) -> Ints:
    """An index that is too high takes 0. `Problem` then says what is wrong with it."""
    return np.append(counts, 0).take(indices, mode="clip")


def _days(roads: _Rows, counts: Ints, width: int) -> Floats | None:
    days = roads.column("days", list[Number] | None, None)
    if all(own is None for own in days):
        return None
    for road, own in enumerate(days):
        if own is None and counts[road] > 1:
            raise InputError(f"roads[{road}].days is missing. {_CURES['days']}")
    return roads.table("days", [[0.0] if own is None else own for own in days], counts, width)


def _events(events: _Rows, edge_counts: Ints, usual: Floats, version: int) -> tuple[Event, ...]:
    """`usual` has the edges' own capacities."""
    weights, names = events.column("weight", Number), events.column("name", str | None, None)
    listed = events.column("edges", list[Any])
    sizes = np.array(list(map(len, listed)), np.int64)
    owners, places = spans(np.zeros_like(sizes), sizes)
    changes = _Rows(
        list(itertools.chain.from_iterable(listed)),
        lambda index: f"events[{owners[index]}].edges[{places[index]}]",
        version,
    )
    for name in ("alpha", "beta"):
        if any(own is not None for own in changes.column(name, Number | None, None)):
            raise InputError("An event sets alpha or beta, which no event can. Set them in edges.")
    edges, width = changes.indices("edge"), usual.shape[1]
    counts = _taken(edge_counts, edges)
    times = changes.table("weights", changes.column("weights", _Times), counts, width)
    held = changes.table(
        "capacities", changes.column("capacities", _Times | None, None), counts, width
    )
    is_given = np.array([version >= 3 and "capacities" in row for row in changes.rows], np.bool_)
    is_usual = ~is_given & (edges < len(usual))
    held[is_usual] = usual[edges[is_usual]]
    parts = map(slice, np.cumsum(sizes) - sizes, np.cumsum(sizes))
    return tuple(
        Event(
            name=name or "",
            weight=weight,
            edges=edges[own],
            weights=times[own],
            capacities=held[own] if is_given[own].any() else None,
        )
        for name, weight, own in zip(names, weights, parts, strict=True)
    )


def padded(rows: Sequence[Sequence[float | None]], width: int) -> Floats:
    """Stack rows of unequal length, with `inf` for None and for what is missing."""
    table, sizes = np.full((len(rows), width), np.inf), np.fromiter(map(len, rows), np.int64)
    values = np.array(list(itertools.chain.from_iterable(rows)), np.float64)
    table[np.arange(width) < sizes[:, None]] = np.where(np.isnan(values), np.inf, values)
    return table


def write_problem(problem: Problem, path: FilePath) -> None:
    """Write a problem file, of the lowest version that can hold the problem.

    Args:
        problem: what to write.
        path: the file, which is gzipped if its name ends in .gz.
    """
    write_json(path, PROBLEM_FORMAT, problem_fields(problem))


@without_collection()
def problem_fields(problem: Problem) -> dict[str, Any]:
    """Return everything in a problem file but its format."""
    counts = problem.action_counts.tolist()
    ends = np.column_stack([problem.tails, problem.heads, problem.edge_roads]).tolist()
    weights = with_nulls(problem.weights)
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
    columns = with_nulls(capacities), alphas.tolist(), betas.tolist()
    for edge, row, alpha, beta in zip(fields["edges"], *columns, strict=True):
        if any(capacity is not None for capacity in row):
            edge["capacities"] = row[: len(edge["weights"])]
        if (alpha, beta) != (ALPHA, BETA):
            edge.update(alpha=alpha, beta=beta)
    for event, written in zip(problem.events, fields.get("events", ()), strict=True):
        if event.capacities is not None:
            for change, row in zip(written["edges"], with_nulls(event.capacities), strict=True):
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
    rows = zip(event.edges.tolist(), with_nulls(event.weights), strict=True)
    changes = [{"edge": edge, "weights": row[: counts[edge]]} for edge, row in rows]
    return {"name": event.name, "weight": event.weight, "edges": changes}
