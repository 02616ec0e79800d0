"""A saved file is made of named parts, so that what several scenarios share is written once."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from pydantic import BaseModel, Field

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.problem.problem_file import Number
from spdm_core.reading.json_files import checked as checked
from spdm_core.reading.notes import Caution, Note, Param

Thing = TypeVar("Thing")
Fields = dict[str, Any]
Amount = Annotated[Number, Field(ge=0, le=1e15)]
Coordinate = Annotated[Number, Field(ge=-1e12, le=1e12)]
Point = tuple[Coordinate, Coordinate]
Line = Annotated[list[Point], Field(min_length=1)]
Bounds = tuple[Coordinate, Coordinate, Coordinate, Coordinate]


class PartWriter:
    """Hands each thing's fields to `store`, which returns their name.

    With the writer of an `earlier` save, what that one stored is not stored again.
    """

    def __init__(self, store: Callable[[Any, Fields], str], earlier: "PartWriter | None" = None):
        self._store = store
        # By the thing's identity: the thing, its name, and the parts that it refers to.
        self._known: dict[int, tuple[Any, str, list[Any]]] = {}
        self._earlier = earlier._known if earlier else {}
        self._referred: list[Any] = []

    @property
    def names(self) -> set[str]:
        return {name for _, name, _ in self._known.values()}

    def put(self, thing: Thing, fields_of: Callable[[Thing], Fields]) -> str:
        self._referred.append(thing)
        if id(thing) in self._earlier:
            self._keep(thing)
        if id(thing) not in self._known:
            outer, self._referred = self._referred, []
            self._known[id(thing)] = thing, self._store(thing, fields_of(thing)), self._referred
            self._referred = outer
        return self._known[id(thing)][1]

    def _keep(self, thing: Any) -> None:
        self._known[id(thing)] = self._earlier[id(thing)]
        for part in self._earlier[id(thing)][2]:
            self._keep(part)


class PartReader:
    """Turns each part that `load` gives into its thing, once.

    Without their layers, scenarios open in half the time, to be solved but not edited or saved.
    """

    def __init__(self, load: Callable[[str], Any], *, with_layers: bool = True) -> None:
        self.load, self.with_layers = load, with_layers
        self._things: dict[tuple[str, str], Any] = {}

    @property
    def names(self) -> set[str]:
        """The parts that could be read."""
        return {name.partition("/")[0] for name, _ in self._things}

    def get(self, name: Any, parse: Callable[..., Thing], *more: Any) -> Thing:
        require(isinstance(name, str), "A part", "has no name")
        if (key := (name, parse.__name__)) not in self._things:
            self._things[key] = parse(self.load(name), *more)
        return cast(Thing, self._things[key])


def as_points(pairs: Sequence[Point]) -> Floats:
    """Like `np.array`, in a third of the time."""
    return np.fromiter(itertools.chain.from_iterable(pairs), np.float64).reshape(-1, 2)


def require(holds: object, place: str, fault: str) -> None:
    if not holds:
        raise InputError(f"{place} {fault}. The file is damaged; save it again.")


class NotePart(BaseModel):
    text: str
    code: str = ""
    params: dict[str, Param] = {}
    # Only a warning has one.
    cure: str | None = None


NoteParts = list[NotePart]


def notes_fields(notes: Iterable[Note]) -> list[dict[str, Any]]:
    return [
        {
            "text": note.text,
            "code": note.code,
            "params": note.params,
            "cure": note.cure if isinstance(note, Caution) else None,
        }
        for note in notes
    ]


def notes_from_parts(parts: Iterable[NotePart]) -> tuple[Note, ...]:
    def note(part: NotePart) -> Note:
        # A file may give a parameter any name, but these are the note's own.
        params = {k: v for k, v in part.params.items() if k not in ("self", "text", "cure", "code")}
        kind = Note if part.cure is None else Caution
        return kind(part.text, part.cure or "", code=part.code, **params)

    return tuple(map(note, parts))
