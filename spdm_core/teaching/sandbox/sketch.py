"""A small named graph with its trips and repairs, and the edits that draw it."""

import functools
import re
from string import ascii_uppercase
from typing import Annotated, Any, Literal, NamedTuple, Self

import networkx as nx
import numpy as np
from pydantic import Field, field_serializer, field_validator, model_validator

from spdm_core.errors import InputError
from spdm_core.networks.tabular.node_positions import readable_layout
from spdm_core.problem.problem import Problem
from spdm_core.teaching.page.lesson import LessonSettings, slider
from spdm_core.teaching.sandbox.edge_text import NAME, Edge, read_edges, written

WIDTH, HEIGHT = 100, 60
# Every plan is tried for the exact answer, so the repairs are few.
_MOST = {"nodes": 16, "edges": 40, "trips": 4, "repairs": 8}


class Node(NamedTuple):
    name: Annotated[str, Field(pattern=f"^{NAME}$")]
    across: Annotated[int, Field(ge=0, le=WIDTH)]
    down: Annotated[int, Field(ge=0, le=HEIGHT)]


class Sketch(LessonSettings):
    """The sandbox's whole state.

    Attributes:
        nodes: if an edge names one that is missing, all are laid out afresh.
        od: the trips. With none, one runs from the first node to the last.
        em: which EM plans the repairs. A shortest path has only the paper's.
        pick: the edge ("e3") whose formulas are shown, or a node ("n3").
    """

    edges: tuple[Edge, ...]
    nodes: tuple[Node, ...] = ()
    # The workbench's links have taken the names `trips` and `budget`.
    od: tuple[Edge, ...] = ()
    task: Literal["path", "repairs"] = "path"
    funds: float = slider(1, "Budget", 0, 1e6, 0)
    em: Literal["paper", "ours"] = "paper"
    pick: str = Field("e0", pattern=r"^[en][0-9]{1,2}$")

    @field_validator("edges", "od", "nodes", mode="before")
    @classmethod
    def _read(cls, given: Any, field: Any) -> Any:
        if not isinstance(given, str):
            return given
        if field.field_name == "nodes":
            return [node.split(",") for node in given.split("|") if node]
        return read_edges(given)

    @field_serializer("edges", "od", "nodes")
    def _write(self, items: Any, field: Any) -> str:
        if field.field_name == "nodes":
            return "|".join(",".join(map(str, node)) for node in items)
        return written(items)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        ends = tuple((edge.tail, edge.head) for edge in self.edges)
        named = tuple(dict.fromkeys(name for pair in ends for name in pair))
        repairs = [edge for edge in self.edges if edge.repaired is not None]
        counted = max(named, self.nodes, key=len), self.edges, self.od, repairs
        for (kind, most), items in zip(_MOST.items(), counted, strict=True):
            if len(items) > most:
                raise InputError(f"The sandbox takes up to {most} {kind}. Leave some out.")
        if not set(named) <= set(self.names):
            object.__setattr__(self, "nodes", _laid_out(named, ends))
        if len(set(self.names)) < len(self.nodes):
            raise InputError("Two nodes cannot have the same name. Choose another.")
        for each in (*self.edges, *self.od):
            if each.tail == each.head or not {each.tail, each.head} <= set(self.names):
                raise InputError(f"{each.name} must join two different nodes of the graph.")
        if any(trip.is_two_way or not trip.weight for trip in self.od):
            raise InputError("A trip goes one way, with a demand above 0, as in “A > B 10”.")
        return self

    @property
    def names(self) -> list[str]:
        return [node.name for node in self.nodes]

    @property
    def is_ours(self) -> bool:
        return self.em == "ours" and self.task == "repairs"

    @property
    def journeys(self) -> tuple[Edge, ...]:
        """The trips that EM is run for."""
        if not self.od and len(self.nodes) > 1:
            return (Edge(tail=self.names[0], head=self.names[-1]),)
        return self.od if self.task == "repairs" else self.od[:1]

    @property
    def arcs(self) -> list[tuple[int, str, str]]:
        """Each directed edge's number among `edges`, its tail and its head."""
        return [
            (number, *ends)
            for number, edge in enumerate(self.edges)
            for ends in [(edge.tail, edge.head), (edge.head, edge.tail)][: 1 + edge.is_two_way]
        ]

    def picked(self, kind: str) -> int | None:
        """Return the number of the picked edge ("e") or node ("n"), if one is."""
        number, count = int(self.pick[1:]), len(self.edges if kind == "e" else self.nodes)
        return number if self.pick[0] == kind and number < count else None

    def problem(self) -> Problem:
        """Each edge is a road, and the problem's edges are the `arcs`."""
        numbers, trips = self.names.index, self.journeys
        roads = np.array([arc[0] for arc in self.arcs], np.int64)
        table = np.array([(e.weight, e.repaired, 0, e.cost) for e in self.edges], np.float64)
        table[np.isnan(table[:, 1]) | (self.task == "path"), 1::2] = np.inf
        return Problem(
            nodes=np.array([(node.across, -node.down) for node in self.nodes]) * 25,
            node_names=tuple(self.names),
            tails=np.array([numbers(arc[1]) for arc in self.arcs]),
            heads=np.array([numbers(arc[2]) for arc in self.arcs]),
            edge_roads=roads,
            costs=table[:, 2:],
            weights=np.where(np.isnan(table), np.inf, table)[roads, :2],
            origins=np.array([numbers(trip.tail) for trip in trips]),
            destinations=np.array([numbers(trip.head) for trip in trips]),
            demands=np.array([trip.weight if self.task == "repairs" else 1 for trip in trips]),
            budget=self.funds,
            name="Your graph",
        )

    def edited(self, name: str, value: str) -> Self:
        """Also takes the drawing's edits, such as ("join", "0,2") and ("weight.3", "7")."""
        field, _, number = name.partition(".")
        nodes, edges, names = list(self.nodes), list(self.edges), self.names
        if field == "add":
            letter = next(letter for letter in ascii_uppercase if letter not in names)
            return self.but(nodes=[*nodes, (letter, *value.split(","))], pick=f"n{len(nodes)}")
        if field == "join":
            tail, head = (nodes[int(end)] for end in value.split(","))
            length = np.hypot(tail.across - head.across, tail.down - head.down)
            edge = Edge(tail=tail.name, head=head.name, weight=max(1, round(length / 10)))
            return self.but(edges=[*edges, edge], pick=f"e{len(edges)}")
        if field == "remove":
            is_edge, place = value[0] == "e", int(value[1:])
            (edges if is_edge else nodes).pop(place)
            kept = {node.name for node in nodes}
            edges, trips = ([e for e in es if {e.tail, e.head} <= kept] for es in (edges, self.od))
            return self.but(nodes=nodes, edges=edges, od=trips, pick="e0")
        if field in ("tail", "head"):
            first, *others = self.od or self.journeys
            # Choosing the other end turns the trip round.
            turned = (
                {"tail": first.head, "head": first.tail} if value in dict(first).values() else {}
            )
            return self.but(od=[first.but(**turned | {field: value}), *others])
        if field == "edges":
            pasted = self.but(edges=value, nodes=(), od=(), pick="e0")
            is_same = set(pasted.names) == {end for arc in self.arcs for end in arc[1:]}
            return self.but(edges=value) if is_same else pasted
        if not number:
            return self.but(**{name: value})
        place = int(number)
        if field == "move":
            return self.but(nodes=_put(nodes, place, (names[place], *value.split(","))))
        if field == "name":
            return self._renamed(place, value.strip())
        changes: dict[str, object] = {field: value or (None if field == "repaired" else "")}
        if field == "way":
            ends = {"tail": edges[place].head, "head": edges[place].tail} if value == "back" else {}
            changes = {"is_two_way": value == "both", **ends}
        return self.but(edges=_put(edges, place, edges[place].but(**changes)))

    def _renamed(self, place: int, name: str) -> Self:
        if not re.fullmatch(NAME, name):
            raise InputError("A node's name has up to 16 letters, digits or spaces.")
        old, *position = self.nodes[place]
        edges, trips = (
            [e.but(**{end: name for end in ("tail", "head") if getattr(e, end) == old}) for e in es]
            for es in (self.edges, self.od)
        )
        nodes = _put(list(self.nodes), place, (name, *position))
        return self.but(nodes=nodes, edges=edges, od=trips)


def _put(items: list[Any], place: int, item: object) -> list[Any]:
    items[place] = item
    return items


@functools.lru_cache(maxsize=32)
def _laid_out(names: tuple[str, ...], ends: tuple[tuple[str, str], ...]) -> tuple[Node, ...]:
    # The last node is where the trip goes: one that the first can reach, and best a dead end.
    graph = nx.DiGraph(ends)
    reached = nx.descendants(graph, names[0])
    last = max(reversed(names), key=lambda name: (name in reached, not graph.out_degree(name)))
    names = (*(name for name in names if name != last), last)
    numbers = np.array([[names.index(name) for name in pair] for pair in ends])
    points = readable_layout(numbers, len(names))
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    # A long thin graph is not stretched to the whole height.
    reach = np.maximum(points.max(axis=0), 0.25 * points.max() + 1e-9)
    places = (points / reach * (0.44 - 0.004 * max(map(len, names)), 0.41) + 0.5) * (WIDTH, HEIGHT)
    return tuple(Node(n, round(x), round(y)) for n, (x, y) in zip(names, places, strict=True))
