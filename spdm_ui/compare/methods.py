"""The methods side by side."""

import pandas as pd
import streamlit as st

from spdm_core.analysis.studies import COMPARED_METHODS, Trial, method_trials
from spdm_core.problem.result import relative_gap
from spdm_core.publishing.figures import average_minutes, methods_chart, trial_name
from spdm_core.scenario.scenario import Scenario
from spdm_ui.compare.study import show_study, start_study
from spdm_ui.controls import text
from spdm_ui.controls.page import chart, palette
from spdm_ui.controls.widgets import action_button, remembered
from spdm_ui.state.workspace import Workspace

METHODS = "methods"


def methods_tab(workspace: Workspace) -> None:
    def start() -> None:
        seconds = workspace.choices["seconds_each"]
        start_study(
            workspace,
            METHODS,
            "method",
            len(COMPARED_METHODS),
            lambda subject, cancel: method_trials(subject, seconds, cancel),
        )

    text.banner("Which method finds the best plan, and how soon?")
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.select_slider(
            "Time limit for each",
            (1, 2, 5, 10, 30, 60),
            format_func="{} s".format,
            width=380,
            **remembered(workspace, "seconds_each", 5),
        )
        action_button(workspace, "Run the five methods", start, type="primary")
    show_study(workspace, METHODS, _trials)


def _trials(scenario: Scenario, trials: list[Trial]) -> None:
    results = {trial_name(trial): trial.result for trial in trials if trial.result}
    if not results:
        text.say(
            "Greedy, the paper's EM, annealed EM, EM refined by search, and the exact solver HiGHS "
            "each plan this scenario in turn. Lower and further left is better."
        )
        return
    best = min(result.objective for result in results.values())
    columns = {
        "Average trip (min)": [average_minutes(scenario, r.objective) for r in results.values()],
        "Above the best (%)": [100 * relative_gap(r.objective, best) for r in results.values()],
        "Time (s)": [result.seconds for result in results.values()],
    }
    left, right = st.columns([1.3, 1])
    with left:
        chart(methods_chart(scenario, trials, palette()), "methods_chart")
    with right:
        formats = dict.fromkeys(columns, st.column_config.NumberColumn(format="%.2f"))
        st.dataframe(
            pd.DataFrame({"Method": list(results)} | columns),
            hide_index=True,
            column_config=formats,
        )
        text.bullets(trial.refusal for trial in trials if trial.refusal)
