"""Damage from a raster of water depths, and a picture of it."""

import io
from dataclasses import replace

import numpy as np
from PIL import Image

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.reading.notes import Caution
from spdm_core.reading.rasters import Readings, read_raster
from spdm_core.reading.source import Source
from spdm_core.reading.table import ReadOptions
from spdm_core.reading.units import DEPTH
from spdm_core.scenario.damage import Damage, Overlay
from spdm_core.scenario.depth_words import DEEPEST_PLAUSIBLE_M, NO_DATA_MARKS, depth_note
from spdm_core.scenario.flood import Exposure
from spdm_core.wording import counted

NO_OVERLAP = "does not overlap the roads. Check its area and its coordinate system."
_PICTURE_SIDE = 900


def raster_damage(
    exposure: Exposure, source: Source, options: ReadOptions, unit: str | None
) -> Damage:
    network, samples = exposure.network, exposure.samples
    low, high = samples.points.min(axis=0), samples.points.max(axis=0)
    margin = 0.1 * (high - low).max() + 10
    low, high = low - margin, high + margin
    width, height = np.ceil(_PICTURE_SIDE * (high - low) / (high - low).max()).astype(int)
    across, down = (np.arange(width) + 0.5) / width, (np.arange(height) + 0.5) / height
    pixels = np.meshgrid(low[0] + across * (high - low)[0], high[1] - down * (high - low)[1])
    everywhere = np.vstack([samples.points, np.column_stack([p.ravel() for p in pixels])])
    readings = read_raster(source, network.unflat(everywhere), network.geographic, options)
    count, notes = len(samples.roads), list(readings.notes)
    if not readings.inside[:count].any():
        raise InputError(NO_OVERLAP)
    if outside := len(np.unique(samples.roads[~readings.inside[:count]])):
        note = (
            f"The raster leaves {outside:,} of {counted(len(network.roads), 'road')} wholly or "
            "partly outside it; there they count as dry."
        )
        notes.append(Caution(note, "Use a raster that covers them, or crop the network."))
    stated = DEPTH.named(readings.unit) or DEPTH.unit_in(readings.unit or readings.description)
    if readings.unit and not (unit or stated):
        note = f"The band's unit, {readings.unit!r}, is not one of depth; took metres."
        notes.append(Caution(note, "Check that it holds depths, and set the unit (--depth-unit)."))
    unit = unit or stated or "m"
    depths = _depths_m(readings, DEPTH.sizes[unit], notes)
    exposure.flood(np.arange(count), np.zeros(count, np.int64), depths[:count])
    (west, south), (east, north) = network.unflat(np.array([low, high])).tolist()
    picture = _picture(depths[count:].reshape(height, width))
    damage = exposure.damage()
    return replace(
        damage,
        overlay=Overlay(image=picture, bounds=(west, south, east, north)),
        notes=(*notes, depth_note(exposure.depths_m, unit), *damage.notes),
    )


def _depths_m(readings: Readings, metres_per_unit: float, notes: list[str]) -> Floats:
    """No data is dry, also where a file marks it with a value that it does not declare."""
    values = np.where((readings.values > 0) & (readings.values < 1e20), readings.values, 0)
    wet = np.unique(readings.stored[values > 0])
    while len(wet) and wet[-1] in NO_DATA_MARKS:
        # A true depth would be a plausible one, with others close below it.
        is_limit = readings.is_whole_numbers and wet[-1] in (255, 32767, 65535)
        is_plausible = values.max() * metres_per_unit < DEEPEST_PLAUSIBLE_M and not is_limit
        if is_plausible or (wet[:-1] > 0.9 * wet[-1]).any():
            break
        note = f"Took the value {wet[-1]:.0f} as no-data, though the file does not declare it so."
        notes.append(Caution(note, "If it stands for water, give those cells a true depth."))
        values[readings.stored == wet[-1]], wet = 0, wet[:-1]
    if readings.is_whole_numbers and wet.tolist() == [1]:
        note = (
            "The raster holds only 0 and 1, as a mask of wet and dry does; 1 was taken as a depth."
        )
        notes.append(Caution(note, "For true costs, use a raster of depths."))
    return values * metres_per_unit


def _picture(depths_m: Floats) -> bytes:
    shades = np.ceil(np.sqrt(depths_m.clip(0, 4) / 4) * 15).astype(np.uint8)
    image = Image.fromarray(shades).convert("P")
    image.putpalette([70, 150, 215] * 16)
    buffer = io.BytesIO()
    image.save(buffer, "PNG", transparency=bytes([0, *range(28, 118, 6)]))
    return buffer.getvalue()
