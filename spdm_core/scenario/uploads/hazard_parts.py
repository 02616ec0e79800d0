"""Sorting uploads into hazards, and guessing the return period of each.

One file may hold several hazards: as bands, layers, columns, or sets of rows.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

from spdm_core.errors import InputError
from spdm_core.reading.formats import LAYERS, RASTERS, format_of
from spdm_core.reading.gis.layer_choice import HAZARD
from spdm_core.reading.gis.layers import read_layer
from spdm_core.reading.gis.rasters import band_names
from spdm_core.reading.headings import REPORTS
from spdm_core.reading.meanings import recording
from spdm_core.reading.notes import listing
from spdm_core.reading.questions import Question
from spdm_core.reading.source import Source, naming, source_from_files
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.reading.table_files import read_table
from spdm_core.scenario.hazards.parse_levels import is_severity_column
from spdm_core.scenario.hazards.report_rows import period_column

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_PERIODS = (
    rf"(?:(?<![a-z])(?:rp|tr?|q|hq|ari)|return[-_ ]?period|1[-_ ]?in)[-_ ]?{_NUMBER}",
    rf"(?<![\d.,]){_NUMBER}[-_ ]?(?:y|yrs?|years?|jaar|jahre?|ans|anos|años)(?![a-z])",
)
_ROUND_PERIODS = {"2", "5", "10", "20", "25", "50", "75", "100", "200", "250", "500", "1000"}


def years_in(name: str) -> float | None:
    """Return the return period in a name like "RP_100" or "flood-50yr"; None if it is unclear."""
    for pattern in _PERIODS:
        if len(found := re.findall(pattern, name.lower())) == 1:
            years = float(found[0].replace(",", "" if re.search(r",\d{3}$", found[0]) else "."))
            return years if 1 <= years <= 100_000 else None
    numbers = re.findall(r"\d+[a-z]*", name.lower())
    return float(numbers[0]) if len(numbers) == 1 and numbers[0] in _ROUND_PERIODS else None


def hazard_sources(files: Iterable[tuple[str, bytes]]) -> list[Source]:
    """Return a source for each map. Files that differ only in their endings are one map's parts."""
    groups: dict[str, list[tuple[str, bytes]]] = {}
    for name, data in files:
        groups.setdefault(re.sub(r"(\.[a-z]\w*)+$", "", name.lower()), []).append((name, data))
    sources = []
    for group in groups.values():
        with naming(group[0][0]):
            sources.append(source_from_files(group))
    return sources


@dataclass(frozen=True)
class Part:
    """One hazard in a file.

    Attributes:
        name: a band, layer, sheet or column; or COLUMN=VALUE for some rows.
        years: the return period that the name gives, or None.
        options: how to read just this part.
    """

    name: str
    years: float | None
    options: ReadOptions


def parts_of(source: Source, options: ReadOptions) -> list[Part]:
    """Return every part that could be a hazard by itself. Choices in `options` are kept."""
    if format_of(source) in RASTERS:
        bands = [] if options.layer else band_names(source)
        # A band with no description goes by its number, which is no return period.
        return [
            Part(name, None if name == str(n) else years_in(name), replace(options, layer=str(n)))
            for n, name in enumerate(bands, start=1)
            if len(bands) > 1
        ]
    with recording() as record:
        table = _table(source, options)
    layers = [] if options.layer else record.layers
    parts = [Part(name, years_in(name), replace(options, layer=name)) for name in layers]
    if table is None:
        return parts
    if not (options.columns.get("depth") or options.columns.get("severity")):
        for name in table.cells:
            role = "severity" if is_severity_column(table, name) else "depth"
            columns = {**options.columns, "severity": "", "depth": "", role: name}
            parts.append(Part(name, years_in(name), replace(options, columns=columns)))
    if (found := period_column(table)) and len(found[1]) > 1:
        heading, periods = found
        for value, years in periods.items():
            # Zones may be drawn as rings, and a rare flood covers what a common one does.
            within = [other for other in periods if periods[other] <= years]
            parts.append(
                Part(f"{heading}={value}", years, replace(options, where={heading: within}))
            )
    return parts


def _table(source: Source, options: ReadOptions) -> Table | None:
    if format_of(source) in LAYERS:
        # If it is unclear which layer to read, each is a part.
        with suppress(Question):
            return read_layer(source, {}, options, HAZARD).table
    own = replace(options, columns={})
    return read_table(source, REPORTS, own) if format_of(source) == "table" else None


def dated_parts(source: Source, options: ReadOptions) -> list[Part]:
    """Return the parts whose names give a return period; none unless there are several periods."""
    parts = [part for part in parts_of(source, options) if part.years]
    # Beside each period's depth, a model may give its velocity.
    depths = [part for part in parts if re.search("depth", part.name, re.IGNORECASE)]
    parts = depths if len({part.years for part in depths}) > 1 else parts
    return parts if len({part.years for part in parts}) > 1 else []


def named_part(source: Source, options: ReadOptions, name: str) -> Part:
    parts = parts_of(source, options)
    for part in parts:
        if name in (part.name, part.options.layer if format_of(source) in RASTERS else None):
            return part
    column, is_rows, value = name.partition("=")
    if is_rows and column in (part.name for part in parts):
        return Part(name, None, replace(options, where={column: [value]}))
    names = listing([part.name for part in parts]) or "only one part"
    raise InputError(f"has no band, layer or column {name!r}. It has: {names}.")
