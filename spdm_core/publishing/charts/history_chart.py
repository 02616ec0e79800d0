"""A result's curves, for a notebook."""

from typing import Any

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from spdm_core.analysis.metrics.score import penalty_start
from spdm_core.errors import InputError
from spdm_core.problem.result import Result
from spdm_core.publishing.charts.plotly_charts import Figure
from spdm_core.publishing.resources.colours import LIGHT
from spdm_core.solver.em.stepping import EMRun

# Each panel's title, and its curves' names in `Result.history` and in words.
_PANELS = {
    "Entropy (nats)": {"entropy": "Entropy"},
    "Free energy": {"free_energy": "Free energy"},
    "Expected travel time": {"relaxed_cost": "Expected travel time", "lower_bound": "Lower bound"},
    "Likelihood, P(r = 1)": {"likelihood": "Likelihood"},
    "Expected spend": {"expected_spend": "Expected spend"},
    "Price of budget, μ": {"budget_price": "Price of budget"},
    "Penalty weight, ρ": {"penalty": "Penalty weight"},
}
_COLUMNS = 2


class OfflineFigure(go.Figure):  # type: ignore[misc]
    """A figure that brings plotly.js with it. Plotly's own output is blank once exported."""

    _ipython_display_ = None

    def _repr_html_(self) -> str:
        return str(self.to_html(full_html=False, include_plotlyjs=True, include_mathjax=False))

    def _repr_mimebundle_(self, *_: Any, **__: Any) -> dict[str, str]:
        return {"text/html": self._repr_html_(), "text/plain": "<A Plotly figure>"}


def plot_history(result: Result | EMRun, *others: Result | EMRun) -> Figure:
    """Plot EM's entropy and its other curves against the iteration.

    Args:
        result: from a method that runs EM. Times and money are in its problem's own units.
        others: more runs, to draw in the same panels. Each is named for its method or class.

    Returns:
        A Plotly figure, with a panel for each curve and a dotted line where the entropy penalty
        starts. A notebook draws it offline, also once exported; that adds about 5 MB.

    Raises:
        InputError: a result has no iterations of EM.
    """
    runs = [result, *others]
    histories = [{name: each for name, each in run.history.items() if len(each)} for run in runs]
    for run, history in zip(runs, histories, strict=True):
        if "entropy" not in history:
            raise InputError(
                f"This result of {run.method!r} has no iterations of EM to plot. Solve with an EM "
                "method, on a problem in which some repair is affordable and of use."
            )
    drawn = {name for history in histories for name in history}
    panels = {title: names for title, names in _PANELS.items() if drawn & names.keys()}
    rows, methods = -(-len(panels) // _COLUMNS), [run.method for run in runs]
    figure = make_subplots(rows, _COLUMNS, shared_xaxes="all", subplot_titles=list(panels))
    for number, (method, history) in enumerate(zip(methods, histories, strict=True)):
        colour = LIGHT.series[number % len(LIGHT.series)]
        title = method if methods.count(method) == 1 else f"{method} ({number + 1})"
        for place, names in enumerate(panels.values()):
            for name in filter(history.__contains__, names):
                is_bound = name == "lower_bound"
                figure.add_scatter(
                    y=history[name],
                    x0=1,
                    name=title if others and not is_bound else names[name],
                    legendgroup=title,
                    mode="lines",
                    line={"color": colour, "dash": "dash" if is_bound else "solid"},
                    showlegend=is_bound or (bool(others) and name == "entropy"),
                    row=place // _COLUMNS + 1,
                    col=place % _COLUMNS + 1,
                )
        if start := penalty_start(history):
            figure.add_vline(start, line={"color": LIGHT.muted, "dash": "dot", "width": 1})
    figure.update_xaxes(title_text="Iteration", row=rows).update_annotations(font_size=13)
    figure.update_layout(
        template="plotly_white",
        height=80 + 160 * rows,
        margin={"l": 50, "r": 20, "t": 40, "b": 40},
        legend={"orientation": "h"},
    )
    return OfflineFigure(figure)
