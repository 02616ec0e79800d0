"""The TNTP format of the Transportation Networks collection: links, nodes and trips."""

import re
from dataclasses import replace

import numpy as np

from spdm_core.errors import InputError
from spdm_core.networks.assembly import assemble
from spdm_core.networks.edge_list import raw_network, read_places
from spdm_core.networks.network import Network
from spdm_core.reading.source import Source
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.reading.text import decode, leading_text

_FOOT = 0.3048


def is_tntp(source: Source) -> bool:
    return bool(re.search(r"<(NUMBER OF|TOTAL OD|END OF META)", leading_text(source.data), re.I))


def _data_lines(text: str) -> list[tuple[int, str]]:
    lines = (line.partition("~")[0].strip() for line in text.splitlines())
    return [(n, line) for n, line in enumerate(lines, start=1) if line and line[0] != "<"]


def _stated(text: str, key: str) -> int | None:
    found = re.search(rf"<{key}>\s*(\d{{1,9}})", text, re.IGNORECASE)
    return int(found[1]) if found else None


def network_from_tntp(source: Source, options: ReadOptions) -> Network:
    """Read links, with free-flow times in minutes. Nodes below FIRST THRU NODE are zones."""
    text, _ = decode(source.data, options.encoding)
    rows = [(number, line.replace(";", " ").split()) for number, line in _data_lines(text)]
    for number, cells in rows:
        if len(cells) < 5 or not (cells[0].isdecimal() and cells[1].isdecimal()):
            raise InputError(
                f"line {number} is not a link: it needs two nodes, a capacity, a length and a "
                "free-flow time. Give the _net file here, and the _trips file as trips."
            )
    if (stated := _stated(text, "NUMBER OF LINKS") or len(rows)) > len(rows) or not rows:
        raise InputError(f"announces {stated} links but has {len(rows)}. Copy the file again.")
    positions = {"from": 0, "to": 1, "minutes": 4}
    cells_by_name = {name: [cells[at] for _, cells in rows] for name, at in positions.items()}
    table = Table(cells_by_name, [number for number, _ in rows], decimal=".")
    table.found = {"from": "from", "to": "to", "time": "minutes"}
    places = read_places(_as_node_table(source.node_file()), options)
    if places.positions and not places.geographic:
        feet = {label: place * _FOOT for label, place in places.positions.items()}
        places = replace(places, positions=feet, notes=(*places.notes, "Took their unit as feet."))
    raw = raw_network(table, places, source.stem.removesuffix("_net"), directed=True)
    first_through = _stated(text, "FIRST THRU NODE") or 1
    zones = np.flatnonzero([int(label[:12]) < first_through for label in raw.node_ids])
    notes = [f"No route may pass through the {len(zones)} zones."] * bool(len(zones))
    return assemble(replace(raw, zones=zones, notes=(*raw.notes, *notes)))


def _as_node_table(source: Source | None) -> Source | None:
    if source is None or not source.name.lower().endswith(".tntp"):
        return source
    rows = [line.replace(";", " ").split() for _, line in _data_lines(decode(source.data)[0])]
    body = [",".join(cells[:3]) for cells in rows if cells and cells[0].isdecimal()]
    return Source(source.name, "\n".join(["node,x,y", *body]).encode())


def trips_table(source: Source) -> Table:
    """Read a _trips file as a table of origin, destination and people."""
    cells: dict[str, list[str]] = {"origin": [], "destination": [], "people": []}
    places, origin = [], None
    for number, line in _data_lines(decode(source.data)[0]):
        if heading := re.fullmatch(r"origin\s+(\d+)", line, re.IGNORECASE):
            origin = heading[1]
            continue
        for entry in filter(str.strip, line.split(";")):
            destination, colon, people = entry.partition(":")
            if origin is None or not colon:
                raise InputError(
                    f"line {number} is not 'destination : trips;' under an 'Origin' line. "
                    "Give the _trips file here."
                )
            for name, cell in zip(cells, (origin, destination, people), strict=True):
                cells[name].append(cell.strip())
            places.append(number)
    return Table(cells, places, decimal=".", found={name: name for name in cells})
