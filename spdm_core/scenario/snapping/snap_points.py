"""Moving a file's points to nodes, and saying which were left out or moved far."""

import numpy as np

from spdm_core.arrays import Floats, Ints
from spdm_core.errors import InputError
from spdm_core.networks.model.network import Network
from spdm_core.reading.gis.points import Points
from spdm_core.reading.notes import Caution, Note, listing
from spdm_core.reading.table import Table
from spdm_core.scenario.snapping.nearest_road import (
    ADD_STOPS,
    FURTHER,
    Roadside,
    SnappedPoints,
    positions_on,
)
from spdm_core.wording import counted

UNPLACED = -2


def head_counts(table: Table) -> Floats:
    return table.numbers("people", least=0) if table.has("people") else np.ones(len(table))


def nodes_for(network: Network, points: Points, snap_m: float, noun: str, nouns: str) -> Ints:
    """Return the nearer end of the road beside each point, or UNPLACED where none will do."""
    table, positions = points.table, positions_on(network, points, nouns)
    if not (given := np.flatnonzero(np.isfinite(positions).all(axis=1))).size:
        raise InputError(f"has no {noun} with a position. Fill in the coordinates.")
    found = Roadside(network).snapped(positions[given], snap_m)
    nodes, metres = np.full(len(table), UNPLACED), np.full(len(table), np.inf)
    nodes[given], metres[given] = found.nodes, found.metres_away
    is_left = np.zeros(len(table), np.bool_)
    for candidates, why, cure in _refusals(found, given, metres, snap_m):
        if not (rows := candidates[~is_left[candidates]]).size:
            continue
        nodes[rows], is_left[rows] = UNPLACED, True
        if (nodes == UNPLACED).all():
            raise InputError(
                f"has no {noun} that can join the roads, with {len(rows):,} {why}: "
                f"the nearest is {_distance(metres.min())} away. {cure}"
            )
        places = ", ".join(_described(table, rows, metres))
        lost = np.nansum(head_counts(table)[rows])
        in_all = (
            f" ({lost:,.0f} in all, by {table.found['people']!r})" if table.has("people") else ""
        )
        table.notes.append(
            Caution(
                f"Left out {counted(len(rows), noun, nouns)} {why}{in_all}: {places}.",
                cure,
                code="points_left_out",
                count=len(rows),
                reason=why,
                people=lost,
                flag=FURTHER,
            )
        )

    matters = ~is_left[given] & (head_counts(table)[given] > 0)
    moves = metres.copy()
    moves[given] += found.to_node_m
    for suspect, code, why, cure in (
        (
            found.is_far_from_node,
            "moved_along_road",
            "far along a road, perhaps past its damage",
            ADD_STOPS,
        ),
        (
            found.is_on_side_road,
            "moved_from_side_road",
            "whose own road was dropped as a track, a private road or a loop",
            "To drive on tracks and service roads, keep them.",
        ),
    ):
        if (rows := given[suspect & matters]).size:
            places = listing(_described(table, rows, moves))
            table.notes.append(
                Caution(
                    f"Moved {counted(len(rows), noun, nouns)} {why}: {places}.",
                    cure,
                    code=code,
                    count=len(rows),
                )
            )
    farthest = moves[~is_left].max()
    table.notes.append(
        Note(
            f"Moved each {noun} to a node of the road beside it, at most {farthest:,.0f} m.",
            code="points_snapped",
            farthest_m=farthest,
        )
    )
    return nodes


def _refusals(
    found: SnappedPoints, given: Ints, metres: Floats, snap_m: float
) -> tuple[tuple[Ints, str, str], ...]:
    """Return the rows that cannot join the roads, why, and the cure."""
    return (
        (np.flatnonzero(np.isinf(metres)), "with no position", "Fill in the coordinates."),
        (
            given[found.is_stranded],
            "whose own road was dropped, as it does not join the rest",
            "Take a larger area, keep islands, or connect that road.",
        ),
        (
            np.flatnonzero(metres > snap_m),
            f"over {snap_m:,.0f} m from any road",
            "Check the area and the coordinate system, keep tracks, or allow a longer distance.",
        ),
        (
            given[found.is_across_water],
            "with water between them and every road in reach",
            "Keep tracks, or allow a longer distance.",
        ),
        (
            given[found.is_far_from_node & (found.to_node_m > snap_m)],
            "far along a road from any node",
            ADD_STOPS,
        ),
    )


def _described(table: Table, rows: Ints, metres: Floats) -> list[str]:
    farthest_first = rows[np.argsort(-metres[rows], kind="stable")].tolist()
    return [
        f"{table.place(row)} ({_distance(metres[row])})"
        if metres[row] < np.inf
        else table.place(row)
        for row in farthest_first
    ]


def _distance(metres: float) -> str:
    return f"{metres / 1000:,.1f} km"
