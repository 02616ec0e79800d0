"""Plotly charts of a run, a plan and the studies."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from spdm_core.analysis.impact import impact_of
from spdm_core.analysis.studies import BudgetPoint, Trial
from spdm_core.analysis.works import projects_of
from spdm_core.arrays import Floats
from spdm_core.publishing.colours import Palette
from spdm_core.scenario.outcome import Outcome
from spdm_core.scenario.scenario import Scenario
from spdm_core.solver.methods import STAGE_NAMES

Figure = Any


def styled(figure: Figure, height: int, x_title: str = "", y_title: str = "") -> Figure:
    figure.update_layout(
        height=height,
        margin={"l": 8, "r": 8, "t": 28, "b": 8},
        legend={"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0},
        dragmode=False,
    )
    if x_title:
        figure.update_xaxes(title_text=x_title)
    if y_title:
        figure.update_yaxes(title_text=y_title)
    return figure


def average_minutes(scenario: Scenario, objective: Any) -> Any:
    """Express an objective as minutes a person, with groups at their weights."""
    return objective / (60 * (scenario.problem.demands.sum() or 1))


def _currency(scenario: Scenario) -> str:
    """Plotly reads its text as HTML, and a pair of dollar signs as a formula."""
    return html.escape(scenario.catalogue.currency).replace("$", "&#36;")


def penalty_start(curves: Mapping[str, Floats]) -> int | None:
    """Return the first iteration with an entropy penalty, if there was one."""
    active = np.flatnonzero(curves.get("penalty", np.zeros(0)))
    return int(active[0]) + 1 if active.size else None


CONVERGENCE_CURVES = {
    "relaxed_cost": "Expected trip time",
    "likelihood": "Likelihood",
    "expected_spend": "Expected spend",
    "budget_price": "Price of budget",
    "entropy": "Entropy",
}


def convergence(
    scenario: Scenario, curves: Mapping[str, Floats], name: str, palette: Palette
) -> Figure:
    """Chart one of CONVERGENCE_CURVES."""
    currency, curve = _currency(scenario), curves[name]
    values = average_minutes(scenario, curve) if name == "relaxed_cost" else curve
    unit = {
        "relaxed_cost": "Minutes",
        "likelihood": "P(r = 1)",
        "expected_spend": currency,
        "budget_price": f"Person-s saved per {currency}",
        "entropy": "Nats",
    }[name]
    figure = go.Figure()
    figure.add_scatter(
        y=values,
        x0=1,
        line={"color": palette.series[0], "width": 2},
        hovertemplate="Iteration %{x}: %{y:,.6~g}<extra></extra>",
    )
    if start := penalty_start(curves):
        figure.add_vline(start, line={"color": palette.muted, "dash": "dot", "width": 1})
    if name != "entropy" and len(values) > 50:
        # The start is far from any route or budget, and would flatten the rest.
        settled = values[len(values) // 40 :]
        margin = 0.1 * np.ptp(settled) + 1e-4 * abs(settled[-1])
        figure.update_yaxes(range=[settled.min() - margin, settled.max() + margin])
    return styled(figure, 190, "Iteration", unit).update_layout(margin_t=4)


def recovery(outcome: Outcome, palette: Palette) -> Figure:
    projects, impact = projects_of(outcome), impact_of(outcome)
    people = outcome.scenario.trips.people.sum() or 1
    before = impact.mean(impact.before.trip_times)
    figure = go.Figure()
    figure.add_scatter(
        x=np.cumsum([0, *(project.cost for project in projects)]),
        y=np.array([before, *(project.total_time / people for project in projects)]) / 60,
        text=[
            "Nothing done",
            *(f"{n}. {html.escape(p.street)}" for n, p in enumerate(projects, 1)),
        ],
        mode="lines+markers" if len(projects) < 80 else "lines",
        line={"color": palette.series[0], "shape": "hv"},
        hovertemplate="%{text}<br>%{y:.2f} min<extra></extra>",
    )
    figure.add_hline(
        impact.mean(impact.intact_seconds) / 60,
        line={"color": palette.muted, "dash": "dot", "width": 1},
        annotation={"text": "Before the damage", "font_color": palette.muted},
        annotation_position="bottom left",
    )
    figure.update_yaxes(rangemode="tozero")
    return styled(figure, 340, f"Money spent ({_currency(outcome.scenario)})", "Average trip (min)")


def curve_bounds(points: Sequence[BudgetPoint]) -> Floats:
    """Return each point's lower bound; one for a larger budget holds for a smaller too."""
    bounds = np.array([point.result.lower_bound or 0.0 for point in points])
    return np.maximum.accumulate(bounds[::-1])[::-1]


def budget_chart(scenario: Scenario, points: Sequence[BudgetPoint], palette: Palette) -> Figure:
    budgets = [point.budget for point in points]
    times = average_minutes(scenario, np.array([point.result.objective for point in points]))
    figure = make_subplots(1, 2, horizontal_spacing=0.09)
    figure.add_scatter(
        x=budgets + budgets[::-1],
        y=np.append(times, average_minutes(scenario, curve_bounds(points))[::-1]),
        name="The best possible lies in this band",
        mode="none",
        fill="toself",
        fillcolor=palette.travel[0],
        hoverinfo="skip",
    )
    cut_off = [point.people_cut_off for point in points]
    for column, name, values, unit in (
        (1, "Average trip", times, "%{y:.2f} min"),
        (2, "People cut off", cut_off, "%{y:,.0f} people"),
    ):
        figure.add_scatter(
            x=budgets,
            y=values,
            name=name,
            mode="lines+markers",
            cliponaxis=False,
            marker={"size": 11, "color": palette.series[column - 1]},
            hovertemplate=f"Budget %{{x:,.0f}}: {unit}<br>Click to open this plan<extra></extra>",
            row=1,
            col=column,
        )
    figure.update_yaxes(rangemode="tozero")
    figure.update_yaxes(title_text="Average trip (min)", col=1)
    figure.update_yaxes(title_text="Cut off (people)", col=2)
    return styled(figure, 400, f"Budget ({_currency(scenario)})")


def trial_name(trial: Trial) -> str:
    return "EM, then refined by search" if trial.method == "auto" else STAGE_NAMES[trial.method]


def methods_chart(scenario: Scenario, trials: Sequence[Trial], palette: Palette) -> Figure:
    figure = go.Figure()
    symbols = ("square", "diamond", "triangle-up", "circle", "x")
    for trial, colour, symbol in zip(trials, palette.series, symbols, strict=False):
        figure.add_scatter(
            x=[step.seconds for step in trial.steps],
            y=[average_minutes(scenario, step.objective) for step in trial.steps],
            name=trial_name(trial),
            mode="lines+markers",
            line={"color": colour, "shape": "hv"},
            marker={"symbol": symbol, "size": 8},
            hovertemplate="%{y:.3f} min after %{x:.2f} s",
        )
    if bound := max((t.result.lower_bound or 0 for t in trials if t.result), default=0):
        figure.add_hline(
            average_minutes(scenario, bound),
            line={"color": palette.muted, "dash": "dot", "width": 1},
            annotation={"text": "No plan can do better", "font_color": palette.muted},
            annotation_position="bottom left",
        )
    figure.update_xaxes(type="log", dtick=1)
    return styled(figure, 400, "Time taken (s)", "Average trip (min)")
