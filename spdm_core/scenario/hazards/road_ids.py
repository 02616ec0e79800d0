"""Finding roads by the ids that a report gives: their own, or their nodes'."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from spdm_core.networks.model.network import MADE_UP, Network
from spdm_core.networks.model.tags import listed
from spdm_core.reading.table import as_label
from spdm_core.reading.text import folded
from spdm_core.scenario.model.making.division import whole_roads

_Index = dict[str, set[int]]


def ids_like(network: Network, heading: str) -> Iterable[str]:
    """A network may have several kinds of id; the table's heading tells which it means."""
    own = (cells for name, cells in network.columns.items() if folded(name) == folded(heading))
    return network.columns.get(heading) or next(own, None) or network.roads["id"]


def id_keys(cell: str) -> list[str]:
    """Overpass and editors write a way's number as way/7 or w7."""
    return [re.sub(r"^(?:way/|w(?=\d{4}))(\d+)$", r"\1", as_label(part)) for part in listed(cell)]


def with_own_id(by_id: _Index, cell: str) -> set[int]:
    found = [by_id.get(key, set()) for key in id_keys(cell)] or [set()]
    return set.intersection(*found) or set.union(*found)


def index_of(cells: Iterable[str], keys_of: Callable[[str], Iterable[str]]) -> _Index:
    roads: _Index = {}
    for road, cell in enumerate(cells):
        for key in filter(None, keys_of(cell)):
            roads.setdefault(key, set()).add(road)
    return roads


def pair_index(network: Network) -> dict[frozenset[str], set[int]]:
    """Index roads by their two nodes, looking through any that spdm added between them."""
    ends = network.ends
    is_added = np.array([label.startswith(MADE_UP) for label in network.node_ids])
    is_added &= np.bincount(ends.ravel(), minlength=len(is_added)) == 2
    wholes = whole_roads(network, is_added).tolist()
    nodes: dict[int, set[str]] = {}
    for road, side in np.argwhere(~is_added[ends]).tolist():
        nodes.setdefault(wholes[road], set()).add(network.node_ids[ends[road, side]])
    index: dict[frozenset[str], set[int]] = {}
    for road, whole in enumerate(wholes):
        index.setdefault(frozenset(nodes.get(whole, ())), set()).add(road)
    return index
