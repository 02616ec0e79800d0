"""Candidate links and sites: their rows in a user's file, and where they join the roads."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
import shapely
from pydantic import BaseModel, ConfigDict, Field

from spdm_core import limits
from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.networks.model.basemap import FACILITY_KINDS
from spdm_core.networks.model.network import Network
from spdm_core.reading import headings
from spdm_core.reading.formats import format_of
from spdm_core.reading.gis import layer_choice
from spdm_core.reading.gis.layers import single_parts
from spdm_core.reading.gis.points import Points, read_points, table_points
from spdm_core.reading.notes import Note, about
from spdm_core.reading.source import Source, opened
from spdm_core.reading.table import ReadOptions
from spdm_core.reading.table_files import read_table
from spdm_core.scenario.demand.facility_rows import need_in
from spdm_core.scenario.model.candidates.facilities import Amount
from spdm_core.scenario.model.candidates.roads import LINK, SITE, USUAL_DAYS, Candidate
from spdm_core.scenario.model.layer import Point
from spdm_core.scenario.snapping.nearest_road import Roadside, positions_on, shapes_on
from spdm_core.wording import length


class Offer(BaseModel):
    """A site, whose `line` is one point, or a link."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    name: Annotated[str, Field(min_length=1)]
    cost: Amount
    line: Annotated[tuple[Point, ...], Field(min_length=1)]
    minutes: Amount = 0.0
    days: Amount = USUAL_DAYS
    need: str = ""


def read_offers(
    network: Network, file: Source, options: ReadOptions, *, are_links: bool
) -> tuple[list[Offer], tuple[Note, ...]]:
    with opened(file) as source:
        if are_links:
            rows = _links(network, source, options)
        else:
            rows = read_points(source, headings.SITES, options, layer_choice.SITES, network.place)
        rows = rows.only(np.flatnonzero(rows.table.where(options)))
        table, noun = rows.table, "Link" if are_links else "Site"
        limits.check(len(table), limits.CANDIDATES, "links or sites", "Keep the likeliest.")
        amounts = ["cost", "minutes"][: 1 + are_links]
        table.require(*amounts)
        columns: dict[str, Any] = {n: table.numbers(n, least=0, required=True) for n in amounts}
        columns["days"] = np.nan_to_num(table.numbers("days", least=0), nan=USUAL_DAYS)
        columns["name"] = [name or f"{noun} {n}" for n, name in enumerate(table.texts("name"), 1)]
        columns["need"] = [need_in(cell, FACILITY_KINDS) for cell in table.texts("need")]
        if are_links:
            columns["line"] = list(map(_one_line, shapes_on(network, rows, "links")))
        else:
            places = positions_on(network, rows, "sites")
            columns["line"] = [[own] if np.isfinite(own).all() else [] for own in places.tolist()]
        if [] in columns["line"]:
            fault = "is not one line" if are_links else "has no position"
            raise InputError(f"{table.place(columns['line'].index([]))} {fault}. Correct it.")
        cells = zip(*columns.values(), strict=True)
        offers = [Offer(**dict(zip(columns, row, strict=True))) for row in cells]
    return offers, tuple(about(source.name, note) for note in table.account())


def _links(network: Network, source: Source, options: ReadOptions) -> Points:
    """A table may give the coordinates of each link's two ends."""
    if format_of(source) == "table":
        table = read_table(source, headings.LINKS, options)
        if table.has("x", "y", "end x", "end y"):
            ends = [table_points(table, f"{e}x", f"{e}y", options.crs) for e in ("", "end ")]
            pairs = np.stack([own.positions for own in ends], axis=1)
            lines = [shapely.LineString(own) if np.isfinite(own).all() else None for own in pairs]
            return Points(ends[0].positions, table, ends[0].geographic, np.array(lines, object))
    rows = read_points(source, headings.LINKS, options, layer_choice.LINKS, network.place)
    if rows.shapes is None:
        raise InputError("has points, but a link is a line. Give lines, or both ends of each.")
    return rows


def _one_line(shape: Any) -> list[list[float]]:
    parts = single_parts(shapely.line_merge([shape]))[0]
    return shapely.get_coordinates(parts).tolist() if len(parts) == 1 else []


def ends_of(offers: Sequence[Offer]) -> Floats:
    return np.reshape([(own.line[0], own.line[-1]) for own in offers], (-1, 2))


def on_roads(
    network: Network, offers: Sequence[Offer], snap_m: float, *, are_links: bool
) -> tuple[Candidate, ...]:
    """Join each end to the road beside it, as a facility would be."""
    if not offers:
        return ()
    found, candidates = Roadside(network).snapped(ends_of(offers), snap_m), []
    ends, metres = found.nodes.reshape(-1, 2).tolist(), found.metres_away.reshape(-1, 2).max(axis=1)
    kind = LINK if are_links else SITE
    for own, (start, end), far in zip(offers, ends, metres.tolist(), strict=True):
        if far > snap_m:
            where = f"is over {length(snap_m)} from any road. Move it, or check its coordinates"
            raise InputError(f"{'An end of ' * are_links}{own.name!r} {where}.")
        if are_links and start == end:
            raise InputError(f"Both ends of {own.name!r} join the roads at one place. Move one.")
        figures = own.minutes, own.days, own.need
        candidates.append(Candidate(kind, own.name, own.cost, own.line, start, end, *figures))
    return tuple(candidates)
