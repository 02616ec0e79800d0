"""Which packages are chosen whatever is assumed, and what the other aims would change."""

from functools import partial

import streamlit as st

from spdm_core.analysis.metrics.aims import Aim, aim_of
from spdm_core.analysis.programme.changes import change_of_plan
from spdm_core.analysis.programme.sure_bets import (
    SURE_NOTE,
    TRIALS,
    Trial,
    sure_summary,
    sure_table,
    trials_for,
)
from spdm_core.problem.result import Result
from spdm_core.publishing.charts.tables import side_by_side
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.model.outcome import Outcome
from spdm_ui.controls import text
from spdm_ui.controls.jobs import studied
from spdm_ui.controls.widgets import action_button
from spdm_ui.state.workspace import Workspace

SURE_BETS = "sure_bets"


def sure_bets_panel(workspace: Workspace, outcome: Outcome) -> None:
    study, doing = partial(trials_for, outcome), f"Planning again {TRIALS} times"
    trials = studied(SURE_BETS, outcome.result, doing, study)
    if trials and outcome.result.actions.any():
        text.say(sure_summary(outcome, trials), "headline")
        text.say(SURE_NOTE, "quiet")
        text.table(sure_table(outcome, trials))
    _other_aims(workspace, outcome, trials)


def _other_aims(workspace: Workspace, outcome: Outcome, trials: list[Trial]) -> None:
    def adopt(other: Outcome) -> None:
        workspace.adopt(other, aim=other.scenario.aim, cutoff_minutes=None)

    others = {
        trial.aim.name: _outcome_of(outcome, trial.aim, trial.result)
        for trial in trials
        if trial.aim
    }
    text.say(f"This plan's aim: {aim_of(outcome.scenario).name.lower()}.", "headline")
    for name, other in others.items():
        text.say(change_of_plan(outcome, other, f"“{name}”"))
    text.table(side_by_side({"This plan": outcome} | others, workspace.scenario))
    with st.container(horizontal=True, gap="xsmall"):
        for name, other in others.items():
            action_button(f"Adopt “{name}”", adopt, other)


# Caches go by identity, so each drawing of the page must get the same outcome.
@cached_on_first_argument(maxsize=4)
def _outcome_of(outcome: Outcome, aim: Aim, result: Result) -> Outcome:
    return Outcome(aim.applied(outcome.scenario), result)
