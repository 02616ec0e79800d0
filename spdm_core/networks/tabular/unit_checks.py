"""The units of a table's lengths and times, checked against the map and against what cars do."""

import itertools
import re
from dataclasses import dataclass

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.reading.notes import Caution, Note, as_routine
from spdm_core.reading.questions import Question, column_answer, unit_answer
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.reading.text import folded
from spdm_core.reading.units import LENGTH, QUANTITIES, TIME

SET_UNIT = "If that is wrong, set the unit of length or of time."
# The reading that a file offers stands within the wide range; another must fit the narrow one.
_WIDE_DETOUR, _NARROW_DETOUR = (0.7, 2.6), (0.9, 1.55)
_WIDE_KMH, _NARROW_KMH = (2.0, 200.0), (8.0, 130.0)
_SHORTEST_USUAL_M, _LONGEST_ROAD_M = 25.0, 500_000.0
_GUESSES = {"length": ("m", "km", "mi", "ft"), "time": ("s", "min", "h")}
# pgRouting's importers close a direction with a negative cost, or with this one.
_NO_WAY = 1e6


@dataclass
class Measure:
    """A column of lengths or times. A unit that the user or the map has `settled` never changes."""

    role: str
    heading: str
    values: Floats
    unit: str
    is_named: bool
    settled: bool

    @property
    def size(self) -> float:
        return QUANTITIES[self.role].sizes[self.unit]

    @property
    def converted(self) -> Floats:
        """In metres or seconds."""
        return self.values * self.size

    def correct(self, unit: str, evidence: str) -> list[Note]:
        """Change the unit, and return the note on it."""
        earlier, self.unit = self.unit, unit
        note = f"Took {self.heading!r} in {unit}, not {earlier}, {evidence}."
        if unit == earlier:
            return []
        said = {"column": self.heading, "unit": unit, "flag": f"--unit {self.role}={earlier}"}
        return [Caution(note, SET_UNIT, code="unit_corrected", **said)]


def measure(table: Table, role: str, options: ReadOptions, usual: str) -> Measure:
    heading = table.found.get(role, "")
    quantity = QUANTITIES[role]
    named = table.take_units(role, quantity) or quantity.unit_in(heading)
    values = directed_times(table, role) if role == "time" else table.numbers(role, least=0)
    if not named and role not in options.units and re.search(r"[(\[]", heading):
        answers = (unit_answer(f"It is in {unit}", role, unit) for unit in _GUESSES[role])
        raise Question(f"The unit of {heading!r} is not one that spdm knows.", *answers)
    unit = options.units.get(role) or named or usual
    return Measure(role, heading, values, unit, bool(named), role in options.units)


def directed_times(table: Table, role: str) -> Floats:
    """Return a column of times as written, with `inf` where it closes its direction."""
    if not table.has("reverse time"):
        return table.numbers(role, least=0)
    values = table.numbers(role)
    return np.where((values < 0) | (values >= _NO_WAY), np.inf, values)


def typical_ratio(over: Floats, under: Floats) -> float:
    """Return the median ratio where both are given, or NaN."""
    usable = (over > 0) & (under > 0) & np.isfinite(over) & np.isfinite(under)
    return float(np.median(over[usable] / under[usable])) if usable.any() else np.nan


def fit_to_map(lengths: Measure, drawn_m: Floats, geographic: bool, notes: list[Note]) -> bool:
    """Settle the lengths' unit by the distances on the map. Return False if no unit fits them."""
    detour = typical_ratio(lengths.converted, drawn_m)
    fits = np.isnan(detour) or _within(detour, _WIDE_DETOUR)
    if lengths.settled and geographic and not fits:
        note = f"In {lengths.unit}, the lengths are {detour:.3g} times those on the map."
        notes.append(
            Caution(
                note,
                "Check the unit, and the nodes' coordinate system.",
                code="lengths_unlike_map",
                ratio=detour,
            )
        )
    if fits or lengths.settled:
        lengths.settled |= geographic or _median(drawn_m) > _SHORTEST_USUAL_M
        return True
    # Plain coordinates may be in any unit, so they tell only of a gross mistake.
    if not geographic and (lengths.is_named or np.median(drawn_m) < _SHORTEST_USUAL_M):
        return False
    units = _GUESSES["length"] if geographic else ("km", "mi")
    detours = {unit: detour * LENGTH.sizes[unit] / lengths.size for unit in units}
    best = min(detours, key=lambda unit: abs(np.log(detours[unit])))
    if not _within(detours[best], _NARROW_DETOUR):
        return False
    notes += map(as_routine, lengths.correct(best, "as the distances on the map show"))
    lengths.settled = True
    return True


def is_drivable(metres: Floats, times: Measure) -> bool:
    return _within(3.6 * typical_ratio(metres, times.converted), _WIDE_KMH)


def fit_to_speeds(table: Table, lengths: Measure, times: Measure) -> list[Note]:
    """Correct the units that are still open, so that the roads have a car's speed."""
    notes = _drop_copied_lengths(table, times)
    kmh = 3.6 * typical_ratio(lengths.converted, times.converted)
    if np.isnan(kmh):
        return notes + _size_warnings(lengths, times)
    is_tiny = bool(_size_warnings(lengths, times))
    if not _within(kmh, _NARROW_KMH if is_tiny else _WIDE_KMH):
        evidence = f"since cars do not do {_rounded(kmh)} km/h"
        for length, time in _other_readings(lengths, times):
            change = LENGTH.sizes[length] / lengths.size * times.size / TIME.sizes[time]
            if _within(kmh * change, _NARROW_KMH):
                return notes + lengths.correct(length, evidence) + times.correct(time, evidence)
    if _within(kmh, _WIDE_KMH):
        return notes + _size_warnings(lengths, times)
    fault = f"{times.heading!r} in {times.unit} gives the roads a speed of {_rounded(kmh)} km/h"
    if times.settled:
        return [
            *notes,
            Caution(
                f"The column {fault}.", SET_UNIT, code="implausible_speed", column=times.heading
            ),
        ]
    raise Question(
        f"its column {fault}, and no other unit fits.",
        column_answer("Leave the column out", "time", ""),
        unit_answer(f"It is right, in {times.unit}", "time", times.unit),
    )


def _other_readings(lengths: Measure, times: Measure) -> list[tuple[str, str]]:
    """Return pairs of units: those that go against no heading first, then the least changed."""
    both = lengths, times

    typical = _median(lengths.values)

    def is_tiny(unit: str) -> bool:
        return typical * LENGTH.sizes[unit] < _SHORTEST_USUAL_M

    def size_of_change(units: tuple[str, str]) -> tuple[int, bool, bool, int]:
        changed = [m for m, unit in zip(both, units, strict=True) if unit != m.unit]
        return sum(m.is_named for m in changed), is_tiny(units[0]), units[0] == "ft", len(changed)

    first, second = ((m.unit,) if m.settled else (m.unit, *_GUESSES[m.role]) for m in both)
    # Of two mistakes that explain a speed, a time in the wrong unit is the commoner.
    sane = [unit for unit in first if typical * LENGTH.sizes[unit] < _LONGEST_ROAD_M]
    return sorted(itertools.product(sane, second), key=size_of_change)


def _drop_copied_lengths(table: Table, times: Measure) -> list[Note]:
    """A "cost" or "weight" is often only the length again."""
    given = np.isfinite(times.values)
    if times.settled or folded(times.heading) not in ("cost", "weight") or not given.any():
        return []
    own = [cell.lstrip("-") for cell in table.cells[times.heading]]
    for heading, cells in table.cells.items():
        if folded(heading).startswith(("len", "dist", "km")) and cells == own:
            times.values = np.where(given, np.nan, times.values)
            return [
                Note(
                    f"{times.heading!r} repeats {heading!r}, so times come from speeds instead.",
                    code="cost_repeats_length",
                    column=times.heading,
                )
            ]
    return []


def _size_warnings(lengths: Measure, times: Measure) -> list[Note]:
    """Warn of numbers with no stated unit that are too small for a road."""
    has_lengths = not np.isnan(lengths.values).all()
    column, least = (lengths, _SHORTEST_USUAL_M) if has_lengths else (times, 1.0)
    if column.settled or column.is_named or not _median(column.converted) < least:
        return []
    note = (
        f"Took {column.heading!r} in {column.unit}, which makes a typical road only "
        f"{_median(column.values):.3g} {column.unit} long."
    )
    return [Caution(note, SET_UNIT, code="roads_too_short", flag=f"--unit {column.role}=UNIT")]


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def _median(values: Floats) -> float:
    return typical_ratio(values, np.ones(len(values)))


def _within(value: float, bounds: tuple[float, float]) -> bool:
    return bounds[0] <= value <= bounds[1]
