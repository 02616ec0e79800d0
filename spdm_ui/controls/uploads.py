"""An upload field that shows the columns it guessed, and lets the user correct them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from spdm_core.errors import InputError, SpdmError
from spdm_core.reading.formats import RASTERS, format_of
from spdm_core.reading.meanings import record_layers
from spdm_core.reading.rasters import band_names
from spdm_core.reading.source import Source, naming, source_from_files
from spdm_core.reading.table import ReadOptions, Table
from spdm_core.reading.units import DEPTH, QUANTITIES
from spdm_core.scenario.demand.row_filters import MOST_KINDS, kinds_in
from spdm_core.wording import counted
from spdm_ui.controls import text
from spdm_ui.controls.advice import NO_COLUMN, role_label
from spdm_ui.controls.trial import once, release_held, tried

# Finds a file's columns and the roles that they may fill; no table if its kind has none.
Preview = Callable[[Source, ReadOptions], tuple[Table | None, list[str]]]

_ENCODINGS = {
    None: "Detect",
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
_DECIMALS = {None: "Detect", ".": "Point: 1.5", ",": "Comma: 1,5"}


@dataclass(frozen=True)
class Upload:
    """`files` tells this upload from any other."""

    source: Source
    options: ReadOptions
    files: str


@contextmanager
def refusals() -> Iterator[None]:
    """Show bad input as a message where it happened, and carry on."""
    try:
        yield
    except SpdmError as error:
        text.notice(str(error), "error")


def upload_field(
    key: str, label: str, preview: Preview, *, units: bool = False, choose_rows: bool = False
) -> Upload | None:
    """`units` adds a network's units, and `choose_rows` a choice of rows by a column's values."""
    files = st.file_uploader(label, accept_multiple_files=True, key=key)
    if not files:
        return None
    identity = "".join(file.file_id for file in files)
    # One box holds all that follows, so that its coming and going moves nothing after it.
    with st.container(), refusals():
        with naming(files[0].name):
            source = once(
                f"{key}_source",
                identity,
                lambda: source_from_files((f.name, f.getvalue()) for f in files),
            )
        above, layer_key = st.container(), f"{key} {identity} layer"
        with st.expander("Correct the columns, or how the file is read"):
            fields, options = st.container(horizontal=True), _reading_options(key)
            layer, chosen_units = st.session_state.get(layer_key), _units(key) if units else {}
            options = replace(options, layer=layer, units=chosen_units)
        with above:
            trial = tried(
                f"{key}_preview",
                (identity, options),
                lambda: _headings(preview, source, options),
                "Opening the file",
            )
            if layers := trial.record.layers:
                st.selectbox(
                    "Layer, sheet or band", layers, None, key=layer_key, placeholder="Detect"
                )
            if trial.result is None:
                raise InputError(trial.error)
        table, roles = trial.result
        if table is None:
            return Upload(source, options, identity)
        with fields:
            columns = _chosen_columns(f"{key} {identity} {options}", table, roles)
        with above:
            found = table.found | columns
            used = [f"{role_label(r).lower()} = {found[r]}" for r in roles if found.get(r)]
            listed = f" Columns used: {', '.join(used)}." if used else ""
            text.say(f"{counted(len(table), 'row')}.{listed}", "quiet")
        where = _chosen_rows(f"{key} {identity} {options}", table) if choose_rows else {}
        return Upload(source, replace(options, columns=columns, where=where), identity)
    return None


def _headings(
    preview: Preview, source: Source, options: ReadOptions
) -> tuple[Table | None, list[str]]:
    """Keep of each column only its kinds of value, if they are few enough to choose among."""
    with naming(source.name):
        if format_of(source) in RASTERS:
            record_layers(band_names(source))
        table, roles = preview(source, options)
    if table is None:
        return None, roles
    kinds = {name: list(kinds_in(table, name)) for name in table.cells}
    few = {name: values if len(values) <= MOST_KINDS else [] for name, values in kinds.items()}
    return replace(table, cells=few), roles


def _chosen_columns(key: str, table: Table, roles: list[str]) -> dict[str, str]:
    """Return the user's choices. Choosing a guess confirms it, which settles a warning about it."""
    choices, columns = [NO_COLUMN, *table.cells], {}
    for role in roles:
        guess = table.found.get(role)
        name = st.selectbox(
            role_label(role),
            choices,
            None,
            key=f"{key} {role}",
            placeholder=f"{guess} (guessed)" if guess else "Not found",
            width=160,
        )
        if name is not None:
            columns[role] = "" if name == NO_COLUMN else name
    return columns


def _chosen_rows(key: str, table: Table) -> dict[str, list[str]]:
    if not (headings := [name for name, values in table.cells.items() if len(values) > 1]):
        return {}
    with st.container(horizontal=True):
        heading = st.selectbox(
            "Keep only rows by", headings, None, placeholder="Keep all", key=f"{key} by"
        )
        if heading is None:
            return {}
        values = st.multiselect("With the values", table.cells[heading], key=f"{key} {heading}")
    return {heading: values} if values else {}


def _units(key: str) -> dict[str, str]:
    with st.container(horizontal=True):
        chosen = {
            name: st.selectbox(
                f"Unit of {name}", quantity.sizes, None, placeholder="Detect", key=f"{key}_{name}"
            )
            for name, quantity in QUANTITIES.items()
        }
    return {name: unit for name, unit in chosen.items() if unit}


def _reading_options(key: str) -> ReadOptions:
    with st.container(horizontal=True):
        return ReadOptions(
            encoding=st.selectbox(
                "Encoding", _ENCODINGS, format_func=_ENCODINGS.__getitem__, key=f"{key}_encoding"
            ),
            decimal=st.selectbox(
                "Decimal mark", _DECIMALS, format_func=_DECIMALS.__getitem__, key=f"{key}_decimal"
            ),
            crs=epsg_field(key),
        )


def water_fields() -> dict[str, Any]:
    """Return `read_damage`'s arguments on water."""
    with st.container(horizontal=True, vertical_alignment="bottom"):
        unit = st.selectbox(
            "Depths are in",
            [None, *DEPTH.sizes],
            format_func=lambda unit: unit or "m, unless the file says",
            width=240,
        )
        bridges = st.checkbox("Water closes bridges and tunnels too")
    return {"depth_unit": unit, "flood_bridges": bridges}


def epsg_field(key: str) -> str | None:
    code = st.number_input(
        "EPSG code", 1000, 999_999, None, placeholder="From the file", key=f"{key}_crs"
    )
    return f"EPSG:{code}" if code else None


def release_uploads() -> None:
    """Free the files that a closed dialog had unpacked."""
    release_held()
