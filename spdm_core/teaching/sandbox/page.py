"""The sandbox as a demonstration, with its editor, its table and its worksheet."""

from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from spdm_core.errors import InputError
from spdm_core.publishing.drawn_problem import DrawnProblem
from spdm_core.publishing.resources.assets import asset_text
from spdm_core.teaching.page.lesson import ChoiceControl, Demo, Experiment, Lesson, Step
from spdm_core.teaching.page.typeset import stylesheet
from spdm_core.teaching.sandbox import presets
from spdm_core.teaching.sandbox.drawing import graph_diagram
from spdm_core.teaching.sandbox.edge_text import written
from spdm_core.teaching.sandbox.moments import Moment, filled, moments
from spdm_core.teaching.sandbox.sketch import Sketch
from spdm_core.teaching.sandbox.trace import oddities, started

_TASKS = {"path": "A shortest path", "repairs": "Repairs"}
_EMS = {"paper": "The paper's EM", "ours": "Our EM"}


def demo(sketch: Sketch) -> Demo:
    choices, unused = [ChoiceControl("task", "Find", _TASKS, sketch.task)], ["funds"]
    names = {name: name for name in sketch.names}
    for trip in sketch.journeys[:1] if len(sketch.journeys) == 1 else ():
        choices.append(ChoiceControl("tail", "From", names, trip.tail))
        choices.append(ChoiceControl("head", "To", names, trip.head))
    if sketch.task == "repairs":
        unused.clear()
        choices.append(ChoiceControl("em", "By", _EMS, sketch.em))
    try:
        shown = moments(sketch)
    except InputError as error:
        board = graph_diagram(sketch, picked=sketch.pick, role="board")
        steps, files, notice = [Step("the graph", _stage(board, notice=str(error)))], {}, ""
    else:
        notice, answers = oddities(sketch), shown[0].answers()
        steps = [
            each.step(_stage(each.diagram(), each.explanation(), each.curve(), answers, notice))
            for each in shown
        ]
        files = {"em-run.csv": _table(shown[0])}
        for name in () if sketch.is_ours else ("worksheet", "answers"):
            files[f"{name}.html"] = _worksheet(shown, name)
    tools = filled("sandbox_tools", sketch=sketch, written=written, files=files)
    return Demo(
        title="Shown",
        steps=steps,
        right=(),
        choices=choices,
        unused=unused,
        tools=tools,
        files=files,
    )


def _stage(board: str, why: str = "", curve: str = "", answers: str = "", notice: str = "") -> str:
    parts = {"board": board, "why": why, "curve": curve, "answers": answers}
    return filled("sandbox_stage", notice=notice, **{k: Markup(v) for k, v in parts.items()})


def _table(start: Moment) -> str:
    sketch, ems = start.sketch, [start.em, *(each.new for each in start.trace.kept)]
    curves = {"likelihood": "likelihood", "expected weight": "cost"}
    curves = {"free energy": "cost", "stage": "stage"} if sketch.is_ours else curves
    names = ["iteration", *curves]
    rows = [[em.iteration, *attrgetter(*curves.values())(em), *np.ravel(em.x)] for em in ems]
    for trip in sketch.journeys:
        whose = f" for {trip.name}" if len(sketch.journeys) > 1 else ""
        names += [f"x {tail}→{head}{whose}" for _, tail, head in sketch.arcs]
    if sketch.task == "repairs":
        names += ["mu", *(f"y {sketch.edges[road].name}" for road in start.em.roads)]
        rows = [[*row, em.mu, *em.y[:, 1]] for row, em in zip(rows, ems, strict=True)]
    # The mark tells a spreadsheet that the arrows are UTF-8.
    return "\ufeff" + pd.DataFrame(rows, columns=names).to_csv(index=False, float_format="%.9g")


def _worksheet(shown: list[Moment], name: str) -> str:
    sketch = shown[0].sketch
    return filled(
        "worksheet",
        sketch=sketch,
        m_steps=shown[2:5:2],
        is_key=name == "answers",
        graph=Markup(graph_diagram(sketch, role="print")),
        css=Markup(stylesheet() + asset_text("lessons/worksheet.css")),
    )


def experiment(sketch: Sketch) -> Experiment:
    """With no repair to make, the workbench's Run finds the shortest path."""
    started(sketch)
    scenario = DrawnProblem(sketch.problem()).scenario
    return Experiment(scenario, "tight-em" if sketch.is_ours else "em")


SANDBOX: Lesson[Any] = Lesson(
    "sandbox",
    Sketch,
    demo,
    presets={
        "Five nodes": presets.FIVE_NODES,
        "Two routes": presets.two_routes(2, 9, 0.2),
        "Two-way streets": presets.TWO_WAY,
        "Three bridges": presets.three_bridges(2),
        "Bridges where EM gets stuck": presets.three_bridges(4.5),
        "An empty page": presets.sketch_of(""),
    },
    experiment=experiment,
)
