"""The roles of a road table's columns that no usual heading gives: by their units or values."""

import re
from collections import Counter

import numpy as np

from spdm_core.networks.model import vocabularies
from spdm_core.networks.model.vocabularies import CLASS, DIRECTION, LANES, NOT_BUILT, SURFACE
from spdm_core.reading.headings import is_aside, suggests, yes_means_open
from spdm_core.reading.meanings import (
    Vocabulary,
    coded_column,
    columns_given,
    given_for,
    yes_or_no,
)
from spdm_core.reading.notes import Note, quoted
from spdm_core.reading.numbers import numbers_in
from spdm_core.reading.questions import Answer, Question, column_answer, unit_answer
from spdm_core.reading.schemas import TAG_IDS_FOR_CARS
from spdm_core.reading.table import ReadOptions, Table, as_label
from spdm_core.reading.text import folded
from spdm_core.reading.units import LENGTH, SPEED, TIME

# A heading that no list knows may still show its role, by one of these and a unit.
_BY_UNIT = {
    "length": ("len|dist", LENGTH),
    "time": ("time|duration|^tt|drive|travel|^(mins?|secs?|hrs?)$", TIME),
    "maxspeed": ("speed|mph|kph|kmh", SPEED),
}
_MOST_CLASSES, _MOST_DIRECTIONS = 30, 4
_NOUNS = {"access": "rules for cars", "oneway": "directions", "highway": "classes", "time": "times"}
# These belong to a hazard, or are known to hold something else.
_OF_DAMAGE = re.compile(r"damage|sever|depth|flood|water|hazard|state|cond|^(rp|ev)\d|^[xy][12]$")


def assign_by_unit(table: Table, options: ReadOptions) -> None:
    # Beside OpenStreetMap's "route", "duration" is a ferry's, which its tags give.
    is_ferrys = table.found.get("time") == "duration" and "route" in table.cells
    if is_ferrys and "time" not in options.columns:
        del table.found["time"]
    for role, (pattern, quantity) in _BY_UNIT.items():
        likely = (
            n for n in table.unread() if re.search(pattern, folded(n)) and quantity.unit_in(n)
        )
        if role not in (*options.columns, *table.found) and (heading := next(likely, None)):
            table.found[role] = heading
    # To explain a column's values chooses it, unless the words could be a damage column's.
    for vocabulary in (CLASS, DIRECTION, SURFACE):
        for heading in columns_given(table, vocabulary, options):
            said = {meaning.lower() for meaning in given_for(options, heading).values()}
            if (
                said & set(vocabulary.meanings) - {"closed"}
                and vocabulary.role not in options.columns
            ):
                table.found[vocabulary.role] = heading
    for heading in table.unread():
        access = vocabularies.access_under(heading)
        is_free = not (_OF_DAMAGE.search(folded(heading)) or "access" in options.columns)
        if is_free and heading in columns_given(table, access, options):
            table.found.setdefault("access", heading)


def _free(table: Table, options: ReadOptions) -> dict[str, Counter[str]]:
    names = (
        n for n in table.unread() if not _OF_DAMAGE.search(folded(n)) and not given_for(options, n)
    )
    return {name: table.values(name) for name in names if table.values(name)}


def _likeliest(heading: str, cells: list[str]) -> Vocabulary | None:
    """Return what a column holds, if its heading or any value speaks for that."""
    values, directions = set(cells) - {""}, vocabularies.directions_among(cells, heading)
    is_varied, is_few = len(set(cells)) > 1, len(values) <= _MOST_CLASSES
    is_plain = not is_aside(heading) and is_few
    says_way = any(
        DIRECTION.known(v) in ("forward", "backward") and not yes_or_no(v) for v in values
    )
    is_unbuilt = is_few and any(NOT_BUILT.fullmatch(folded(value)) for value in values)
    is_way = suggests(heading, "oneway") or suggests(heading, "two-way") or (says_way and is_plain)
    is_class = suggests(heading, "kind") or (is_plain and any(map(CLASS.known, values)))
    candidates = [
        (vocabularies.access_under(heading), is_unbuilt or suggests(heading, "access")),
        (SURFACE, is_plain and all(map(SURFACE.known, values))),
        (LANES, "lanes" in folded(heading) and all(map(LANES.known, values))),
        (directions, is_way and is_varied and len(values) <= 2 * _MOST_DIRECTIONS),
        (CLASS, is_class and is_varied and is_few),
    ]
    return next((vocabulary for vocabulary, is_likely in candidates if is_likely), None)


def assign_by_values(table: Table, options: ReadOptions) -> None:
    """Give a role that is unfilled to a column that plainly holds it. Ask about one that may."""
    for heading, values in _free(table, options).items():
        own = _likeliest(heading, table.cells[heading])
        role = own.role if own else "maxspeed"
        if (
            role in options.columns
            or any(table.texts(role))
            or (role == "oneway" and table.has("reverse time"))
        ):
            continue
        none = column_answer("It does not", role, "")
        if own and (column := coded_column(heading, values, own, ReadOptions())).unknown:
            explained = own.answer(heading, column.unknown)
            settings = {"columns": {role: heading}, **explained.settings}
            text = f"{heading!r} holds {quoted(column.unknown)}, which may be {_NOUNS[role]}."
            raise Question(text, explained._replace(settings=settings), none)
        if own or (suggests(heading, "maxspeed") and _speeds_in(values) and not table.has("time")):
            table.found[role] = heading
        elif len(values) > 1 and not table.has("time") and not is_aside(heading):
            speeds = _speeds_in(values)
            if speeds and all(speed >= 10 and speed % 5 == 0 for speed in speeds):
                answer = column_answer("It gives speeds", role, heading)
                raise Question(f"{heading!r} may give the roads' speeds.", answer, none)


def _speeds_in(values: Counter[str]) -> list[float]:
    numbers = numbers_in(re.sub(r"(?i)\s*(mph|km/?h)$", "", value) for value in values)
    return [number for number in numbers if number] if max(numbers, default=0) <= 160 else []


def ask_about_codes(table: Table, options: ReadOptions, roles: list[str]) -> None:
    """Ask about a few codes that nothing explains, where one of `roles` would be guessed."""
    roles = [role for role in roles if role not in options.columns and not any(table.texts(role))]
    for heading, values in _free(table, options).items():
        numbers = numbers_in(values)
        is_flag = all(map(yes_or_no, values)) and len(set(table.cells[heading])) > 1
        are_codes = 1 < len(values) < values.total() and len(values) <= max(values.total() / 2, 3)
        are_codes &= all(number.is_integer() for number in numbers)
        fits = {
            "highway": are_codes and not is_flag and len(values) <= _MOST_CLASSES,
            "oneway": is_flag
            or (are_codes and len(values) <= _MOST_DIRECTIONS and max(numbers, default=0) < 10),
            "time": len(numbers) > 1 and min(numbers) > 0 and not all(map(LANES.known, values)),
        }
        is_other = (
            is_aside(heading) or suggests(heading, "status") or yes_means_open(heading) is not None
        )
        own = _likeliest(heading, table.cells[heading])
        is_other |= options.columns.get(own.role if own else "maxspeed") == ""
        if not is_other and (role := next((role for role in roles if fits[role]), "")):
            raise Question(
                f"{heading!r} holds {quoted(list(values)[:4])}, which may be {_NOUNS[role]}.",
                column_answer("They are", role, heading),
                column_answer("No column holds those", role, ""),
            )


def class_codes(table: Table, options: ReadOptions) -> dict[str, str]:
    """Return a schema's codes for classes. Of osm2pgrouting's two sets, one has priorities."""
    heading, usual = table.found.get("highway", ""), dict(table.schema.words.get("highway", {}))
    if table.schema.name != "pgRouting" or folded(heading) not in ("tagid", "classid"):
        return usual
    if priority := table.heading_like("priority"):
        return TAG_IDS_FOR_CARS if max(numbers_in(table.values(priority)), default=0) > 1 else usual
    ids = set(map(as_label, table.cells[heading])) - set(given_for(options, heading, "highway"))
    if (
        all(re.fullmatch("|".join(TAG_IDS_FOR_CARS), tag) for tag in ids)
        and max(ids, default="") > "108"
    ):
        answers = (
            Answer(
                f"It was made by {file}",
                {"values": {heading: {tag: own.known(tag) for tag in sorted(ids)}}},
            )
            for file, codes in (
                ("mapconfig.xml", usual),
                ("mapconfig_for_cars.xml", TAG_IDS_FOR_CARS),
            )
            for own in [CLASS.with_codes(codes)]
        )
        raise Question(
            f"osm2pgrouting numbers the classes under {heading!r} in two ways.", *answers
        )
    return usual


def speed_unit(table: Table, length_unit: str, options: ReadOptions, *, from_osm: bool) -> str:
    """Return the unit of the plain numbers among the speeds, or "" for km/h by default."""
    heading = table.found.get("maxspeed", "")
    if (unit := options.units.get("speed") or SPEED.unit_in(heading) or "") or not heading:
        return unit
    if length_unit in ("mi", "ft") and folded(heading) != "maxspeed":
        text = f"Took {heading!r} in mph, since the lengths are in {length_unit}."
        table.notes.append(Note(text, code="speed_unit_assumed", column=heading, unit="mph"))
        return "mph"
    speeds = np.array([n for value in table.values(heading) for n in numbers_in([value]) if n > 0])
    if from_osm or len(speeds) < 2:
        return ""
    # Limits in km/h are whole tens. America's in mph mostly end in 5.
    in_tens = speeds * SPEED.sizes["m/s"] / 10
    if (speeds % 1).any() and (abs(in_tens - in_tens.round()) < 0.02).all():
        like, answer = "m/s", unit_answer("They are in m/s", "speed", "m/s")
    elif speeds.max() < 10:
        like, answer = "codes", column_answer("They are no speeds", "maxspeed", "")
    elif speeds.max() <= 80 and not (speeds % 5).any() and (speeds % 10 == 5).mean() > 0.5:
        like, answer = "mph", unit_answer("They are in mph", "speed", "mph")
    else:
        return ""
    usual = unit_answer("They are in km/h", "speed", "km/h")
    raise Question(f"The speeds under {heading!r} look like {like}.", answer, usual)
