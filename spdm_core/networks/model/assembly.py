"""From a reader's raw roads to a network on which every trip has a route."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from spdm_core import limits
from spdm_core.arrays import Bools, Floats, Ints, group_sums, spans
from spdm_core.errors import InputError
from spdm_core.networks.model.basemap_shapes import cut_to_roads
from spdm_core.networks.model.capacities import with_twins_merged
from spdm_core.networks.model.network import TIMES, Lines, Network
from spdm_core.networks.model.tags import FERRY
from spdm_core.reading.notes import Caution, Note, without_code
from spdm_core.wording import counted

MAIN_CLASSES = ("motorway", "trunk", "primary", "secondary", "tertiary")
_SAME_PLACE_M, _MOST_PARALLEL = 1.0, 20
_MUCH_DROPPED = 0.1
# A connected part is large from this share of the largest part's length.
_LARGE_PART = 0.05


def assemble(raw: Network, *, islands: bool = False, traps: bool = False) -> Network:
    """Finish a reader's network, whose road table still has the columns of `tags.describe`."""
    roads, lines = raw.roads, raw.lines
    levels = np.maximum(lines.levels, roads["level"].to_numpy()[lines.owners])
    notes = list(raw.notes)
    if (guessed := float(roads["guessed"].mean())) > 0:
        share = f"{guessed:.0%}" if guessed >= 0.01 else "under 1%"
        notes.append(
            Note(
                f"Guessed the speed of {share} of roads from their class.",
                code="speeds_guessed",
                share=guessed,
            )
        )
    notes += _ferry_warnings(raw)
    table = roads.drop(columns=["level", "guessed"]).reset_index(drop=True)
    network = replace(
        raw, roads=table, lines=lines._replace(levels=levels.astype(np.int8)), notes=tuple(notes)
    )
    limits.check(len(network.edges.tails), limits.EDGES, "edges", "Cut out a smaller area first.")
    return connected_core(network, islands=islands, traps=traps)


def _ferry_warnings(raw: Network) -> list[Note]:
    """A ferry's ramp is often mapped as a service road, without which it leads nowhere."""
    ends = raw.ends
    is_ferry = (raw.roads["highway"] == FERRY).to_numpy(np.bool_)
    stranded = int((np.bincount(ends.ravel())[ends[is_ferry]] == 1).any(axis=1).sum())
    note = f"No road meets one end of {counted(stranded, 'ferry', 'ferries')}."
    cure = "Take a larger area, or keep tracks and service roads."
    return [Caution(note, cure, code="ferries_stranded", flag="--tracks")] if stranded else []


def parts_of(network: Network, connection: Literal["weak", "strong"] = "weak") -> Ints:
    """Number the connected part of each node. A "strong" part heeds the roads' directions."""
    edges, size = network.edges, len(network.nodes)
    links = csr_array((np.ones(len(edges.tails)), (edges.tails, edges.heads)), shape=(size, size))
    return np.asarray(connected_components(links, connection=connection)[1], np.int64)


def unusable_roads(network: Network, *, islands: bool = False) -> tuple[Bools, Bools, Bools]:
    """Mark the loops, the roads in parts that are not kept, and those in one-way traps."""
    starts, ends = network.ends.T
    strong, weak = parts_of(network, "strong"), parts_of(network)
    loops, sizes = starts == ends, np.bincount(strong, minlength=1)
    # The core of each part is its largest strong component. The largest of all comes first.
    by_size = np.lexsort((strong, -sizes[strong]))
    cores = strong[by_size[np.sort(np.unique(weak[by_size], return_index=True)[1])]]
    inner_m = network.roads["length_m"].to_numpy(np.float64) * (
        (strong[starts] == strong[ends]) & ~loops
    )
    metres = group_sums(strong[starts], inner_m, len(sizes))[cores]
    is_large = islands & (metres > _LARGE_PART * metres.max(initial=0))
    is_large[:1] = True
    in_core = np.isin(strong, cores[is_large])
    apart = ~loops & ~np.isin(weak[starts], weak[in_core])
    return loops, apart, ~(in_core[starts] & in_core[ends] | loops | apart)


def connected_core(network: Network, *, islands: bool = False, traps: bool = False) -> Network:
    """Keep the largest part in which every node reaches every other, and say what went.

    With `islands`, keep every large part. With `traps`, keep roads that have no way back.
    """
    loops, apart, trapped = unusable_roads(network, islands=islands)
    trapped &= not traps
    kept = ~(loops | apart | trapped)
    if not kept.any():
        raise InputError(
            "has no connected roads: no two places can each be reached from the other. "
            "Take a larger area, or check the roads' directions and that their ends meet."
        )
    dropped = {
        "loops_dropped": (loops, "with both ends at one node"),
        "islands_dropped": (apart, "cut off from the main network"),
        "one_way_traps_dropped": (trapped, "in one-way traps, with no way in or out"),
    }
    core = network.only(np.flatnonzero(kept))
    notes: list[Note] = [
        Note(f"Dropped {counted(mask.sum(), 'road')} {why}.", code=code, count=mask.sum())
        for code, (mask, why) in dropped.items()
        if mask.any()
    ]
    notes += _loss_warnings(network, core, apart)
    if islands and (count := int(parts_of(core).max()) + 1) > 1:
        text = f"Kept {count} parts that no road joins to each other."
        notes.append(Note(text, code="parts_kept", count=count))
    around = network.surroundings._replace(
        dropped=(*network.surroundings.dropped, *_curves(network, apart | trapped)),
        side_roads=(*network.surroundings.side_roads, *_curves(network, loops)),
    )
    sizes = {"roads": len(core.roads), "nodes": len(core.nodes), "edges": len(core.edges.tails)}
    length = "" if core.is_abstract else f", {core.length_km:,.1f} km"
    text = (
        f"Kept {counted(sizes['roads'], 'road')}: {sizes['nodes']:,} nodes, "
        f"{sizes['edges']:,} directed edges{length}."
    )
    notes.append(Note(text, code="roads_kept").with_params(**sizes, length_km=core.length_km))
    return replace(core, notes=(*network.notes, *notes), surroundings=around)


def _loss_warnings(network: Network, core: Network, apart: Bools) -> list[Note]:
    lost = 1 - core.length_km / (network.length_km or 1)
    note = f"{lost:.0%} of the roads' length does not join the rest both ways, and was dropped."
    cure = "Check that lines meet and one-way directions are right, or take a larger area."
    has_large_part = apart.any() and (apart & ~unusable_roads(network, islands=True)[1]).any()
    if has_large_part:
        cure = "To keep every large part, such as an island, choose islands."
        return [Caution(note, cure, code="much_dropped", share=lost, flag="--islands")]
    return [Caution(note, cure, code="much_dropped", share=lost)] if lost > _MUCH_DROPPED else []


def _curves(network: Network, roads: Bools) -> list[Floats]:
    starts, points, _ = network.lines
    return [points[starts[road] : starts[road + 1]].copy() for road in np.flatnonzero(roads)]


def crop_network(
    network: Network,
    *,
    bounds: tuple[float, float, float, float] | None = None,
    main_roads: bool = False,
) -> Network:
    """Cut a network down to an area, or to its main roads.

    Args:
        network: the roads to choose from.
        bounds: (west, south, east, north) in the network's coordinates. A road stays if both its
            ends are inside.
        main_roads: whether to keep only tertiary roads and larger.

    Returns:
        The largest connected part of what is left, with its nodes and roads numbered afresh.
        A network that has several parts keeps every large one.
    """
    kept = np.ones(len(network.roads), np.bool_)
    if bounds is not None:
        inside = (network.nodes >= bounds[:2]) & (network.nodes <= bounds[2:])
        kept &= inside[network.ends].all(axis=(1, 2))
    if main_roads:
        kept &= network.roads["highway"].str.startswith(MAIN_CLASSES).to_numpy(np.bool_)
    return keep_roads(network, kept)


def keep_roads(network: Network, kept: Bools) -> Network:
    if not kept.any():
        raise InputError("That leaves no road. Choose a larger area, or keep minor roads too.")
    count = (~kept).sum()
    note = Note(f"Cropped away {counted(count, 'road')}.", code="roads_cropped", count=count)
    notes = (*without_code(network.notes, "roads_kept"), note)
    rest = replace(network.only(np.flatnonzero(kept)), notes=notes)
    return cut_to_roads(connected_core(rest, islands=bool(parts_of(network).any())))


def pair_directions(raw: Network, keys: Sequence[Hashable], own_lanes: Bools) -> Network:
    """Merge two rows into a two-way road if they run opposite ways and their `keys` are equal.

    `own_lanes` marks the rows that count only their own direction's lanes.
    """
    times = raw.roads[TIMES].to_numpy(np.float64, copy=True)
    lanes = raw.roads["lanes"].to_numpy(np.float64, copy=True)
    waiting: dict[Hashable, list[int]] = {}
    merged: dict[int, int] = {}
    for row, (start, end) in enumerate(raw.ends.tolist()):
        if twins := waiting.get((end, start, keys[row])):
            twin = merged[row] = twins.pop(0)
            # Each row speaks for its own direction first.
            (ahead, back), (twin_ahead, twin_back) = times[row], times[twin]
            times[twin, 0] = twin_ahead if twin_ahead < np.inf else back
            times[twin, 1] = ahead if ahead < np.inf else twin_back
            if own_lanes[row] and own_lanes[twin]:
                lanes[twin] += lanes[row]
        else:
            waiting.setdefault((start, end, keys[row]), []).append(row)
    roads = raw.roads.assign(forward_s=times[:, 0], backward_s=times[:, 1], lanes=lanes)
    return _merged(replace(raw, roads=roads), merged)


def merge_doubles(raw: Network) -> Network:
    """Make one road of lines that lie on each other, or closing one would leave the other open."""
    roads, firsts = raw.roads, _first_in_same_place(raw)
    rows = np.flatnonzero(firsts != np.arange(len(roads)))
    if not rows.size:
        return raw
    times = roads[TIMES].to_numpy(np.float64, copy=True)
    twins, tails = firsts[rows], roads["start"].to_numpy()
    is_turned = (tails[rows] != tails[twins])[:, None]
    np.minimum.at(times, twins, np.where(is_turned, times[rows, ::-1], times[rows]))
    text = f"Merged {counted(len(rows), 'line')} with another that is drawn in the same place."
    note = Note(text, code="doubles_merged", count=len(rows))
    roads = roads.assign(forward_s=times[:, 0], backward_s=times[:, 1])
    merged = dict(zip(rows.tolist(), twins.tolist(), strict=True))
    return _merged(replace(raw, roads=roads, notes=(*raw.notes, note)), merged)


def _first_in_same_place(raw: Network) -> Ints:
    """Return for each road the first that joins the same nodes along the same line."""
    ends = np.sort(raw.ends, axis=1)
    groups = np.unique(np.column_stack([ends, raw.roads["level"]]), axis=0, return_inverse=True)[1]
    lines, firsts = raw.flat_curves(), np.arange(len(ends))
    left = np.flatnonzero((np.bincount(groups)[groups] > 1) & (ends[:, 0] != ends[:, 1]))
    # Each round takes the first road left in each group, with its doubles.
    for _round in range(_MOST_PARALLEL):
        _, leaders, members = np.unique(groups[left], return_index=True, return_inverse=True)
        leading = left[leaders][members]
        # A map with no scale may be drawn in any unit, so there a share of the length is safer.
        near = np.minimum(_SAME_PLACE_M, shapely.length(lines[left]) / 100)
        is_double = shapely.hausdorff_distance(lines[left], lines[leading]) <= near
        firsts[left[is_double]], left = leading[is_double], left[~is_double]
    return firsts


def _merged(raw: Network, twins: dict[int, int]) -> Network:
    """Remove each row in `twins`. Its twin keeps both ids and names, and cells that differ."""
    ids, names = raw.roads["id"].tolist(), raw.roads["name"].tolist()
    columns = {name: list(cells) for name, cells in raw.columns.items()}
    for cells, joint in ((ids, ";"), (names, " / "), *((own, " | ") for own in columns.values())):
        for row, twin in twins.items():
            if cells[row] != cells[twin]:
                both = (*cells[twin].split(joint), *cells[row].split(joint))
                cells[twin] = joint.join(dict.fromkeys(filter(None, both)))
    kept = np.delete(np.arange(len(ids)), list(twins))
    roads = with_twins_merged(raw.roads, twins).assign(id=ids, name=names)
    return replace(raw, roads=roads, columns=columns).only(kept)


def one_way_roads(roads: pd.DataFrame) -> Bools:
    return np.asarray(np.isinf(roads[TIMES].to_numpy(np.float64)).any(axis=1))


def pieces_of(roads: pd.DataFrame, owners: Ints, lengths: Floats) -> pd.DataFrame:
    """Return a row for each piece, with its share by `lengths` of its owner's metres and time."""
    pieces, lengths = roads.iloc[owners].reset_index(drop=True), lengths + 1e-12
    for column in ("forward_s", "backward_s", "length_m"):
        pieces[column] *= lengths / np.bincount(owners, lengths)[owners]
    return pieces


def split_at_junctions(lines: Lines, keys: Ints, is_junction: Bools) -> tuple[Lines, Ints, Ints]:
    """Cut lines at junctions; `keys` numbers the distinct points, as `is_junction` does.

    Returns the pieces, the line that each came from, and the keys of each piece's two ends.
    """
    is_cut = is_junction[keys]
    is_cut[lines.starts[:-1]] = is_cut[lines.starts[1:] - 1] = True
    cuts = np.flatnonzero(is_cut)
    owners = np.searchsorted(lines.starts, cuts, side="right") - 1
    within = owners[:-1] == owners[1:]
    first, last = cuts[:-1][within], cuts[1:][within]
    _, kept = spans(first, last - first + 1)
    pieces = Lines(
        np.append(0, np.cumsum(last - first + 1)), lines.points[kept], lines.levels[kept]
    )
    return pieces, owners[:-1][within], np.column_stack([keys[first], keys[last]])


def with_ends(roads: pd.DataFrame, ends: Ints) -> pd.DataFrame:
    return pd.concat([pd.DataFrame(ends, columns=["start", "end"]), roads], axis=1)
