"""A plan of protection in each hazard, and what it is worth."""

from functools import partial

import streamlit as st

from spdm_core.analysis.metrics.appraisal import appraise, protection_of
from spdm_core.analysis.narrative.protection_notes import loss_note
from spdm_core.analysis.programme.net_benefit import advice, is_improvement, options_for
from spdm_core.analysis.studies.regret import REGRET_NOTE, regret_table, single_plans
from spdm_core.publishing.charts.hazard_chart import (
    estimates_table,
    hazard_chart,
    net_benefit_chart,
)
from spdm_core.publishing.charts.tables import ledger_table
from spdm_core.scenario.model.outcome import Outcome, own_plan
from spdm_core.scenario.model.protection import MOST_VALUED
from spdm_ui.controls import text
from spdm_ui.controls.jobs import studied
from spdm_ui.controls.widgets import action_button, bound, number
from spdm_ui.state.workspace import Workspace

REGRET, NET_BENEFIT = "regret", "net_benefit"
# Each value's label, and how many of the field's units make one of its own.
_VALUES = {
    "hour_value": ("An hour is worth ({currency})", 1),
    "cut_off_day_value": ("A day cut off, each ({currency})", 1),
    "repair_share": ("Repairs counted (%)", 100),
    "trips_a_day": ("Trips a day, each", 1),
    "closure_days": ("Days of closure", 1),
    "discount_rate": ("Discount rate (%)", 100),
    "life_years": ("Life of the works (years)", 1),
}


def each_hazard(outcome: Outcome) -> None:
    appraisal = appraise(outcome.scenario, outcome.result.actions)
    text.show(hazard_chart(appraisal))
    st.html(estimates_table(appraisal.hazard_table()))
    if len(protection_of(outcome.scenario).hazards) > 1:
        text.say("Had you planned for one hazard alone", "headline")
        study, doing = partial(single_plans, outcome), "Planning for each hazard alone"
        if plans := studied(REGRET, outcome.result, doing, study):
            text.table(regret_table(outcome, plans))
        text.say(REGRET_NOTE, "quiet")


def worth(workspace: Workspace, outcome: Outcome) -> None:
    appraisal = appraise(outcome.scenario, outcome.result.actions)
    text.figures(appraisal.figures())
    st.html(ledger_table(appraisal))
    # Always there, or the study's arrival would rebuild the fields below and lose what is typed.
    with st.container(gap="xsmall", key="net_benefit"):
        _net_benefit(workspace, outcome)
    text.say("What is assumed", "headline")
    with st.container(horizontal=True, gap="xsmall"):
        for name in _VALUES:
            _value_field(workspace, name)
    text.say(
        "These values start as assumptions: give your own. None changes the plan. "
        f"{loss_note(outcome.scenario)} Under The works, each package has its own ratio.",
        "quiet",
    )


def _net_benefit(workspace: Workspace, outcome: Outcome) -> None:
    question = outcome.result, protection_of(outcome.scenario).valuation
    study, doing = partial(options_for, outcome), "Planning for other budgets"
    if not (options := studied(NET_BENEFIT, question, doing, study)):
        return
    best = options[-1].worth
    text.say(advice(options), "headline")
    st.html(net_benefit_chart(options))

    def adopt() -> None:
        workspace.adopt(own_plan(outcome.scenario, best.actions))

    is_better = best.cost and is_improvement(options)
    action_button("Spend only what pays", adopt, type="primary", disabled=not is_better)


def _value_field(workspace: Workspace, name: str) -> None:
    scenario, (label, scale) = workspace.scenario, _VALUES[name]
    value = round(scale * float(getattr(protection_of(scenario).valuation, name)), 9)
    binding = bound(
        name, value, lambda new: workspace.put(f"protection.valuation.{name}", new / scale)
    )
    label = label.format(currency=scenario.catalogue.currency)
    number(label, 0.0, scale * MOST_VALUED[name], binding, width=180)
