"""The form for a file's mapping: it shows what was guessed, and lets the user correct it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import Any

import streamlit as st

from spdm_core.errors import InputError, SpdmError
from spdm_core.reading.formats import RASTERS, format_of
from spdm_core.reading.gis.rasters import band_names
from spdm_core.reading.meanings import record_layers
from spdm_core.reading.questions import Question
from spdm_core.reading.source import naming
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.reading.units import QUANTITIES
from spdm_core.scenario.demand.facility_rows import MOST_KINDS
from spdm_core.scenario.layers.files import FileLayer
from spdm_core.wording import counted
from spdm_ui.controls import text
from spdm_ui.controls.trial import tried
from spdm_ui.controls.widgets import select

_NO_COLUMN = "(none)"
_LABELS = {
    **{"from": "From node", "to": "To node", "x": "Longitude or x", "y": "Latitude or y"},
    **{"highway": "Road class", "maxspeed": "Speed", "oneway": "One-way", "ref": "Road number"},
    **{"road": "Road id", "facility": "Only rows where this is yes"},
}
# The units that each kind of layer has.
_UNITS = {"roads": ("length", "time", "speed"), "people": ("people",)}
_ENCODINGS = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1256": "Arabic",
    "cp850": "DOS",
    "mac_roman": "Old Mac",
    "gb18030": "Chinese",
    "cp932": "Japanese",
    "cp949": "Korean",
}
_EARLIEST = date(1950, 1, 1)
_DECIMALS = {".": "Point: 1.5", ",": "Comma: 1,5"}


@contextmanager
def refusals() -> Iterator[None]:
    """Show bad input as a message where it happened, and carry on."""
    try:
        yield
    except SpdmError as error:
        text.notice(error.text if isinstance(error, Question) else str(error), "error")


def _label(role: str) -> str:
    return _LABELS.get(role, role.capitalize())


def _choice(
    label: str, key: str, offered: Any, chosen: Any, empty: str = "Detect", **look: Any
) -> Any:
    """A select box that starts at `chosen`, and can be emptied."""
    options = list(dict.fromkeys([*offered, *([] if chosen is None else [chosen])]))
    return select(label, options, {"key": key, "value": chosen}, empty, **look)


def mapping_form(key: str, layer: FileLayer) -> ReadOptions:
    """Return the layer's mapping with the user's changes. `key` tells this file from any other."""
    above, earlier = st.container(), layer.mapping
    with st.expander("Correct the columns, or how the file is read"):
        fields, options = st.container(horizontal=True), _reading_options(key, earlier)
        if layer.role in _UNITS:
            options = replace(options, units=_units(key, _UNITS[layer.role], earlier))
    if earlier.day:
        first = date.fromisoformat(earlier.day)
        day = st.date_input("Read dated rows for", first, _EARLIEST, key=f"{key} day", width=240)
        options = replace(options, day=str(day))
    options = replace(options, layer=st.session_state.get(f"{key} layer", earlier.layer))
    plain = replace(options, columns={}, where={}, values={})
    with above:
        trial = tried("preview", (key, plain), lambda: _headings(layer, plain))
        if layers := trial.record.layers:
            _choice("Layer, sheet or band", f"{key} layer", layers, earlier.layer)
        if trial.result is None:
            raise trial.question or InputError(trial.error)
    table, roles = trial.result
    if table is None:
        return options
    key = f"{key} {options.layer}"
    with fields:
        columns = _chosen_columns(key, table, roles, earlier)
    with above:
        found = table.found | columns
        used = [f"{_label(r).lower()} = {found[r]}" for r in roles if found.get(r)]
        listed = f" Columns used: {', '.join(used)}." if used else ""
        text.say(f"{counted(len(table), 'row')}.{listed}", "quiet")
    where = earlier.where if layer.role in ("roads", "trips") else _chosen_rows(key, table, earlier)
    return replace(options, columns=columns, where=where)


def _headings(layer: FileLayer, options: ReadOptions) -> tuple[Table | None, list[str]]:
    """Keep of each column only its kinds of value, if they are few enough to choose among."""
    with naming(layer.file):
        if format_of(layer.data) in RASTERS:
            record_layers(band_names(layer.data))
        table, roles = layer.columns_in(layer.data, options)
    if table is None:
        return None, roles
    kinds = {name: list(table.kinds(name)) for name in table.cells}
    few = {name: values if len(values) <= MOST_KINDS else [] for name, values in kinds.items()}
    return replace(table, cells=few), roles


def _chosen_columns(
    key: str, table: Table, roles: list[str], earlier: ReadOptions
) -> dict[str, str]:
    """Return the user's choices."""
    columns = {}
    for role in roles:
        guess, chosen = table.found.get(role), earlier.columns.get(role)
        first = _NO_COLUMN if chosen == "" else chosen if chosen in table.cells else None
        offered, empty = [_NO_COLUMN, *table.cells], f"{guess} (guessed)" if guess else "Not found"
        name = _choice(_label(role), f"{key} {role}", offered, first, empty, width=160)
        if name is not None:
            columns[role] = "" if name == _NO_COLUMN else name
    return columns


def _chosen_rows(key: str, table: Table, earlier: ReadOptions) -> dict[str, list[str]]:
    headings = [name for name, values in table.cells.items() if len(values) > 1]
    if not headings or len(earlier.where) > 1:
        return {heading: list(values) for heading, values in earlier.where.items()}
    with st.container(horizontal=True):
        first = next(iter(earlier.where), None)
        heading = _choice("Keep only rows by", f"{key} by", headings, first, "Keep all")
        if heading is None:
            return {}
        kept = list(earlier.where.get(heading, ()))
        offered = dict.fromkeys([*table.cells.get(heading, ()), *kept])
        values = st.multiselect("With the values", offered, kept, key=f"{key} of {heading}")
    return {heading: values} if values else {}


def _units(key: str, names: tuple[str, ...], earlier: ReadOptions) -> dict[str, str]:
    with st.container(horizontal=True):
        chosen = {
            name: _choice(
                f"Unit of {name}", f"{key} {name} unit", own.sizes, earlier.units.get(name)
            )
            for name, own in QUANTITIES.items()
            if name in names
        }
    return {name: unit for name, unit in chosen.items() if unit}


def _reading_options(key: str, earlier: ReadOptions) -> ReadOptions:
    def named(label: str, field: str, names: dict[str, str]) -> Any:
        chosen = getattr(earlier, field)
        return _choice(
            label, f"{key} {field}", names, chosen, format_func=lambda n: names.get(n, n)
        )

    with st.container(horizontal=True):
        encoding = named("Encoding", "encoding", _ENCODINGS)
        decimal = named("Decimal mark", "decimal", _DECIMALS)
        code = st.text_input(
            "EPSG code", earlier.crs or "", key=f"{key} crs", placeholder="From the file"
        )
    crs = f"EPSG:{code.strip()}" if code.strip().isdecimal() else code.strip() or None
    return replace(earlier, encoding=encoding, decimal=decimal, crs=crs)
