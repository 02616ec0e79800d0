"""Damage from a raster of water depths, a mask, or classes that the user explains."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.errors import InputError
from spdm_core.reading.gis.rasters import Readings, picture_error, read_raster
from spdm_core.reading.headings import suggests
from spdm_core.reading.meanings import coded_column, given_for, given_values
from spdm_core.reading.notes import Caution, Note
from spdm_core.reading.numbers import NO_DATA_MARKS, parse_number
from spdm_core.reading.questions import Answer, Question
from spdm_core.reading.source import Source
from spdm_core.reading.table import ReadOptions, as_cell
from spdm_core.reading.units import DEPTH
from spdm_core.scenario.hazards.damage_words import DAMAGE, UNSAID, level_of
from spdm_core.scenario.hazards.depth_overlay import Canvas
from spdm_core.scenario.hazards.parse_depth import (
    DEEPEST_PLAUSIBLE_M,
    IN_METRES,
    MOST_CLASSES,
    ask_if_not_depths,
    ask_if_too_deep,
    depth_note,
    look_like_classes,
    unit_from_name,
)
from spdm_core.scenario.model.damage import CLOSED, Damage
from spdm_core.scenario.model.flood_damage import CLOSING_DEPTH_M, Exposure
from spdm_core.wording import counted

NO_OVERLAP = "does not overlap the roads. Check its area and its coordinate system."
# What `ReadOptions.values` calls a raster's cells.
CELLS, THRESHOLD = "value", ">NUMBER"
# A severity is drawn in the shade of this much water, for each of its steps.
_SHADE_M = 0.25
# A sketch with so few different depths need have no dry cell.
_FEW_DEPTHS = 4
# A mask's wet cells are taken to be as deep as a drawn flood.
_MASK = "1 m"
_ABOVE = re.compile(r">\s*(-?\d+\.?\d*)")


def raster_damage(exposure: Exposure, source: Source, options: ReadOptions) -> Damage:
    network, samples = exposure.network, exposure.samples
    canvas = Canvas(network, samples.points)
    everywhere = np.vstack([samples.points, canvas.points])
    readings = read_raster(source, network.unflat(everywhere), network.geographic, options)
    count, notes = len(samples.roads), list(readings.notes)
    if not readings.inside[:count].any():
        raise InputError(NO_OVERLAP)
    if outside := len(np.unique(samples.roads[~readings.inside[:count]])):
        note = (
            f"The raster leaves {outside:,} of {counted(len(network.roads), 'road')} wholly or "
            "partly outside it; there they count as dry."
        )
        cure = "Use a raster that covers them, or crop the network."
        notes.append(Caution(note, cure, code="roads_outside_raster", count=outside))
    names = [name for name in ("band", readings.description, source.name, source.stem) if name]
    in_band = DEPTH.named(readings.unit) or DEPTH.unit_in(readings.unit or readings.description)
    unit = options.units.get("depth") or in_band
    if not (levels := _by_thresholds(readings, options, names)):
        unit = unit or unit_from_name(source.stem)
        levels = _levels(readings, unit, options, names, notes)
        if "depth" not in options.units and not given_for(options, CELLS, "severity", *names):
            _ask_if_doubtful(readings, source, levels[1], count, unit)
    severities, depths = levels
    covered = np.flatnonzero(readings.inside[:count])
    exposure.add_water(covered, severities[covered], depths[covered])
    damage = exposure.damage()
    if depths.any() or not severities.any():
        notes.append(depth_note(exposure.depths_m, unit or "m"))
    deep = readings.values[(depths >= CLOSING_DEPTH_M) | (severities == CLOSED)]
    between = deep.min(initial=np.inf), deep.max(initial=-np.inf)
    return replace(
        damage,
        _floods=partial(_are_between, between, source, network.geographic, options),
        kind="flood",
        overlay=canvas.overlay((depths + _SHADE_M * severities)[count:] * canvas.fading),
        notes=(*notes, *damage.notes),
    )


def _are_between(
    bounds: tuple[float, float],
    source: Source,
    geographic: bool,
    options: ReadOptions,
    places: Floats,
) -> Bools:
    values = read_raster(source, places, geographic, options).values
    return (values >= bounds[0]) & (values <= bounds[1])


def _by_thresholds(
    readings: Readings, options: ReadOptions, names: list[str]
) -> tuple[Ints, Floats] | None:
    """Read a raster whose values the user explained as in {">0.5": "closed"}."""
    keys = [key for key in given_for(options, CELLS, *names) if _ABOVE.fullmatch(key)]
    severities, depths = np.zeros(len(readings.values), np.int64), np.zeros(len(readings.values))
    meanings = given_values(CELLS, keys, DAMAGE, options, *names) if keys else {}
    for key in sorted(keys, key=lambda key: float(key[1:])):
        severity, depth = level_of(meanings[key])
        cells = (readings.values > float(key[1:])) & (readings.values < 1e20)
        severities[cells], depths[cells] = max(severity, 0), np.nan_to_num(depth)
    return (severities, depths) if keys else None


def _levels(
    readings: Readings, unit: str | None, options: ReadOptions, names: list[str], notes: list[Note]
) -> tuple[Ints, Floats]:
    """Return each cell's severity and its depth in metres. No data is dry."""
    stored, metres = readings.stored, DEPTH.sizes[unit or "m"]
    values = np.where((readings.values > 0) & (readings.values < 1e20), readings.values, 0)
    distinct, counts = np.unique(stored[abs(stored) < 1e20], return_counts=True)
    says_depth = bool(unit) or any(suggests(name, "depth") for name in names)
    is_mask = distinct[distinct > 0].tolist() == [255] and not says_depth
    marks = [] if is_mask else _undeclared_marks(readings, values, metres)
    values[np.isin(stored, marks)] = 0
    if readings.has_palette and len(distinct) > MOST_CLASSES + 2 and not unit:
        raise picture_error()
    # One whole number closes its roads, whether it is a class or so many metres.
    is_classed, wet = not unit and look_like_classes(values), np.unique(stored[values > 0])
    is_mask |= is_classed and wet.tolist() == [1]
    is_doubted = is_classed and len(wet) > 1 and (not says_depth or "class" in str(names).lower())

    said = [parse_number(value, ".") for value in given_for(options, CELLS, "severity", *names)]
    is_listed = np.isin(distinct, [*marks, *(number for number in said if number is not None)])
    is_listed |= (is_mask or is_doubted) & (distinct >= 0)
    numbers = {as_cell(number): number for number in distinct[is_listed].tolist()}
    severities, depths = np.zeros(len(values), np.int64), values * metres

    def known(text: str) -> str | None:
        if text not in numbers:
            return DAMAGE.known(text)
        if numbers[text] in marks or not numbers[text]:
            return UNSAID if numbers[text] else "intact"
        return _MASK if is_mask else None

    listed = dict(zip(numbers, counts[is_listed].tolist(), strict=True))
    vocabulary = replace(DAMAGE, known=known)
    meanings = coded_column(CELLS, listed, vocabulary, options, *names).meanings if listed else {}
    if unknown := [text for text in numbers if meanings[text] is None]:
        text = "The raster holds only a few whole numbers, which may be classes."
        raise Question(text, DAMAGE.answer(CELLS, unknown), IN_METRES)
    for text, number in numbers.items():
        severity, depth = level_of(meanings[text] or UNSAID)
        severities[stored == number], depths[stored == number] = (
            max(severity, 0),
            np.nan_to_num(depth),
        )
        if number in marks or (number and is_mask):
            taken = meanings[text] or "no-data"
            notes.append(Note(f"Took the raster's {text} as {taken}.", code="cells_taken"))
    return severities, depths


def _undeclared_marks(readings: Readings, values: Floats, metres: float) -> list[float]:
    """Return the values that stand for no data, though the file does not declare them."""
    wet, marks = np.unique(readings.stored[values > 0]), []
    while len(wet) and wet[-1] in NO_DATA_MARKS:
        # A true depth would be a plausible one, with others close below it.
        is_limit = readings.is_whole_numbers and wet[-1] in (255, 32767, 65535)
        deepest_m = values[readings.stored == wet[-1]].max() * metres
        if (deepest_m < DEEPEST_PLAUSIBLE_M and not is_limit) or (wet[:-1] > 0.9 * wet[-1]).any():
            break
        marks.append(float(wet[-1]))
        wet = wet[:-1]
    return marks


def _ask_if_doubtful(
    readings: Readings, source: Source, depths_m: Floats, on_roads: int, unit: str | None
) -> None:
    """A flood has dry ground beside it, and thins out towards that. Levels and shaking do not."""
    if not len(wet := np.unique(depths_m[depths_m > 0])):
        return
    names = readings.description, source.stem
    above = Answer("Close roads above a value", {"values": {CELLS: {THRESHOLD: "closed"}}}, True)
    ask_if_not_depths(*names, others=[above])
    # Among a few values, the shallow ones may be missing by chance.
    shore_m, fault = 1 if len(wet) > MOST_CLASSES else 3, ""
    if readings.unit and not DEPTH.named(readings.unit) and not DEPTH.unit_in(readings.unit):
        fault = f"The band's unit, {readings.unit!r}, is not one of depth."
    elif any(suggests(name, "depth") for name in names):
        pass
    elif depths_m[readings.inside].all() and len(wet) > _FEW_DEPTHS:
        fault = "The raster has no dry cell near the roads, so it may hold shaking or water levels."
    elif len(wet) > 1 and wet[0] > max(shore_m, wet[-1] / 3):
        fault = f"The raster's water is nowhere under {wet[0]:,.1f} m, so it may hold water levels."
    if fault:
        raise Question(f"{fault} Give a map of depths.", above, IN_METRES)
    # A model's river may be very deep under a few of the roads.
    if not unit and (near := depths_m[:on_roads][depths_m[:on_roads] > 0]).size:
        ask_if_too_deep(np.percentile(near, [90]))
