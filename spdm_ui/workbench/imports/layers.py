"""The dialogs that add a layer, and that correct one."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from spdm_core import limits
from spdm_core.errors import InputError
from spdm_core.reading.source import Source, naming
from spdm_core.scenario.layers import candidates, files
from spdm_core.scenario.layers.map_edits import as_separate
from spdm_core.scenario.layers.progress import ProgressFile
from spdm_core.scenario.layers.towns import with_heights
from spdm_core.scenario.model.layer import DamageLayer, HeightLayer, LargestTrips, Layer, Role
from spdm_core.scenario.model.making.build import roads_of
from spdm_core.scenario.model.protection import LONGEST_YEARS
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.uploads.hazard_parts import dated_parts, hazard_sources, parts_of, years_in
from spdm_ui.controls import text
from spdm_ui.controls.trial import once
from spdm_ui.controls.uploads import refusals
from spdm_ui.controls.widgets import number, switch
from spdm_ui.state.workspace import Workspace
from spdm_ui.workbench.imports.checking import checked_layers, template_buttons
from spdm_ui.workbench.imports.ready_made import ready_made, ways_without_a_file

_FILE, _COLUMN = "A file", "A column of the roads"
# Each kind of file, and what it may be.
_MEANINGS: dict[type[files.FileLayer], str] = {
    files.HazardFile: (
        "A raster of flood depths; a layer of areas, lines or points; a table of road ids, streets "
        "or coordinates; or an earthquake's grid.xml. Where hazards overlap, the worst wins."
    ),
    files.ReportFile: (
        "A table or a layer of roads that were seen closed, damaged or open. It overrides the "
        "hazards and earlier reports on the roads that it names."
    ),
    ProgressFile: (
        "The plan's works CSV, with a status (under way, done or dropped) and any actual cost."
    ),
    files.PeopleFile: (
        "Where people live: points, areas or a population raster. Several files add up."
    ),
    files.FacilityFile: ("Clinics, shelters or the like, as points. Everyone goes to the nearest."),
    files.TripFile: "An origin-destination table: CSV, Excel or TNTP.",
    candidates.LinkFile: (
        "Temporary bridges, ferries or roads that the plan may choose: lines with a name, a cost "
        "and minutes. Or draw one with the map's Link tool."
    ),
    candidates.SiteFile: (
        "Places where the plan may open a facility: points with a name and a cost. Or click one "
        "with the map's Site tool."
    ),
    files.DistrictFile: (
        "Named areas. The Plan page shows each one's people, share connected and money."
    ),
    files.BridgeFile: (
        "An inventory of bridges as points, such as the National Bridge Inventory. Water spares "
        "them, and an earthquake shakes them by their class."
    ),
    files.HeightFile: "A raster of the ground, for a flood that follows it.",
}
_KINDS = {kind.role: kind for kind in _MEANINGS}
_NAMES = {role: "Field report" if role == "report" else role.capitalize() for role in _KINDS}
_TEMPLATES = {
    "hazard": "damage",
    "report": "damage",
    "people": "origins",
    "facilities": "facilities",
    "trips": "trips",
}


@st.dialog("Add a layer", width="large")
def layer_dialog(workspace: Workspace, first: Role = "hazard") -> None:
    scenario = workspace.scenario
    role = switch("Kind of layer", _NAMES, {"value": first})
    has_columns = role == "hazard" and bool(scenario.network.columns)
    ways = [_FILE, *[_COLUMN] * has_columns, *ways_without_a_file(scenario, role)]
    way = (
        st.radio("From", ways, horizontal=True, label_visibility="collapsed") if ways[1:] else _FILE
    )
    if way not in (_FILE, _COLUMN):
        return ready_made(workspace, role, way)
    choices, beside = st.columns(2, gap="medium")
    with choices:
        drafts: list[Any] = []
        with st.container(), refusals():
            drafts = _from_files(scenario, role) if way == _FILE else _from_columns(scenario)
        is_trimmed = role in ("people", "trips") and st.checkbox(
            f"Past {limits.TRIPS:,} trips, keep the largest"
        )

        def added(scenario: Scenario, layers: list[Layer]) -> Scenario:
            if isinstance(layers[-1], HeightLayer):
                return with_heights(scenario, layers[-1])
            limit = [LargestTrips(count=limits.TRIPS)] if is_trimmed else []
            return scenario.add(*(_as_event(scenario, layer) for layer in layers), *limit)

        layers = checked_layers(scenario, drafts, added, "Add this layer", beside)
        if role in _TEMPLATES:
            template_buttons(scenario.network, _TEMPLATES[role])
    if layers:
        with beside:
            _accept(workspace, lambda scenario: added(scenario, layers))
    return None


@st.dialog("Correct a layer", width="large")
def correction_dialog(workspace: Workspace, layer: files.Mapped) -> None:
    def corrected(scenario: Scenario, layers: list[Layer]) -> Scenario:
        return scenario.with_layer(layer, layers[0].changed(on=True))

    choices, beside = st.columns(2, gap="medium")
    with choices:
        text.say(f"{layer.title}: {layer.source}", "headline")
        layers = checked_layers(workspace.scenario, [layer], corrected, "Use these answers", beside)
    if layers:
        with beside:
            _accept(workspace, lambda scenario: corrected(scenario, layers))


def _accept(workspace: Workspace, edit: Callable[[Scenario], Scenario]) -> None:
    with refusals():
        workspace.change(edit)
        st.rerun()


def _as_event(scenario: Scenario, layer: Layer) -> Layer:
    """In protection, each earthquake is an event of its own."""
    if not isinstance(layer, DamageLayer) or not layer.years:
        return layer
    is_earthquake = layer.laid(roads_of(scenario.layers)).chances is not None
    return as_separate(scenario, layer, layer.years) if is_earthquake else layer


def _from_files(scenario: Scenario, role: Role) -> list[files.Mapped]:
    name, kind = _NAMES[role], _KINDS[role]
    text.say(_MEANINGS[kind], "quiet")
    uploads = st.file_uploader(name, accept_multiple_files=True, key=f"{role}_files") or []
    named = ((file.name, file.getvalue()) for file in uploads)
    sources = once("sources", [file.file_id for file in uploads], lambda: hazard_sources(named))
    if role != "hazard" or not scenario.protection:
        return [kind.of(source) for source in sources]
    return _dated([part for source in sources for part in _maps_in(source)])


def _from_columns(scenario: Scenario) -> list[files.Mapped]:
    names = st.multiselect("Columns of depths or severities", list(scenario.network.columns))
    columns = [(name, years_in(name), files.HazardColumn(column=name)) for name in names]
    return _dated(columns) if scenario.protection else [layer for _, _, layer in columns]


def _maps_in(source: Source) -> list[tuple[str, float | None, Any]]:
    """Return the name, the likely return period and the layer of each map that a file holds."""
    whole = files.HazardFile.of(source)
    with naming(source.name):
        parts, dated = once(
            f"parts of {source.name}",
            source.digest,
            lambda: (parts_of(source, whole.mapping), dated_parts(source, whole.mapping)),
        )
    by_name, names = {part.name: part for part in parts}, []
    if parts:
        names = st.multiselect(
            text.label(f"Bands, layers or columns of {source.name}"),
            by_name,
            list(dict.fromkeys(part.name for part in dated)),
            placeholder="The whole file is one map",
        )
    chosen = [by_name[name] for name in names]
    maps = [(f"{source.name}, {p.name}", p.years, whole.changed(mapping=p.options)) for p in chosen]
    return maps or [(source.name, years_in(source.name), whole)]


def _dated(maps: list[tuple[str, float | None, Any]]) -> list[files.Mapped]:
    def period(name: str, years: float | None) -> Any:
        first = {"value": years and min(max(years, 1.0), most), "placeholder": "Return period"}
        return number(f"Years of {name}", 1.0, most, first, width=190)

    most = float(LONGEST_YEARS)
    with st.container(horizontal=True):
        periods = [period(name, years) for name, years, _ in maps]
    if None in periods:
        raise InputError("Give each map its return period. Maps with the same one are combined.")
    return [layer.changed(years=years) for (_, _, layer), years in zip(maps, periods, strict=True)]
