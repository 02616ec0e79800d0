"""The sidebar's list of what the scenario is made of, with each layer's settings."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any, get_args

import streamlit as st

from spdm_core.analysis.metrics.appraisal import protection_of
from spdm_core.analysis.narrative.protection_notes import chance_rule
from spdm_core.networks.model.basemap import FACILITY_KINDS
from spdm_core.reading.notes import Caution
from spdm_core.scenario.examples import from_link
from spdm_core.scenario.hazards.earthquake.bridge_classes import ASSUMED, CLASS_NAMES, class_columns
from spdm_core.scenario.layers import built_in
from spdm_core.scenario.layers.candidates import DrawnLinks
from spdm_core.scenario.layers.files import Mapped, Shaking
from spdm_core.scenario.model.access_trips import MOST_PEOPLE
from spdm_core.scenario.model.candidates.facilities import Reopening
from spdm_core.scenario.model.layer import DamageLayer, Flooding, Layer, PeopleLayer, Roads, Role
from spdm_core.scenario.model.making.build import roads_of
from spdm_core.scenario.model.protection import LONGEST_YEARS
from spdm_core.scenario.model.trips import facility_noun
from spdm_core.scenario.storage.work import Work
from spdm_ui.controls import text
from spdm_ui.controls.widgets import (
    action_button,
    bound,
    lazy_section,
    number,
    remembered,
    select,
    switch,
)
from spdm_ui.state.method_choice import LARGEST_SEED
from spdm_ui.state.workspace import Workspace
from spdm_ui.workbench.candidates import offer_table
from spdm_ui.workbench.examples import examples
from spdm_ui.workbench.imports.layers import correction_dialog, layer_dialog

_ICONS: dict[Role, str] = {
    "roads": "map",
    "heights": "landscape",
    "bridges": "add_road",
    "crop": "crop",
    "hazard": "flood",
    "report": "assignment",
    "progress": "checklist",
    "people": "groups",
    "facilities": "local_hospital",
    "trips": "route",
    "links": "directions_boat",
    "sites": "add_location_alt",
    "districts": "border_inner",
}
_MADE_UP: dict[str, type[built_in.MadeUpHazard]] = {
    "Flood": built_in.SketchedFlood,
    "Disaster": built_in.Disaster,
    "Random": built_in.RandomDamage,
}
_BRIDGE_STATES = {
    "sample": "Many draws",
    "likeliest": "Likeliest",
    "average": "Average",
    "draw": "Random",
}


def layer_list(workspace: Workspace) -> None:
    scenario, counts = workspace.scenario, Counter[Role]()
    with st.container(key="layers", gap=None):
        for layer in sorted(scenario.layers, key=lambda own: get_args(Role).index(own.role)):
            counts[layer.role] += 1
            key = f"layer_{layer.role}_{counts[layer.role]}"
            has_warning = any(isinstance(note, Caution) for note in scenario.notes_of(layer))
            icon = (
                "warning" if has_warning else _ICONS[layer.role] if layer.on else "visibility_off"
            )
            is_open = st.session_state.get(key, layer.role == "roads")
            draw = _Form(workspace, layer, key).draw
            lazy_section(_label(layer), draw, key, expanded=is_open, icon=f":material/{icon}:")
    if st.button("Add a layer", icon=":material/add:", width="stretch"):
        layer_dialog(workspace)


def _label(layer: Layer) -> str:
    years = layer.years if isinstance(layer, DamageLayer) else None
    title = text.label(f"{years:,g}-year {layer.title.lower()}" if years else layer.title)
    # As code, a file's name is shown to the letter. assets/page.css sets it in the usual type.
    source = " ".join(layer.source.replace("`", "'").split())
    return f"{title if layer.on else f'~~{title}~~'} `{source}`"


class _Form:
    """One layer's controls."""

    def __init__(self, workspace: Workspace, layer: Layer, key: str) -> None:
        self._workspace, self._layer, self._key = workspace, layer, key

    def draw(self) -> None:
        workspace, layer = self._workspace, self._layer
        if isinstance(layer, Roads):
            self._roads(layer)
        else:
            st.toggle("Use this layer", **self._bound("on"))
        if isinstance(layer, built_in.MadeUpHazard):
            self._made_up_hazard(layer)
        if isinstance(layer, DamageLayer) and layer.years:
            self._return_period()
        if isinstance(layer, Shaking) and any(n.code == "earthquake" for n in self._notes):
            self._bridges(layer)
        if isinstance(layer, PeopleLayer):
            binding = self._bound("population", layer.population and round(layer.population))
            number("Population", 1, MOST_PEOPLE, binding, "As read", step=1000)
        if isinstance(layer, built_in.MapFacilities):
            self._needs(layer)
        if isinstance(layer, DrawnLinks):
            offer_table(workspace, layer, f"{self._key}_rows")
        if isinstance(layer, Reopening):
            number("Cost of each", 0.0, 1e15, self._bound("cost"), step=1e3, format="%.0f")
        if isinstance(layer, Flooding) and layer.role == "hazard":
            st.toggle("Facilities under water work", **self._bound("facilities_work"))
        if isinstance(layer, built_in.RandomTrips):
            number("Trips to make up", 0, built_in.MOST_RANDOM_TRIPS, self._bound("count"))
        if isinstance(layer, built_in.MadeUpHazard | built_in.RandomTrips):
            st.number_input("Seed", 0, max(LARGEST_SEED, layer.seed), **self._bound("seed"))
        if not isinstance(layer, built_in.Grid | built_in.OfThePaper):
            text.notes(self._notes)
        with st.container(horizontal=True, gap="xsmall"):
            if isinstance(layer, Mapped) and st.button(
                "Correct", f"{self._key}_correct", width="stretch"
            ):
                correction_dialog(workspace, layer)
            if not isinstance(layer, Roads):
                action_button("Remove", self._remove, key=f"{self._key}_remove", width="stretch")

    @property
    def _notes(self) -> Any:
        return self._workspace.scenario.notes_of(self._layer)

    def _put(self, new: Layer | None, saying: str = "") -> None:
        self._workspace.change(lambda scenario: scenario.with_layer(self._layer, new), saying)
        # Several controls can report in one run of the page.
        self._layer = new or self._layer

    def _remove(self) -> None:
        self._put(None, f"Removed {self._layer.title.lower()} ({self._layer.source}).")

    def _bound(
        self, field: str, shown: Any = ..., to_fields: Callable[[Any], dict[str, Any]] | None = None
    ) -> dict[str, Any]:
        """Tie a widget to a field, which it may show in another form."""

        def apply(value: Any) -> None:
            self._put(self._layer.changed(**(to_fields(value) if to_fields else {field: value})))

        shown = getattr(self._layer, field) if shown is ... else shown
        return bound(f"{self._key}_{self._layer.kind}_{field}", shown, apply)

    def _percent(self, field: str) -> dict[str, Any]:
        shown = round(100 * getattr(self._layer, field))
        return self._bound(field, shown, lambda percent: {field: percent / 100})

    def _roads(self, layer: Roads) -> None:
        workspace = self._workspace
        examples(workspace)
        if isinstance(layer, built_in.PaperRoads):
            self._paper(layer)
        elif isinstance(layer, built_in.Grid):
            st.slider("Junctions along a side", 2, max(30, layer.size), **self._bound("size"))
        else:
            st.toggle("Keep only the main roads", **self._bound("main_roads"))
        if workspace.scenario.network.geographic:
            st.toggle("Background map (needs internet)", **remembered("tiles", False))

    def _paper(self, layer: built_in.PaperRoads) -> None:
        """Its size and seed make the damage, trips and costs too."""
        workspace = self._workspace

        def setting(name: str) -> dict[str, Any]:
            def apply(value: int) -> None:
                own = {"size": layer.size, "seed": layer.seed, name: value}
                paper = from_link({"map": "paper"} | {k: str(v) for k, v in own.items()})
                share = workspace.scenario.budget_share
                workspace.open(Work(replace(paper, budget_share=share)))

            return bound(f"paper_{name}", getattr(layer, name), apply)

        st.slider("Junctions along a side", 3, 30, **setting("size"))
        st.number_input("Seed", 0, max(LARGEST_SEED, layer.seed), **setting("seed"))

    def _made_up_hazard(self, layer: built_in.MadeUpHazard) -> None:
        network = roads_of(self._workspace.scenario.layers)

        def become(name: str) -> None:
            self._put(
                _MADE_UP[name](**layer.model_dump(include={"seed", *DamageLayer.model_fields}))
            )

        own = next(name for name, kind in _MADE_UP.items() if isinstance(layer, kind))
        switch(
            "Kind of damage",
            list(_MADE_UP),
            bound(f"{self._key}_kind", own, become),
            width="stretch",
        )
        if isinstance(layer, built_in.Disaster):
            side = built_in.map_side_m(network)
            metres = {percent: f"{percent / 100 * side:,.0f} m" for percent in range(101)}
            metres = (
                {percent: f"{percent}%" for percent in metres} if network.is_abstract else metres
            )
            st.select_slider("Radius", metres, format_func=metres.get, **self._percent("share"))
            st.slider("Centre, west to east", 0, 100, format="%d%%", **self._percent("east"))
            st.slider("Centre, south to north", 0, 100, format="%d%%", **self._percent("north"))
        elif isinstance(layer, built_in.SketchedFlood):
            st.slider("Roads under water", 0, 100, format="%d%%", **self._percent("share"))
            if network.terrain:
                text.say("To let other water rise, click it with the map's flood tool.", "quiet")
            if layer.rises_from:
                label, usual = "Rise from the largest water", layer.changed(rises_from=None)
                action_button(label, self._put, usual, key=f"{self._key}_rise")
        else:
            st.slider("Share of roads", 0, 100, format="%d%%", **self._percent("share"))

    def _return_period(self) -> None:
        binding = self._bound("years", ..., lambda years: {"years": years, "years_assumed": False})
        number("Return period, in years", 1.0, float(LONGEST_YEARS), binding)
        rule = chance_rule(protection_of(self._workspace.scenario))
        st.checkbox("Comes on its own", help=rule, **self._bound("separate"))

    def _bridges(self, layer: Shaking) -> None:
        columns = class_columns(self._workspace.scenario.network)
        classes = layer.bridge_class or next(iter(columns), ASSUMED)
        names = {name: name for name in (ASSUMED, *columns, *CLASS_NAMES, classes)}
        names[ASSUMED] = "Assumed from their length"
        select("Hazus class of the bridges", names, self._bound("bridge_class", classes))
        if layer.years:
            return
        switch(
            "State of each bridge",
            _BRIDGE_STATES,
            self._bound("bridge_states", layer.bridge_states or "sample"),
            help="Compare › Uncertain damage makes one plan for many draws.",
            label_visibility="visible",
            width="stretch",
        )
        if layer.bridge_states == "draw":
            again = layer.changed(seed=layer.seed + 1)
            action_button("Draw again", self._put, again, key=f"{self._key}_draw")

    def _needs(self, layer: built_in.MapFacilities) -> None:
        held = {mark.kind for mark in self._workspace.scenario.network.basemap.facilities}
        kinds = [kind for kind in FACILITY_KINDS if kind in held or kind in layer.needs]
        binding = self._bound("needs", list(layer.needs), lambda new: {"needs": new or layer.needs})
        label, binding["default"] = "Everyone needs the nearest", binding.pop("value")
        st.pills(label, kinds, selection_mode="multi", format_func=facility_noun, **binding)
