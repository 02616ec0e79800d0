"""A saved file is made of named parts, so that what several scenarios share is written once."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Annotated, Any, TypeVar, cast

import numpy as np
from pydantic import AfterValidator, BaseModel, Field, GetPydanticSchema

from spdm_core.arrays import Floats, Ints
from spdm_core.errors import InputError
from spdm_core.problem.problem_file import Index, Number, padded
from spdm_core.reading.json_files import checked as checked
from spdm_core.reading.notes import Caution, Note, Param

Thing = TypeVar("Thing")
Fields = dict[str, Any]
Amount = Annotated[Number, Field(ge=0, le=1e15)]
Coordinate = Annotated[Number, Field(ge=-1e12, le=1e12)]
Point = tuple[Coordinate, Coordinate]
Bounds = tuple[Coordinate, Coordinate, Coordinate, Coordinate]


def read_as(saved: Any, convert: Callable[[Any], Any] = lambda value: value) -> GetPydanticSchema:
    """Annotate a field that is checked as the type that it is `saved` as, and then converted."""
    return GetPydanticSchema(lambda _, schema: schema(Annotated[saved, AfterValidator(convert)]))


def _as_points(pairs: Sequence[Point]) -> Floats:
    """Like `np.array`, in a third of the time."""
    return np.fromiter(itertools.chain.from_iterable(pairs), np.float64).reshape(-1, 2)


Points = Annotated[Floats, read_as(Annotated[list[Point], Field(min_length=1)], _as_points)]
Indices = Annotated[Ints, read_as(list[Index], partial(np.array, dtype=np.int64))]
# JSON has no infinity, so it is saved as null.
Times = Annotated[Floats, read_as(list[Amount | None], lambda own: padded([own], len(own))[0])]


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


def require(holds: object, place: str, fault: str) -> None:
    if not holds:
        raise InputError(f"{place} {fault}. The file is damaged; save it again.")


class _NotePart(BaseModel):
    text: str
    code: str = ""
    params: dict[str, Param] = {}
    # Only a warning has one.
    cure: str | None = None

    def note(self) -> Note:
        # A file may give a parameter any name, but these are the note's own.
        params = {k: v for k, v in self.params.items() if k not in ("self", "text", "cure", "code")}
        kind = Note if self.cure is None else Caution
        return kind(self.text, self.cure or "", code=self.code, **params)


Notes = Annotated[
    tuple[Note, ...], read_as(tuple[Annotated[_NotePart, AfterValidator(_NotePart.note)], ...])
]


def notes_fields(notes: Iterable[Note]) -> list[Fields]:
    return [vars(own) | ({} if isinstance(own, Caution) else {"cure": None}) for own in notes]
