"""People from a population raster, such as WorldPop's or GHSL's."""

import re

import numpy as np
import shapely

from spdm_core.arrays import Bools, Floats, Ints, group_sums
from spdm_core.networks.model.basemap_shapes import middles
from spdm_core.networks.model.network import Network
from spdm_core.networks.model.samples import Samples
from spdm_core.reading.gis.rasters import Cells, read_cells
from spdm_core.reading.headings import suggests
from spdm_core.reading.notes import Caution, Note
from spdm_core.reading.numbers import NO_DATA_MARKS
from spdm_core.reading.questions import Question, unit_answer
from spdm_core.reading.source import Source
from spdm_core.reading.table import ReadOptions
from spdm_core.reading.units import PEOPLE
from spdm_core.scenario.demand.count_column import which_density
from spdm_core.scenario.demand.town_edge import Squares, TownEdge
from spdm_core.scenario.snapping.nearest_road import check_placed
from spdm_core.scenario.snapping.street_joins import (
    StreetJoins,
    Streets,
    in_reach,
)
from spdm_core.wording import counted, people

# In a larger cell, a few mapped homes would draw the people of whole unmapped streets.
_BLOCK_M = 150
_MUCH_UNCOVERED = 0.02
_DEPTHS = re.compile(r"flood|depth|hazard|inundat", re.IGNORECASE)
# WorldPop marks its densities "pd".
_DENSITIES = {
    "km2": r"(^|_)pd_|(/|per[ _]?)(sq[ _]?)?km|km\^?-2",
    "ha": r"(/|per[ _]?)h(a|ectare)\b",
}


def people_in_raster(
    network: Network, source: Source, options: ReadOptions, snap_m: float
) -> tuple[StreetJoins, Floats, list[Note]]:
    """Return where each part of a cell joins the streets, its people who count, and the notes."""
    check_placed(network)
    edge = TownEdge(network, snap_m)
    frame = edge.surroundings.envelope
    around = shapely.get_coordinates(shapely.segmentize(frame, frame.length / 80))
    samples = (streets := Streets(network)).samples
    floor_m2, homes = network.basemap.floor_m2, np.zeros((0, 2))
    if len(floor_m2):
        homes = middles(network.basemap.buildings, network)[floor_m2 > 0]
    ring, asked = network.unflat(around), network.unflat(np.vstack([samples.points, homes]))
    cells, count = read_cells(source, ring, asked, network.geographic, options), len(samples.roads)
    notes = [
        *cells.notes,
        *_coverage_warnings(samples, cells.covered[:count]),
    ]
    scale = _people_in_cell(source, cells, options, notes)
    counts, spots = _counts(cells, notes) * scale, network.flat(cells.positions)
    town = edge.count(
        Squares(spots, cells.side_m), counts, unread=cells.beyond and cells.beyond * scale
    )
    in_town = counts * town.shares
    if cells.share == 1 and cells.side_m <= _BLOCK_M:
        in_town = _housed(in_town, cells.holding[count:], floor_m2[floor_m2 > 0])
        spots = np.vstack([spots, homes])
    joins = streets.joins(spots[in_town > 0], snap_m)
    kept, left_out = in_reach(joins, in_town[in_town > 0], snap_m, town.notes)
    is_all = cells.beyond is not None and not round(counts.sum() + cells.beyond - kept.sum())
    part = "all that it holds" if is_all else "those of its people who live among the roads"
    summary = Note(
        f"{source.name} gives {people(kept.sum())}: {part}.",
        code="people_from_raster",
        file=source.name,
        people=kept.sum(),
    )
    return joins, kept, [summary, *left_out, *notes]


def _housed(counts: Floats, cells: Ints, floor_m2: Floats) -> Floats:
    """Share each cell's people among its mapped homes. Return the cells', then the homes'."""
    counts, cells = np.append(counts, 0), cells % (len(counts) + 1)
    cell_m2 = group_sums(cells, floor_m2, len(counts))
    return np.append((counts * (cell_m2 == 0))[:-1], counts[cells] * floor_m2 / cell_m2[cells])


def _coverage_warnings(samples: Samples, covered: Bools) -> list[Note]:
    outside = group_sums(samples.roads, samples.lengths * ~covered, samples.roads.max() + 1)
    if (share := outside.sum() / samples.lengths.sum()) < _MUCH_UNCOVERED:
        return []
    count = int(np.count_nonzero(outside))
    return [
        Caution(
            f"{share:.0%} of the roads' length, on {counted(count, 'road')}, lies outside the "
            "raster, so nobody lives there.",
            "If people do, use a raster of the whole town, or crop the roads to it.",
            code="roads_outside_population",
            count=count,
            share=share,
        )
    ]


def _people_in_cell(source: Source, cells: Cells, options: ReadOptions, notes: list[Note]) -> float:
    """Return how many people a value of 1 stands for: a density goes by its cell's area."""
    said, unit = f"{source.name} {cells.description}", options.units.get("people")
    if not unit and _DEPTHS.search(said) and not suggests(said, "people"):
        answer = unit_answer("Its cells count people", "people", "count")
        raise Question("seems to be a flood map, by its name. Give it as the hazard.", answer)
    unit = unit or next((u for u, form in _DENSITIES.items() if re.search(form, said, re.I)), None)
    # Meta's maps of "density" hold counts.
    if not unit and suggests(said, "density"):
        raise which_density("may hold densities, by its name.")
    if unit in (None, "count"):
        return 1.0
    text = f"Took the raster as people for each {unit}, and counted them by its cells' area."
    notes.append(Note(text, code="densities_counted", unit=unit))
    return float(cells.side_m**2 / cells.share / PEOPLE.sizes[unit or "km2"])


def _counts(cells: Cells, notes: list[Note]) -> Floats:
    """Nobody lives where a file marks no data with a value that it does not declare."""
    counts, values = cells.values * cells.share, np.unique(cells.values)
    is_apart = len(values) > 1 and values[-1] > 2 * values[-2]
    if is_apart and values[-1] >= 255 and values[-1] in NO_DATA_MARKS:
        text = f"Took {values[-1]:.0f} as no-data, though the file does not declare it so."
        notes.append(Note(text, code="no_data_assumed"))
        counts[cells.values == values[-1]] = 0
    return counts
