"""The crews' work orders: each one's stretches, street by street, on a page of its own."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
from markupsafe import Markup

from spdm_core import wording
from spdm_core.analysis.metrics import headings
from spdm_core.analysis.metrics.place_names import bearing, place_names, road_names
from spdm_core.analysis.narrative.provenance import credit_line, provenance_line
from spdm_core.analysis.programme.packages import packages_of
from spdm_core.analysis.programme.programme import Programme
from spdm_core.arrays import Ints, group_starts
from spdm_core.networks.model.network import Network
from spdm_core.publishing.charts.tables import html_table
from spdm_core.publishing.resources import svg
from spdm_core.publishing.resources.colours import LIGHT
from spdm_core.publishing.resources.templates import rendered
from spdm_core.publishing.static_map.sheet import Sheet

# A map reaches at least this far around the work, so that it shows the streets nearby.
_SURROUNDINGS_M = 200
_BADGE_RADIUS, _LETTER = 46, 50
_MOST_BADGES = 30


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    """Roads of one street, end to end, that a crew does in a row with one action.

    Attributes:
        junctions: what the places at its two ends are called.
    """

    street: str
    action: str
    roads: Ints
    junctions: tuple[str, str]


@dataclass(frozen=True, eq=False)
class Stretch:
    """What a crew does on one package before it moves on, in order."""

    package: int
    tasks: list[Task]

    @property
    def roads(self) -> Ints:
        return np.concatenate([task.roads for task in self.tasks])


def work_orders(programme: Programme) -> dict[int, list[Stretch]]:
    """Return each crew's stretches in order, by the crew's number from 1."""
    scenario, jobs = programme.outcome.scenario, programme.jobs
    network, actions, roads = scenario.network, programme.actions, jobs.index.to_numpy()
    streets = dict(zip(roads.tolist(), road_names(scenario, roads), strict=True))
    junctions = _Junctions(network)

    def stretch(package: int, own: list[int]) -> Stretch:
        tasks = [
            Task(
                street=streets[run[0]],
                action=scenario.action_name(run[0], actions[run[0]]),
                roads=np.array(run),
                junctions=junctions.between(first, last, run[0]),
            )
            for run, first, last in junctions.runs(own, actions)
        ]
        return Stretch(package, tasks)

    packages = jobs["package"].to_dict()
    return {
        crew: [
            stretch(package, list(own))
            for package, own in groupby(roads[jobs["crew"] == crew].tolist(), packages.__getitem__)
        ]
        for crew in sorted(set(jobs["crew"].tolist()))
    }


class _Junctions:
    """Where a network's roads meet."""

    def __init__(self, network: Network) -> None:
        self._network, self._names = network, network.roads["name"].to_numpy()
        self._ends = network.roads[["start", "end"]].to_numpy(np.int64)
        self._meeting = np.argsort(self._ends.ravel(), kind="stable") // 2
        self._starts = group_starts(self._ends.ravel(), len(network.nodes))

    def runs(self, roads: list[int], actions: Ints) -> list[tuple[list[int], int, int]]:
        """Join each road to those just before it that it continues. Each run has its end nodes."""
        runs: list[tuple[list[int], int, int]] = []
        for road in roads:
            ends = self._ends[road].tolist()
            run, first, last = runs[-1] if runs else ([road], -1, -1)
            is_alike = (self._names[road], actions[road]) == (self._names[run[0]], actions[run[0]])
            if is_alike and last in ends:
                runs[-1] = [*run, road], first, sum(ends) - last
            elif is_alike and first in ends:
                runs[-1] = [*run, road], last, sum(ends) - first
            else:
                start, end = ends[::-1] if ends[1] in (first, last) else ends
                runs.append(([road], start, end))
        return runs

    def between(self, first: int, last: int, road: int) -> tuple[str, str]:
        """Name a run's two ends. Where one street meets both, say which is which."""
        start, end = self._name(first, road), self._name(last, road)
        if first == last:
            return start, "Back to the start"
        if start != end:
            return start, end
        way = np.diff(self._network.flat(self._network.nodes[[first, last]]), axis=0)[0]
        return f"The {bearing(-way)} end, at {start}", f"The {bearing(way)} end"

    def _name(self, node: int, road: int) -> str:
        """Call a node on `road` after the street that crosses there, or else by its place."""
        network, met = self._network, self._meeting[self._starts[node] : self._starts[node + 1]]
        if crossing := [name for name in self._names[met] if name not in ("", self._names[road])]:
            return str(crossing[0])
        if not network.geographic:
            return f"Junction {network.node_ids[node]}"
        longitude, latitude = network.nodes[node]
        return f"{latitude:.5f}, {longitude:.5f}"


def work_orders_bytes(programme: Programme) -> bytes:
    """Return the page: for each crew, a map and a list of streets for each of its stretches."""
    scenario = programme.outcome.scenario
    network, lengths = scenario.network, scenario.network.roads["length_m"].to_numpy()
    names = {p.number: f"Package {p.number}: {p.name}" for p in packages_of(programme.outcome)}

    def section(stretch: Stretch) -> dict[str, object]:
        tasks = stretch.tasks
        metres, total = wording.length_parts([lengths[task.roads].sum() for task in tasks])
        columns = {
            "No.": range(1, len(tasks) + 1),
            headings.ROAD: [task.street for task in tasks],
            headings.FROM: [task.junctions[0] for task in tasks],
            headings.TO: [task.junctions[1] for task in tasks],
            "Work": [task.action for task in tasks],
            headings.LENGTH: metres,
            "When": [programme.span(task.roads) for task in tasks],
        }
        return {
            "title": names[stretch.package],
            "size": f"{total}, {programme.span(stretch.roads)}",
            "table": html_table(pd.DataFrame(columns)),
            "map": _map(network, stretch),
        }

    def depot(road: int) -> str:
        if not (depots := np.array(programme.crews.depots, np.int64)).size:
            return ""
        metres = np.linalg.norm(
            network.flat(network.nodes[depots]) - network.midpoints[road], axis=1
        )
        return place_names(scenario, depots[[metres.argmin()]])[0]

    crews = [
        (crew, programme.span(roads), depot(roads[0]), list(map(section, own)))
        for crew, own in work_orders(programme).items()
        for roads in [np.concatenate([stretch.roads for stretch in own])]
    ]
    return rendered(
        "work_orders",
        name=scenario.name,
        crews=crews,
        provenance=provenance_line(scenario),
        geographic=network.geographic,
        credits=credit_line(scenario),
    ).encode()


def _map(network: Network, stretch: Stretch) -> Markup:
    points = network.flat(network.lines.take(stretch.roads).points)
    sheet = Sheet(network, np.vstack([points - _SURROUNDINGS_M, points + _SURROUNDINGS_M]))
    # A long list gets every few of its numbers, which still show the way.
    rows = range(0, len(stretch.tasks), -(-len(stretch.tasks) // _MOST_BADGES))
    badges = [(row + 1, int(stretch.tasks[row].roads[0]), LIGHT.ink) for row in rows]
    return sheet.picture(
        svg.line(sheet.roads(np.arange(len(network.roads))), LIGHT.main_road, 6),
        svg.line(sheet.roads(stretch.roads), LIGHT.series[2], 20),
        sheet.scale_bar(45),
        sheet.numbered(badges, _BADGE_RADIUS, _LETTER),
        class_="stretch",
        role="img",
        aria_label="Map: this stretch, with north at the top",
    )
