"""Which roads hold a bridge, the Hazus class of each, and how fragile that class is.

The curves are FEMA's for highway bridges, without its factors for skew and spans.
"""

import re

import numpy as np
from scipy.special import ndtr

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.errors import InputError
from spdm_core.networks.model.network import MIXED, Network
from spdm_core.reading.notes import Caution, Note, listing
from spdm_core.scenario.model.making.division import whole_roads
from spdm_core.wording import counted

_CLASS_COUNT = 28
_DISPERSION = 0.6
# The shaking in g at which half of the bridges have at least slight, moderate, extensive and
# complete damage, and the classes HWB1 to HWB28 that it holds for.
_MEDIANS_G = {
    (0.40, 0.50, 0.70, 0.90): (1,),
    (0.60, 0.90, 1.10, 1.70): (2,),
    (0.80, 1.00, 1.20, 1.70): (3, 4, 28),
    (0.25, 0.35, 0.45, 0.70): (5, 12, 17, 24),
    (0.30, 0.50, 0.60, 0.90): (6, 13, 18, 25),
    (0.50, 0.80, 1.10, 1.70): (7, 14, 19),
    (0.35, 0.45, 0.55, 0.80): (8, 20),
    (0.60, 0.90, 1.30, 1.60): (9, 21),
    (0.60, 0.90, 1.10, 1.50): (10, 22),
    (0.90, 0.90, 1.10, 1.50): (11, 16, 23),
    (0.75, 0.75, 0.75, 1.10): (15, 26, 27),
}
_BY_CLASS = {number: medians for medians, numbers in _MEDIANS_G.items() for number in numbers}
_TABLE = np.array([_BY_CLASS[number] for number in range(1, _CLASS_COUNT + 1)])
ASSUMED = "assumed"
CLASS_NAMES = tuple(f"HWB{number}" for number in range(1, _CLASS_COUNT + 1))
# Our assumption: a short bridge is one span, and a longer one is old, simply supported concrete.
_SHORT_M, _SHORT_CLASS, _LONG_CLASS = 30.0, 3, 5
_CLASS = re.compile(r"(HWB[ ._-]?(?:GS\.)?)?(\d{1,2})(?:\.0)?", re.IGNORECASE)


def state_chances(classes: Ints, shaking_g: Floats) -> Floats:
    """Return (bridges, 5): the chance of no, slight, moderate, extensive and complete damage.

    P(a state or worse) = Φ(ln(shaking / the state's median) / 0.6).

    Args:
        classes: each bridge's class, from 1 to 28.
        shaking_g: the spectral acceleration at 1 s at each bridge, in g.
    """
    with np.errstate(divide="ignore"):
        or_worse = ndtr(np.log(shaking_g[:, None] / _TABLE[classes - 1]) / _DISPERSION)
    return np.asarray(abs(np.diff(or_worse, axis=1, prepend=1, append=0)))


def bridge_classes(network: Network, choice: str | None) -> tuple[Ints, list[Note]]:
    """Return each road's class, with 0 where it has no bridge, and notes on where they came from.

    Args:
        network: the roads.
        choice: a class for every bridge, such as "HWB7"; a column of the network; or "assumed".
            By default, a column that holds such classes if there is one.
    """
    choice = choice or next(iter(class_columns(network)), ASSUMED)
    is_placed, is_unplaced = network.bridge_m > 0, _holds_unplaced_structure(network)
    is_short = is_placed & ~is_unplaced & (network.bridge_m <= _SHORT_M)
    classes = np.where(is_short, _SHORT_CLASS, _LONG_CLASS) * (is_placed | is_unplaced)
    how = (
        f"are assumed: HWB{_SHORT_CLASS} (one span) up to {_SHORT_M:.0f} m long, and otherwise "
        f"HWB{_LONG_CLASS} (old, simply supported concrete)"
    )
    if choice in network.columns:
        given = _from_column(network, choice)
        given *= _one_piece_of_each(network, np.flatnonzero(given))
        rest = int(((given == 0) & (classes > 0)).sum())
        how = f"come from the column {choice}" + (f". The other {rest:,} {how}" if rest else "")
        classes, is_unplaced = np.where(given > 0, given, classes), is_unplaced & (given == 0)
    elif number := _number(choice):
        classes, how = number * (classes > 0), f"are all taken as HWB{number}"
    elif choice != ASSUMED:
        raise InputError(
            f"The bridge class {choice!r:.40} is neither HWB1 to HWB{_CLASS_COUNT}, {ASSUMED!r}, "
            f"nor a column of the network. Its columns: {listing(list(network.columns)) or 'none'}."
        )
    notes: list[Note] = [Note(f"The bridges' classes {how}.", code="bridge_classes", choice=choice)]
    if count := int((is_unplaced & ~is_placed).sum()):
        notes.append(
            Caution(
                f"On {counted(count, 'road')}, the network does not say which part is a bridge "
                "or tunnel. Each was taken to hold a long bridge, and is priced as a plain road.",
                "Load the OpenStreetMap data itself.",
                code="bridges_unplaced",
                count=count,
            )
        )
    return classes, notes


def class_columns(network: Network) -> list[str]:
    """Return the network's columns that hold classes such as HWB5."""
    return [
        name
        for name, cells in network.columns.items()
        if any(cell.strip().upper().startswith("HWB") and _number(cell) for cell in set(cells))
    ]


def _holds_unplaced_structure(network: Network) -> Bools:
    roads, first = network.lines.segments()
    return _one_piece_of_each(network, np.unique(roads[network.lines.levels[first] == MIXED]))


def _one_piece_of_each(network: Network, pieces: Ints) -> Bools:
    """A road that was divided still holds one bridge: where it is marked, or its longest piece."""
    lengths = network.roads["length_m"].to_numpy(np.float64)
    ranked = pieces[np.lexsort((-lengths[pieces], -network.bridge_m[pieces]))]
    kept = ranked[np.unique(whole_roads(network)[ranked], return_index=True)[1]]
    return np.isin(np.arange(len(lengths)), kept)


def _from_column(network: Network, column: str) -> Ints:
    cells = [cell.strip() for cell in network.columns[column]]
    numbers = {cell: _number(cell) for cell in set(cells)}
    if unknown := sorted(c for c, number in numbers.items() if not number and c not in ("", "0")):
        raise InputError(
            f"The column {column} holds {listing(unknown):.100}, which is no Hazus class. Use "
            f"HWB1 to HWB{_CLASS_COUNT}, and leave the cell empty where the class is unknown."
        )
    return np.array([numbers[cell] for cell in cells], np.int64)


def _number(text: str) -> int:
    """Return the class that a text names, or 0."""
    found = _CLASS.fullmatch(text.strip())
    return int(found[2]) if found and int(found[2]) <= _CLASS_COUNT else 0
