"""The plan's map, and its list of packages."""

from functools import partial

import streamlit as st
from markupsafe import Markup

from spdm_core.analysis.metrics.access_cells import cells_of
from spdm_core.analysis.metrics.weak_points import WeakPoints
from spdm_core.analysis.narrative.answers import first_steps, when_reconnected
from spdm_core.analysis.programme.packages import Package, order_note, packages_of
from spdm_core.analysis.programme.programme import Programme
from spdm_core.analysis.programme.sure_bets import sure_bets
from spdm_core.analysis.studies.break_even import break_even_prices, break_even_table, losers
from spdm_core.publishing.charts.tables import package_list, project_table
from spdm_core.publishing.web_map.map_view import run_view, scenario_view
from spdm_core.publishing.web_map.payloads import name_of
from spdm_core.publishing.web_map.plan_view import weak_view, works_view
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.work_log import DONE, DROPPED, LoggedWork
from spdm_ui.controls import text
from spdm_ui.controls.jobs import studied
from spdm_ui.controls.page import go_to
from spdm_ui.controls.road_chooser import choose_road
from spdm_ui.controls.widgets import attempt, lazy_section, remembered
from spdm_ui.live import markup
from spdm_ui.live.panel import PanelEvent, live_panel
from spdm_ui.map.component import MapEvent, road_map, shown_trip, tile_source
from spdm_ui.plan.progress import STATUSES, package_buttons, progress_panel, tick
from spdm_ui.plan.sure_bets import SURE_BETS, sure_bets_panel
from spdm_ui.state.questions import answer, questions_view
from spdm_ui.state.scheduling import SCHEDULE, programme_of
from spdm_ui.state.workspace import ANNOUNCED, Workspace

MAP = "plan_map"
_PROJECTS_LISTED = 60
_NO_DAYS = "The days are not worked out yet: see Crews and days."


def plan_map(
    workspace: Workspace,
    outcome: Outcome,
    focus: list[int],
    *,
    zoom: bool,
    weak: WeakPoints | None,
    lens: str,
) -> None:
    """Show the plan, at first through `lens`, and take questions about it."""
    scenario, actions, trip = outcome.scenario, outcome.result.actions, shown_trip(MAP)
    is_crowd = trip is None and cells_of(scenario).radius > 0
    view = scenario_view(scenario) | {"focus": focus, "zoomToFocus": zoom}
    view["lens"] = lens if is_crowd or lens in ("days", "weak") else "roads"
    noun = scenario.words.noun
    plans = {f"Before {noun}": 0 * actions, f"After {noun}": actions}
    view |= run_view(name_of(outcome), scenario, trip, plans=plans)
    view |= works_view(outcome, programme_of(workspace))
    view |= weak_view(weak) if weak else {}
    if workspace.choices.get("tiles") and scenario.network.geographic:
        view["tiles"] = tile_source()

    def clicked(event: MapEvent) -> None:
        if event.kind != "select":
            attempt(answer, workspace, event)
        elif event.package and zoom:
            toggle_package(outcome, event.package)
        else:
            choose_road(workspace, event.road)

    # Beside the crews, a click on a road places a depot or changes its days.
    road_map(MAP, view, clicked, lambda: {} if lens == "days" else questions_view(workspace))


def open_package(outcome: Outcome) -> Package | None:
    plan, number = st.session_state.get("open_package", (None, None))
    is_open = (package for package in packages_of(outcome) if package.number == number)
    return next(is_open, None) if plan == name_of(outcome) else None


def toggle_package(outcome: Outcome, number: float | None) -> None:
    is_open = (package := open_package(outcome)) and package.number == number
    st.session_state["open_package"] = name_of(outcome), None if is_open else number


def works(workspace: Workspace, outcome: Outcome, programme: Programme | None) -> list[int]:
    """List the packages, and return the roads of the one that is unfolded."""
    scenario, packages = outcome.scenario, packages_of(outcome)
    unfolded = {}
    if package := open_package(outcome):
        ticks = Markup("" if scenario.protection else package_buttons(package.number))
        unfolded[package.number] = ticks + project_table(
            outcome, package, programme, _PROJECTS_LISTED
        )
    waiting, first = "" if scenario.protection else _NO_DAYS, []
    if programme:
        first = [
            markup.say(first_steps(programme), "headline"),
            markup.say(when_reconnected(programme)),
        ]
    blocks = [
        package_list(
            outcome,
            packages,
            programme,
            unfolded=unfolded,
            buttons=True,
            sure=sure_bets(outcome, workspace.findings(SURE_BETS, outcome.result)),
        ),
        markup.say(order_note(scenario), "quiet"),
    ]

    def days() -> list[str]:
        job = workspace.running(SCHEDULE)
        return first or ["", markup.say(job.doing() if job else waiting)]

    def clicked(event: PanelEvent) -> None:
        def is_meant(work: LoggedWork) -> bool:
            return work.package == event.value and work.status not in (DONE, DROPPED)

        for status in (own for own in STATUSES if own == event.name):
            attempt(tick, workspace, outcome, is_meant, status)
        toggle_package(outcome, event.value)

    if not scenario.protection:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            is_ticking = st.toggle("Tick works off", **remembered("ticking", False))
            if ANNOUNCED in workspace.work.kept and st.button(
                "What changed", type="tertiary", icon=":material/difference:"
            ):
                go_to("Compare")
        if is_ticking:
            progress_panel(workspace, outcome)
    if not packages:
        text.say(
            f"The plan {scenario.words.does} nothing{' more' * bool(scenario.progress.works)}."
        )
        _left_out(outcome)
        return []
    live_panel("packages", lambda: days() + blocks, clicked)
    _left_out(outcome)
    lazy_section("Sure bets", partial(sure_bets_panel, workspace, outcome), "sure_bets")
    return package.roads.tolist() if package else []


def _left_out(outcome: Outcome) -> None:
    """The links and sites that the plan leaves out, and how cheap each would have to be."""
    scenario, result = outcome.scenario, outcome.result

    def draw() -> None:
        study = partial(break_even_prices, scenario, result)
        if found := studied("break_even", result, "Planning again at lower prices", study):
            text.table(break_even_table(scenario, found))

    if count := len(losers(scenario, result)):
        lazy_section(f"Links and sites left out: {count:,}", draw, "left_out")
