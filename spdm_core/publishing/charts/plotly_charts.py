"""Plotly charts of a run, a plan and the studies."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from spdm_core.analysis.metrics.impact import Impact, impact_of, in_hazard
from spdm_core.analysis.metrics.score import score
from spdm_core.analysis.programme.packages import Package
from spdm_core.analysis.studies.comparisons import BudgetPoint, Trial
from spdm_core.arrays import Floats
from spdm_core.publishing.resources.colours import Palette
from spdm_core.runtime.caching import cached_on_first_argument
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.model.scenario import Scenario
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


def _currency(scenario: Scenario) -> str:
    """Plotly reads its text as HTML, and a pair of dollar signs as a formula."""
    return html.escape(scenario.catalogue.currency).replace("$", "&#36;")


def curve_bounds(points: Sequence[BudgetPoint]) -> Floats:
    """Return each point's lower bound; one for a larger budget holds for a smaller too."""
    bounds = np.array([point.result.lower_bound or 0.0 for point in points])
    return np.maximum.accumulate(bounds[::-1])[::-1]


@cached_on_first_argument(maxsize=32)
def _impact_at(scenario: Scenario, point: BudgetPoint) -> Impact:
    return impact_of(Outcome(scenario, point.result))


def budget_chart(
    scenario: Scenario,
    points: Sequence[BudgetPoint],
    palette: Palette,
    *,
    budget: float,
    packages: Sequence[Package] = (),
) -> Figure:
    """Mark the present `budget`, and draw what stopping part-way down its `packages` would give."""
    budgets, impacts = [p.budget for p in points], [_impact_at(scenario, p) for p in points]
    scores = score(scenario, np.array([point.result.objective for point in points]))
    stranded, unit = impacts[0].cut_off(impacts[0].before), impacts[0].unit_heading
    times = [
        impact.mean(impact.after, impact.steady) / scenario.network.time_unit for impact in impacts
    ]
    cut_off = [impact.cut_off(impact.after) for impact in impacts]
    first = [(f"{unit} cut off{in_hazard(scenario)}", cut_off, ",.0f")] if stranded else []
    has_times = np.isfinite(times).all()
    label = impacts[0].average_label + ("" if scenario.network.is_abstract else " (min)")
    middle = [(label, times, ".2f")] if has_times else []
    if losses := [impact.appraisal.with_plan.yearly for impact in impacts if impact.appraisal]:
        middle = [(f"Expected yearly loss ({_currency(scenario)})", losses, ",.0f")]
    panels = [*first, *middle, ("Score", scores, ".1f")]
    figure = make_subplots(1, len(panels), horizontal_spacing=0.07)
    # Between two budgets, the best lies from the smaller one's plan to the larger one's bound.
    corners, bounds = np.repeat(budgets, 2)[1:-1], score(scenario, curve_bounds(points))
    figure.add_scatter(
        x=np.append(corners, corners[::-1]),
        y=np.repeat(np.append(scores[:-1], bounds[:0:-1]), 2),
        name="The best possible lies in this band",
        mode="none",
        fill="toself",
        fillcolor=palette.travel[0],
        hoverinfo="skip",
        row=1,
        col=len(panels),
    )
    for column, (title, values, style) in enumerate(panels, start=1):
        figure.add_scatter(
            x=budgets,
            y=values,
            name="The plan for each budget",
            showlegend=column == 1,
            mode="lines+markers",
            cliponaxis=False,
            marker={"size": 10, "color": palette.series[0]},
            hovertemplate=f"Budget %{{x:,.0f}}: %{{y:{style}}}<br>Click to open this plan"
            "<extra></extra>",
            row=1,
            col=column,
        )
        figure.update_yaxes(title_text=title, rangemode="tozero", col=column)
    if packages:
        part_way = {len(panels): [0, *(score(scenario, each.objective) for each in packages)]}
        part_way |= {1: [stranded, *(each.cut_off for each in packages)]} if stranded else {}
        for column, values in part_way.items():
            figure.add_scatter(
                x=np.cumsum([0, *(each.cost for each in packages)]),
                y=values,
                name="Stopping part-way down your plan's packages",
                showlegend=column == len(panels),
                mode="lines",
                line={"color": palette.series[1], "dash": "dash", "width": 1.5, "shape": "hv"},
                hoverinfo="skip",
                row=1,
                col=column,
            )
    figure.add_vline(
        budget,
        line={"color": palette.muted, "dash": "dot", "width": 1.5},
        annotation={"text": "Your budget", "font_color": palette.muted},
        annotation_position="top right",
    )
    return styled(figure, 400, f"Budget ({_currency(scenario)})")


def trial_name(trial: Trial) -> str:
    return "Tight EM, refined by search" if trial.method == "auto" else STAGE_NAMES[trial.method]


def methods_chart(scenario: Scenario, trials: Sequence[Trial], palette: Palette) -> Figure:
    figure = go.Figure()
    symbols = ("square", "diamond", "triangle-up", "circle", "x")
    for trial, colour, symbol in zip(trials, palette.series, symbols, strict=False):
        figure.add_scatter(
            x=[step.seconds for step in trial.steps],
            y=[round(score(scenario, step.objective), 2) for step in trial.steps],
            name=trial_name(trial),
            mode="lines+markers",
            line={"color": colour, "shape": "hv"},
            marker={"symbol": symbol, "size": 8},
            hovertemplate="%{y:.2f} after %{x:.2f} s",
        )
    if bound := max((t.result.lower_bound or 0 for t in trials if t.result), default=0):
        figure.add_hline(
            round(score(scenario, bound), 2),
            line={"color": palette.muted, "dash": "dot", "width": 1},
            annotation={"text": "No plan can do better", "font_color": palette.muted},
            annotation_position="top left",
        )
    figure.update_xaxes(type="log", dtick=1)
    return styled(figure, 400, "Time taken (s)", "Score")
