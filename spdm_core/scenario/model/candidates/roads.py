"""Candidates as the last roads of a network, whose table then has the columns `price` and `days`.

A facility that may be closed stands at the end of a spur, a road that takes no time.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from spdm_core.arrays import Floats
from spdm_core.networks.model.network import GROUND, MADE_UP, Lines, Network
from spdm_core.reading.notes import Note
from spdm_core.scenario.model.layer import Layer, OnRoads, Point
from spdm_core.scenario.model.making.division import with_more_roads

# Each is its road's class.
LINK, SITE, FLOODED = "new link", "new site", "flooded facility"
ACTION_NAMES = {LINK: "Build", SITE: "Open", FLOODED: "Keep open"}
ROLES = ("links", "sites")
# An assumption, where the user gives none.
USUAL_DAYS = 1.0
# A spur needs some length to be found again by where it lies.
_LEAST_SPUR_M = 3.0


class Candidate(NamedTuple):
    """`line` runs from the node `start` to the node `end`; a spur has only its facility's place."""

    kind: str
    name: str
    price: float
    line: tuple[Point, ...]
    start: int
    end: int = -1
    minutes: float = 0.0
    days: float = USUAL_DAYS
    need: str = ""


class Candidates(NamedTuple):
    rows: tuple[Candidate, ...]
    notes: tuple[Note, ...] = ()


class Priced(Layer):
    """A layer with costs, which are in the scenario's currency."""

    def converted(self, exchange_rate: float) -> Self:
        raise NotImplementedError


class CandidateLayer(Priced, OnRoads[Candidates]):
    """Links or sites."""


def prices_of(network: Network) -> Floats:
    """Return each road's price: NaN unless it is a candidate, and `inf` if it is not on offer."""
    return network.roads.reindex(columns=["price"]).to_numpy(np.float64)[:, 0]


def with_candidates(network: Network, candidates: Sequence[Candidate]) -> Network:
    """Spurs come first, and end at new nodes in their order."""
    spurs = [own for own in candidates if own.kind != LINK]
    places = network.flat(np.reshape([own.line[0] for own in spurs], (-1, 2)))
    gaps = places - network.flat(network.nodes[[own.start for own in spurs]])
    places[np.linalg.norm(gaps, axis=1) < _LEAST_SPUR_M] += 2 * _LEAST_SPUR_M
    nodes, count = np.vstack([network.nodes, network.unflat(places)]), len(network.nodes)
    table = pd.DataFrame(candidates)
    table.loc[: len(spurs) - 1, "end"] = count + np.arange(len(spurs))
    curves = [
        np.vstack([nodes[own.start], *own.line[1:-1], nodes[end]])
        for own, end in zip(candidates, table["end"], strict=True)
    ]
    starts, points = np.cumsum([0, *map(len, curves)]), np.vstack(curves)
    lines = Lines(starts, points, np.full(len(points), GROUND, network.lines.levels.dtype))
    # With no lanes, a road has no repair bill and takes no days of its own.
    roads = table[["start", "end", "name", "price", "days"]].assign(
        forward_s=60.0 * table["minutes"],
        backward_s=60.0 * table["minutes"],
        length_m=lines.lengths_m(network.geographic) * (table["kind"] == LINK),
        lanes=0.0,
        highway=table["kind"],
        id=MADE_UP + table["kind"] + " " + table["name"],
        paved=True,
    )
    longer = replace(
        network,
        nodes=nodes,
        node_ids=[*network.node_ids, *(f"{MADE_UP}site{n}" for n in range(count, len(nodes)))],
        roads=pd.concat([network.roads, roads], ignore_index=True),
        lines=Lines(
            np.append(network.lines.starts, network.lines.starts[-1] + starts[1:]),
            np.vstack([network.lines.points, points]),
            np.append(network.lines.levels, lines.levels),
        ),
        columns={name: [*cells, *[""] * len(roads)] for name, cells in network.columns.items()},
    )
    # A link may end at the edge of the map, which must not move.
    vars(longer)["plane"] = network.plane
    return with_more_roads(network, longer)
