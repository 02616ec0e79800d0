"""The methods side by side."""

from functools import partial

import pandas as pd
import streamlit as st

from spdm_core.analysis.metrics.score import SCORE_MEANING, score
from spdm_core.analysis.studies.comparisons import COMPARED_METHODS, Trial, method_trials
from spdm_core.problem.result import relative_gap
from spdm_core.publishing.charts.plotly_charts import methods_chart, trial_name
from spdm_core.publishing.charts.tables import html_table
from spdm_core.publishing.resources.colours import Palette
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.model.solvability import why_unsolvable
from spdm_ui.controls import text
from spdm_ui.controls.jobs import as_it_grows, follow_study
from spdm_ui.controls.page import palette
from spdm_ui.controls.widgets import action_button, remembered
from spdm_ui.live import markup
from spdm_ui.live.panel import Block, live_panel, plot
from spdm_ui.state.jobs import Load
from spdm_ui.state.workspace import Workspace

METHODS = "methods"
_INTRODUCTION = (
    "Greedy, the paper's EM, tight EM without and with its search, and the exact solver HiGHS "
    "each plan the workbench's scenario in turn. Higher and further left is better."
)


def methods_tab(workspace: Workspace) -> None:
    scenario, colours = workspace.scenario, palette()

    def start() -> None:
        study = partial(method_trials, scenario, workspace.choices["seconds_each"])
        doing = f"Running {len(COMPARED_METHODS)} methods"
        workspace.study(METHODS, scenario.fingerprint, doing, study, Load.HEAVY)

    text.banner("Which method finds the best plan, and how soon?")
    if reason := why_unsolvable(workspace.scenario):
        text.notice(f"This plans the workbench's scenario. {reason}")
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        limits, binding = (1, 2, 5, 10, 30, 60), remembered("seconds_each", 5)
        st.select_slider(
            "Time limit for each", limits, format_func="{} s".format, width=380, **binding
        )
        action_button("Run the five methods", start, type="primary")
    trials = follow_study(METHODS, scenario.fingerprint)
    left, right = st.columns([1.3, 1], vertical_alignment="center")
    with left:
        live_panel(METHODS, as_it_grows(trials, partial(_chart, scenario, colours)))
    with right:
        live_panel("method_scores", as_it_grows(trials, partial(_scores, scenario)))


def _chart(scenario: Scenario, colours: Palette, trials: list[Trial]) -> list[Block]:
    has_plans = any(trial.result for trial in trials)
    return [
        plot(methods_chart(scenario, trials, colours)) if has_plans else markup.say(_INTRODUCTION)
    ]


def _scores(scenario: Scenario, trials: list[Trial]) -> list[Block]:
    results = {trial_name(trial): trial.result for trial in trials if trial.result}
    best = min((result.objective for result in results.values()), default=0)
    rows = [
        {
            "Method": name,
            "Score": f"{score(scenario, result.objective):z.2f}",
            "Above the best (%)": f"{100 * relative_gap(result.objective, best):.2f}",
            "Time (s)": f"{result.seconds:.2f}",
        }
        for name, result in results.items()
    ]
    refusals = markup.bullets(trial.refusal for trial in trials if trial.refusal)
    return (
        [html_table(pd.DataFrame(rows)), markup.say(SCORE_MEANING, "quiet"), refusals]
        if rows
        else []
    )
