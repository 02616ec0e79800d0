"""A picture of what was read from a file, so that a user can check it before accepting it."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from markupsafe import Markup

from spdm_core.analysis.metrics.districts import district_table
from spdm_core.arrays import Bools
from spdm_core.networks.model.basemap_shapes import frame_of, packed_areas, valid
from spdm_core.networks.model.network import Network
from spdm_core.problem.result import Result
from spdm_core.publishing.resources import svg
from spdm_core.publishing.resources.colours import Palette
from spdm_core.publishing.resources.templates import rendered
from spdm_core.publishing.static_map.sheet import Sheet
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.model.damage import SEVERITIES, Damage
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.trips import Trips
from spdm_core.wording import counted, percent

_WIDTH, _HEIGHT = 1000, 560
_MAIN_ROADS = ("motorway", "trunk", "primary", "secondary")
# The least share connected of each shade.
_CONNECTED = {
    "All connected": 1 - 1e-9,
    "From 95%": 0.95,
    "From 85%": 0.85,
    "From 70%": 0.7,
    "Under 70%": -1.0,
}
# What is drawn, its words in the legend, and its colour.
_Layer = tuple[str, str, str]


@dataclass(frozen=True)
class ImportMap:
    """A PNG picture, and its legend as {words with their count: colour}."""

    png: bytes
    legend: dict[str, str]

    def html(self, meaning: str) -> Markup:
        png = b64encode(self.png).decode()
        return rendered("picture", png=png, legend=self.legend, meaning=meaning)


def network_map(network: Network, palette: Palette) -> ImportMap:
    sheet, roads, dropped = Sheet(network), network.roads, network.surroundings.dropped
    is_main = roads["highway"].str.startswith(_MAIN_ROADS).to_numpy(np.bool_)
    one_way = np.isinf(roads[["forward_s", "backward_s"]].to_numpy(np.float64)).any(axis=1)
    apart = svg.line(sheet.curves(dropped), palette.cut_off, sheet.stroke) if dropped else ""
    layers = [
        (apart, f"{len(dropped):,} dropped, as not joined", palette.cut_off),
        _roads(sheet, ~is_main, palette.muted, 1, counted((~is_main).sum(), "minor road")),
        _roads(sheet, is_main, palette.ink, 2.2, counted(is_main.sum(), "main road")),
        _roads(sheet, one_way, palette.flood, 1.2, f"{one_way.sum():,} one-way"),
    ]
    return _finished(sheet, palette, "", layers)


def damage_map(network: Network, damage: Damage, palette: Palette) -> ImportMap:
    sheet, levels = Sheet(network), damage.severities
    colours = palette.main_road, *palette.damage
    layers = [
        _roads(sheet, levels == n, colour, 1.8 if n else 1, f"{(levels == n).sum():,} {name}")
        for n, (name, colour) in enumerate(zip(SEVERITIES, colours, strict=True))
    ]
    under = sheet.water(damage.overlay) + sheet.outlines(damage.overlay, palette.flood)
    return _finished(sheet, palette, under, layers)


def trips_map(network: Network, trips: Trips, palette: Palette) -> ImportMap:
    sheet, people = Sheet(network), np.bincount(trips.origins, trips.head_counts, 1)
    homes = np.flatnonzero(people)
    ends = np.union1d(trips.facilities, trips.destinations[trips.destinations >= 0])
    largest = np.clip(500 / np.sqrt(len(homes) + 1), 12, 50)
    radii = np.maximum(largest * np.sqrt(people[homes] / (people.max() or 1)), 5)
    end_radius = np.clip(170 / np.sqrt(len(ends) + 1), 7, 24)
    who = f"{trips.in_words(people.sum())}, at {counted(len(homes), 'node')}"
    layers: list[_Layer] = []
    for nodes, sizes, words, colour in (
        (homes, radii, who, palette.travel[1]),
        (ends, np.full(len(ends), end_radius), counted(len(ends), "destination"), palette.hazard),
    ):
        places = sheet.place(network.flat(network.nodes[nodes]))
        dots = (svg.dot(x, y, size, colour) for (x, y), size in zip(places, sizes, strict=True))
        layers.append(
            (svg.element("g", *dots, stroke=palette.paper, stroke_width=2), words, colour)
        )
    under = svg.line(sheet.roads(np.arange(len(network.roads))), palette.main_road, sheet.stroke)
    return _finished(sheet, palette, under, layers)


def candidate_map(scenario: Scenario, palette: Palette) -> ImportMap:
    network, count = scenario.network, len(scenario.candidates)
    sheet, is_closed = Sheet(network), scenario.damage.speed_kept == 0
    is_offered = np.isin(np.arange(len(is_closed)), scenario.candidates)
    layers = [
        _roads(sheet, ~is_closed, palette.main_road, 1, "Open"),
        _roads(sheet, is_closed, palette.damage[-1], 1, "Closed"),
        _roads(
            sheet, is_offered, palette.accent, 9, counted(count, "link or site", "links and sites")
        ),
    ]
    return _finished(sheet, palette, "", layers)


def district_map(scenario: Scenario, palette: Palette, result: Result | None = None) -> ImportMap:
    """With a plan, shade each district by its share connected, and name the worst first."""
    network, shares = scenario.network, dict[str, float]()
    if result:
        shares = dict(district_table(scenario, result)[["district", "share_connected"]].to_numpy())
    sheet, paths = Sheet(network), [""] * len(_CONNECTED)
    frame, names = frame_of(network, None), []
    for name, shape in sorted(scenario.districts, key=lambda own: shares.get(own.name, 1)):
        area = valid(shapely.transform([shape], network.flat))
        if (part := area[0].intersection(frame)).is_empty:
            continue
        share = shares.get(name, 1)
        shade = next(n for n, least in enumerate(_CONNECTED.values()) if share >= least)
        paths[shade] += "M0 0" + sheet.shapes(packed_areas(area, network)[0])
        middle = sheet.place(np.array(part.point_on_surface().coords[0]))
        names.append((name if share == 1 else f"{name} {percent(share)}", middle))
    colours, words = (*palette.minutes, palette.cut_off), list(_CONNECTED)
    words[0] = words[0] if result else counted(len(names), "district")
    edge = {"stroke": palette.ink, "stroke_width": 3, "stroke_opacity": 0.5, "fill_opacity": 0.8}
    layers = [
        (path and svg.area(path, colour, **edge), own, colour)
        for path, own, colour in zip(paths, words, colours, strict=True)
    ]
    under = svg.line(sheet.roads(np.arange(len(network.roads))), palette.muted, sheet.stroke)
    letter = round(17 * max(sheet.size / (_WIDTH, _HEIGHT)))
    return _finished(sheet, palette, under, layers, *sheet.labels(names, letter))


@cached_on_first_argument(maxsize=2)
def district_figure(outcome: Outcome, palette: Palette) -> Markup:
    """Return nothing if there are no districts."""
    if not outcome.scenario.districts:
        return Markup()
    picture = district_map(outcome.scenario, palette, outcome.result)
    return picture.html("Map of the share connected in each district")


def _roads(sheet: Sheet, chosen: Bools, colour: str, weight: float, words: str) -> _Layer:
    path = sheet.roads(np.flatnonzero(chosen))
    return path and svg.line(path, colour, max(3, 1.3 * sheet.stroke) * weight), words, colour


def _finished(
    sheet: Sheet, palette: Palette, under: str, layers: Sequence[_Layer], *over: str
) -> ImportMap:
    picture = sheet.picture(under, *(drawn for drawn, _, _ in layers), *over)
    legend = {words: colour for drawn, words, colour in layers if drawn}
    return ImportMap(svg.png(_WIDTH, _HEIGHT, palette.paper, picture), legend)
