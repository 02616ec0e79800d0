"""The TNTP format of the Transportation Networks collection: links, nodes and trips."""

import re
from dataclasses import replace

import numpy as np

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.networks.model.assembly import assemble, parts_of
from spdm_core.networks.model.network import Network
from spdm_core.networks.tabular.edge_list import raw_network
from spdm_core.networks.tabular.node_positions import Places, read_places
from spdm_core.networks.tabular.unit_checks import typical_ratio
from spdm_core.reading.geography import DEGREES_ASSUMED
from spdm_core.reading.notes import Caution, Note, without_code
from spdm_core.reading.numbers import Number, numbers_in
from spdm_core.reading.schemas import Schema
from spdm_core.reading.source import Source
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.reading.text import decode
from spdm_core.reading.units import LENGTH, TIME, Quantity

_FIELDS = "from", "to", "capacity", "length", "time", "alpha", "beta", "speed", "toll"
_LONGEST_USUAL_MILES = 50


def _data_lines(text: str) -> list[tuple[int, str]]:
    lines = (line.partition("~")[0].strip() for line in text.splitlines())
    return [(n, line) for n, line in enumerate(lines, start=1) if line and line[0] != "<"]


def _stated(text: str, key: str) -> int | None:
    found = re.search(rf"<{key}>\s*(\d{{1,9}})", text, re.IGNORECASE)
    return int(found[1]) if found else None


def network_from_tntp(source: Source, options: ReadOptions) -> Network:
    """Read links, by default in miles and minutes. Nodes below FIRST THRU NODE are zones."""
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
    table, name = _link_table(text, rows), source.stem.removesuffix("_net")
    length_unit, options = _units(table, options)
    places = _placed(read_places(_as_node_table(source.node_file()), options), options)
    raw = raw_network(table, places, name, options, directed=True, usual_units=(length_unit, "min"))
    if places.positions and not raw.geographic:
        raw = _drawn_to_scale(raw)
    first_through = _stated(text, "FIRST THRU NODE") or 1
    zones = np.flatnonzero([int(label[:12]) < first_through for label in raw.node_ids])
    if len(zones):
        note = Note(
            f"No route may pass through the {len(zones)} zones.", code="zones", count=len(zones)
        )
        raw = replace(raw, zones=zones, notes=(*raw.notes, note))
    # An example such as Braess's has no way back from anywhere.
    is_acyclic = len(np.unique(parts_of(raw, "strong"))) == len(raw.nodes)
    return assemble(raw, islands=options.islands, traps=is_acyclic)


def _units(table: Table, options: ReadOptions) -> tuple[str, ReadOptions]:
    """Return the unit of lengths that name none. Lengths that are all alike measure nothing."""
    lengths = table.numbers("length", least=0)
    if table.found["length"] != "length" or "length" in options.units:
        return "mi", options
    if np.ptp(lengths) == 0 and len(lengths) > 2 and np.ptp(table.numbers("time")) > 0:
        del table.found["length"], table.cells["length"]
        return "m", replace(options, units={"time": "min", **options.units})
    unit = "m" if np.median(lengths[lengths > 0]) > _LONGEST_USUAL_MILES else "mi"
    text = f"The file names no unit of length; took {unit}, unless its map says otherwise."
    table.notes.append(Note(text, code="length_unit_assumed", unit=unit))
    return unit, options


def _placed(places: Places, options: ReadOptions) -> Places:
    """A drawing whose corner is at (0, 0), where there is only sea, is not in degrees."""
    points = np.array(list(places.positions.values()))
    if not places.geographic or options.crs or abs(points.min(axis=0)).max() > 0.5:
        return places
    return replace(places, geographic=False, notes=without_code(places.notes, DEGREES_ASSUMED.code))


def _link_table(text: str, rows: list[tuple[int, list[str]]]) -> Table:
    """Name the columns with the units that the file's remarks give them."""
    remarks = " ".join(line for line in text.splitlines()[:40] if "~" in line)

    def heading(pattern: str, quantity: Quantity) -> str:
        said = re.search(rf"(?:{pattern})\s*\(([^)]*)\)", remarks, re.IGNORECASE)
        unit = said and quantity.named(said[1])
        return f"{quantity.name} ({unit})" if unit else quantity.name

    named = {"length": heading("length", LENGTH), "time": heading("time|fftt", TIME)}
    cells = {
        key: [row[at] if row[at:] else "" for _, row in rows] for at, key in enumerate(_FIELDS)
    }
    table = Table(
        cells, [number for number, _ in rows], decimal=".", found={key: key for key in _FIELDS}
    )
    table.schema = Schema("TNTP")
    if _repair_times(table):
        named = {"length": "length (km)", "time": "time (min)"}
        table = table.only(np.flatnonzero(table.numbers("speed") > 0).tolist())
    _add_fixed_costs(table, text)
    kept = {named.get(key, key): table.cells[key] for key in _FIELDS[:-2]}
    return replace(table, cells=kept, found={"from": "from", "to": "to", **named})


def _written(values: Floats) -> list[str]:
    return ["" if np.isnan(value) else Number(repr(value)) for value in values.tolist()]


def _repair_times(table: Table) -> bool:
    """Munich's times are its speeds over its lengths, which is upside down."""
    times = np.array([(numbers_in([cell]) or [np.nan])[0] for cell in table.cells["time"]])
    lengths, speeds = table.numbers("length"), table.numbers("speed")
    if (
        np.ptp(lengths) == 0
        or np.mean((speeds > 0) & (abs(times * lengths - speeds) < speeds / 50)) < 0.8
    ):
        return False
    table.cells["time"] = _written(60 * lengths / speeds.clip(1))
    text = "The times are speeds over lengths, so they were worked out from km and km/h."
    table.notes.append(Note(text, code="times_from_speeds"))
    return True


def _add_fixed_costs(table: Table, text: str) -> None:
    """Add the header's costs of tolls and distance to the times. Traffic does not swell them."""
    stated = (
        re.search(rf"<{key} FACTOR>\s*(\d*\.?\d+)", text, re.I) for key in ("TOLL", "DISTANCE")
    )
    by_toll, by_length = (float(found[1]) if found else np.nan for found in stated)
    tolls = np.nan_to_num(table.numbers("toll"))
    if tolls.any() and np.isnan(by_toll):
        cure = "Add a line such as <TOLL FACTOR> 0.05, in the unit of time for each unit of toll."
        said = "The file has tolls but no weight for them, so routes ignore them."
        table.notes.append(Caution(said, cure, code="tolls_ignored"))
    fixed = np.nan_to_num(by_toll) * tolls + np.nan_to_num(by_length) * table.numbers("length")
    if fixed.any():
        times = table.numbers("time", least=0)
        shares = np.divide(times, times + fixed, out=np.ones(len(times)), where=fixed > 0)
        table.cells |= {
            "time": _written(times + fixed),
            "alpha": _written(table.numbers("alpha") * shares),
        }
        table.notes.append(
            Note("Added the file's costs of tolls and distance to the times.", code="costs_added")
        )


def _drawn_to_scale(raw: Network) -> Network:
    """Plain coordinates come in any unit; the links' lengths tell which."""
    scale = typical_ratio(raw.roads["length_m"].to_numpy(np.float64), raw.lines.lengths_m(False))
    if np.isnan(scale):
        return raw
    unit = next((u for u, size in LENGTH.sizes.items() if 0.95 < scale / size < 1.5), None)
    scale = LENGTH.sizes[unit] if unit else scale
    note = Note(
        f"Took the coordinates' unit as {unit or f'{scale:.3g} m'}, to fit the lengths.",
        code="coordinates_scaled",
        unit_m=scale,
    )
    lines = raw.lines._replace(points=raw.lines.points * scale)
    return replace(raw, nodes=raw.nodes * scale, lines=lines, notes=(*raw.notes, note))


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
