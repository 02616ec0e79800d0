"""Choosing among a file's layers, by their kind of shape and their names."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from spdm_core.errors import InputError
from spdm_core.reading.meanings import record_layers
from spdm_core.reading.notes import Note, listing
from spdm_core.reading.questions import Answer, Question

_MOST_OFFERED = 6


class Wanted(NamedTuple):
    """The kinds of shape, best first, and patterns in the names of likely and unlikely layers."""

    shapes: tuple[str, ...]
    likely: str
    unlikely: str = "$^"


ROADS = Wanted(
    ("Line",),
    "road|street|highway|edge|link|segment|transport|^lines$|^ways$",
    "rail|water|river|stream|hydro|canal|boundar|contour|power|pipe|path|foot|cycle|coast",
)
HAZARD = Wanted(
    ("Polygon", "Line", "Point"),
    "flood|damage|depth|inund|hazard|observed|block|clos|slide",
    r"interest|(^|[\W_])aoi$|footprint|boundar|admin|study|building|hydro"
    "|analy[sz](is|ed)|cloud|permanent|(pre|non|not).?flood|no.?data|domain|defen[cs]e|shelter"
    "|census|district|ward|parcel|land.?use|built.?up",
)
PEOPLE = Wanted(("Point", "Polygon"), "origin|pop|people|village|settle|home|house", "destin|facil")
FACILITIES = Wanted(("Point", "Polygon"), "destin|facil|hospital|clinic|health|shelter", "origin")
BRIDGES = Wanted(("Point", "Line", "Polygon"), "bridge|struct")
DISTRICTS = Wanted(("Polygon",), r"district|ward|admin|adm\d|boundar|neighbo")
LINKS = Wanted(("Line",), "link|ferr|candidate")
SITES = Wanted(("Point", "Polygon"), "site|candidate")
NODES = Wanted(("Point",), "node|junction|vert")


class _Merit(NamedTuple):
    has_shapes: bool
    is_possible: bool
    is_likely: bool
    has_best_shape: bool


def choose_layer(
    shapes: Mapping[str, str], chosen: str | None, wanted: Wanted, notes: list[Note]
) -> str:
    """`shapes` gives each layer's kind of geometry."""
    record_layers(shapes)
    if not shapes or (chosen and chosen not in shapes):
        raise InputError(f"has no such map layer. It has: {', '.join(shapes) or 'none'}.")

    def merit(name: str) -> _Merit:
        return _Merit(
            has_shapes=any(shape in shapes[name] for shape in (*wanted.shapes, "Unknown")),
            is_possible=not re.search(wanted.unlikely, name.lower()),
            is_likely=bool(re.search(wanted.likely, name.lower())),
            has_best_shape=wanted.shapes[0] in shapes[name],
        )

    name = chosen or max(shapes, key=merit)
    best = merit(name)
    # "Flood" is in the name of much that is no flood, so it rules out no other layer of areas.
    rivals = [
        other
        for other, own in zip(shapes, map(merit, shapes), strict=True)
        if own[:3] == best[:3] or (wanted is HAZARD and own.is_possible and own.has_best_shape)
    ]
    if len(rivals) > 1 and not chosen:
        raise which_layer("layers", rivals)
    if len(shapes) > 1:
        text = f"Read the layer {name!r}, of: {', '.join(shapes)}."
        notes.append(Note(text, code="layer_read", layer=name))
    return name


def which_layer(nouns: str, names: Sequence[str]) -> Question:
    answers = (Answer(f"Read {name}", {"layer": name}) for name in names[:_MOST_OFFERED])
    return Question(f"has several {nouns} that could be meant: {listing(names)}.", *answers)
