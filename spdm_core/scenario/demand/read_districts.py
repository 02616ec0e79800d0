"""Districts from a user's layer of areas."""

import re

import numpy as np
import shapely

from spdm_core import limits
from spdm_core.errors import InputError
from spdm_core.networks.model.basemap_shapes import valid
from spdm_core.networks.model.districts import OUTSIDE, by_name, districts_at
from spdm_core.networks.model.network import Network
from spdm_core.reading import headings
from spdm_core.reading.gis import layer_choice
from spdm_core.reading.gis.points import read_points
from spdm_core.reading.notes import Caution, Note, about, listing
from spdm_core.reading.questions import Question, column_answer
from spdm_core.reading.source import Source, opened
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.scenario.model.layer import Districts
from spdm_core.scenario.snapping.nearest_road import shapes_on
from spdm_core.wording import counted

_NAME = "district"


def read_districts(network: Network, file: Source, options: ReadOptions) -> Districts:
    """Keep those that hold some of the roads."""
    with opened(file) as source:
        rows = read_points(source, headings.DISTRICTS, options, layer_choice.DISTRICTS)
        rows = rows.only(np.flatnonzero(rows.table.where(options)))
        is_area = shapely.get_dimensions(rows.shapes) == 2
        if not is_area.any():
            raise InputError("has no areas. Give the districts' boundaries, as polygons.")
        table, notes = rows.table, list[Note]()
        if not is_area.all():
            text = f"Left out what is no area, in {table.listed(~is_area)}."
            notes.append(Caution(text, "Draw them as polygons.", code="districts_undrawn"))
        rows = rows.only(np.flatnonzero(is_area))
        shapes = shapes_on(network, rows, "districts")
        around = shapely.envelope(shapely.multipoints(network.flat(network.lines.points)))
        is_near = shapely.dwithin(shapely.transform(shapes, network.flat), around, 1000)
        assign_name(rows.table, options)
        names = [
            name or rows.table.place(row).capitalize()
            for row, name in enumerate(rows.table.texts(_NAME))
        ]
        whole = by_name(np.array(names)[is_near].tolist(), list(valid(shapes[is_near])))
        limits.check(len(whole), limits.DISTRICTS, "districts", "Give larger ones.")
        areas = [shapely.transform(district.shape, network.flat) for district in whole]
        numbers = districts_at(areas, np.vstack([network.midpoints, network.flat(network.nodes)]))
        if (numbers == OUTSIDE).all():
            raise InputError("has no district on these roads. Check its coordinate system.")
    used = tuple(whole[number] for number in np.unique(numbers[numbers != OUTSIDE]))
    share = (numbers[: len(network.roads)] != OUTSIDE).mean()
    text = f"{counted(len(used), 'district')}, with {share:.0%} of the roads."
    notes = [Note(text, code="districts_read", count=len(used)), *notes, *rows.table.account()]
    return Districts(used, tuple(about(source.name, note) for note in notes))


def assign_name(table: Table, options: ReadOptions) -> None:
    """Under an unknown heading, the names are the words that tell the most rows apart."""
    if table.has(_NAME) or _NAME in options.columns:
        return
    counts = {
        heading: len(values)
        for heading in table.unread()
        for values in [table.values(heading)]
        if 2 * sum(not re.search(r"\d", cell) for cell in values) > len(values)
    }
    likely = [heading for heading, count in counts.items() if count == max(counts.values())]
    if len({tuple(table.cells[heading]) for heading in likely}) > 1:
        answers = (column_answer(f"Use {heading}", _NAME, heading) for heading in likely[:6])
        raise Question(f"has several columns that may name districts: {listing(likely)}.", *answers)
    if likely and 2 * counts[likely[0]] > len(table):
        table.found[_NAME] = likely[0]
