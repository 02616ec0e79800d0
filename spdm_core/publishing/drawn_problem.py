"""A problem as a scenario that the map can draw, with its results and frames carried over."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from spdm_core.arrays import Ints
from spdm_core.errors import InputError
from spdm_core.networks.tabular.node_positions import laid_out
from spdm_core.problem.problem import Problem
from spdm_core.problem.progress import Frame
from spdm_core.problem.result import Result, Stage
from spdm_core.scenario.model.making.from_problem import scenario_of

# A scenario holds speeds, and an edge that takes no time has none.
_LEAST_SECONDS = 1e-6
_EDGE_METRES = 500.0
_Plan = TypeVar("_Plan", Result, Stage)


class DrawnProblem:
    """A scenario's road is one line, slowed alike both ways.

    So a problem's road of several such lines is drawn as several roads, which share its cost.
    """

    def __init__(self, problem: Problem) -> None:
        if problem.events:
            raise InputError(
                "One map cannot show all of a problem's events. Show the scenario that it was "
                "made from."
            )
        if not np.ptp(problem.nodes, axis=0).any():
            ends = np.column_stack([problem.tails, problem.heads])
            nodes = laid_out(ends, np.full(len(ends), _EDGE_METRES), len(problem.nodes))
            problem = replace(problem, nodes=nodes, crs=None)
        problem = replace(
            problem, weights=problem.weights.clip(_LEAST_SECONDS), days=None, floor=None
        )
        lines = _lines(problem)
        owners = problem.edge_roads[np.unique(lines, return_index=True)[1]]
        costs = problem.costs[owners] / np.bincount(owners)[owners, None]
        self.scenario = scenario_of(replace(problem, edge_roads=lines, costs=costs))
        network = self.scenario.network
        drawn_lines = network.roads["id"].to_numpy().astype(np.int64)
        numbers = {ends: edge for edge, ends in enumerate(zip(lines, problem.tails, strict=True))}
        drawn_edges = zip(drawn_lines[network.edges.roads], network.edges.tails, strict=True)
        self._edges = np.array([numbers[ends] for ends in drawn_edges])
        self._roads, self._weights = owners[drawn_lines], problem.weights[self._edges]

    def result(self, result: Result) -> Result:
        return replace(self._plan(result), stages=tuple(map(self._plan, result.stages)))

    def frame(self, frame: Frame) -> Frame:
        action_count = self.scenario.problem.costs.shape[1]
        return replace(frame, x=frame.x[:, self._edges], y=frame.y[self._roads, :action_count])

    def _plan(self, plan: _Plan) -> _Plan:
        # A line that no action improves has no actions.
        is_damaged = np.isin(np.arange(len(self._roads)), self.scenario.damaged)
        actions = plan.actions[self._roads]
        drawn_actions = np.where(is_damaged, actions, 0)
        edge_roads, edges = self.scenario.network.edges.roads, np.arange(len(self._edges))
        true, drawn = (self._weights[edges, each[edge_roads]] for each in (actions, drawn_actions))
        if (true != drawn).any():
            road = self._roads[edge_roads[np.argmax(true != drawn)]]
            raise InputError(
                f"The plan slows an intact part of road {road}, which the map cannot draw. "
                "Show the problem without its result."
            )
        return replace(plan, actions=drawn_actions)


def _lines(problem: Problem) -> Ints:
    """Number the lines, and return each edge's. Two opposite edges of a road may share one."""
    with np.errstate(invalid="ignore"):
        speeds = np.nan_to_num(problem.weights.min(axis=1, keepdims=True) / problem.weights)
    lines, count = [], 0
    unpaired: dict[tuple[int, int, int, bytes], int] = {}
    edges = zip(problem.edge_roads, problem.tails, problem.heads, speeds.round(9), strict=True)
    for road, tail, head, speed in edges:
        line = unpaired.pop((road, head, tail, speed.tobytes()), count)
        if line == count:
            unpaired[road, tail, head, speed.tobytes()], count = line, count + 1
        lines.append(line)
    return np.array(lines, np.int64)
