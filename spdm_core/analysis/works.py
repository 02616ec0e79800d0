"""A plan as projects, in an order that brings benefit early."""

import functools
import heapq
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from spdm_core.arrays import Bools, Floats, Ints
from spdm_core.problem.evaluation import Navigator, chosen
from spdm_core.scenario.outcome import Outcome


@dataclass(frozen=True, eq=False, kw_only=True)
class Project:
    """Adjoining roads of one street that get one action. Times are in person-seconds."""

    street: str
    action: str
    roads: Ints
    length_m: float
    cost: float
    loss_if_dropped: float
    # With this project and all before it done.
    total_time: float
    people_cut_off: float


@functools.lru_cache(maxsize=16)
def projects_of(outcome: Outcome) -> tuple[Project, ...]:
    """Return the projects in a suggested order of works.

    The order is a heuristic, found backwards: from the finished plan, undo whichever project
    loses the least time for the money that it frees, counting the projects it leaves unused.
    """
    scenario, actions = outcome.scenario, outcome.result.actions
    groups = _adjoining(outcome)
    road_costs = chosen(scenario.problem.costs, actions)
    costs = np.array([road_costs[roads].sum() for roads in groups])
    state = _Undoing(outcome, groups)
    first_looks = [state.appraise(project, costs) for project in range(len(groups))]
    waiting = sorted((rate, project) for project, (_, rate) in enumerate(first_looks))
    projects: list[Project] = []
    while waiting:
        _, project = heapq.heappop(waiting)
        if not state.standing[project]:
            continue
        # Earlier removals may have changed its worth; look again before believing it.
        rate = state.appraise(project, costs)[1]
        if waiting and rate > waiting[0][0]:
            heapq.heappush(waiting, (rate, project))
            continue
        while project >= 0:
            roads = groups[project]
            projects.append(
                Project(
                    street=scenario.network.labels[roads[0]],
                    action=scenario.catalogue.actions[actions[roads[0]] - 1].name,
                    roads=roads,
                    length_m=float(scenario.network.roads["length_m"].to_numpy()[roads].sum()),
                    cost=float(costs[project]),
                    loss_if_dropped=first_looks[project][0],
                    total_time=state.total_time,
                    people_cut_off=state.people_cut_off,
                )
            )
            project = state.undo(project)
    return tuple(reversed(projects))


def works_table(outcome: Outcome) -> pd.DataFrame:
    projects, currency = projects_of(outcome), outcome.scenario.catalogue.currency
    return pd.DataFrame(
        {
            "Order": np.arange(1, len(projects) + 1),
            "Street": [project.street for project in projects],
            "Action": [project.action for project in projects],
            "Length (m)": [project.length_m for project in projects],
            f"Cost ({currency})": [project.cost for project in projects],
            "Loss if dropped (person-min)": [project.loss_if_dropped / 60 for project in projects],
        }
    )


def _adjoining(outcome: Outcome) -> list[Ints]:
    network, actions = outcome.scenario.network, outcome.result.actions
    roads = np.flatnonzero(actions)
    if not roads.size:
        return []
    names = network.roads["name"].to_numpy()[roads]
    kinds = pd.factorize(names)[0] * (actions.max() + 1) + actions[roads]
    ends = network.roads[["start", "end"]].to_numpy()[roads] + len(network.nodes) * kinds[:, None]
    joints, ends = np.unique(ends, return_inverse=True)
    starts, stops = ends.reshape(-1, 2).T
    links = csr_array((np.ones(len(roads)), (starts, stops)), shape=(len(joints), len(joints)))
    count, parts = connected_components(links, directed=False)
    return [roads[parts[starts] == part] for part in range(count)]


class _Undoing:
    """A plan from which projects are taken away. Only the trips that used one are routed again."""

    def __init__(self, outcome: Outcome, groups: list[Ints]) -> None:
        problem = outcome.scenario.problem
        self._navigator, self._groups = Navigator(problem, guided=True), groups
        self._people, self._cap = outcome.scenario.trips.people, problem.cutoff_penalty or 0.0
        self._actions = outcome.result.actions.copy()
        road_projects = np.full(len(self._actions), -1)
        for project, roads in enumerate(groups):
            road_projects[roads] = project
        self._edge_projects = road_projects[problem.edge_roads]
        self.standing = np.ones(len(groups), np.bool_)
        self._times, self._uses = self._route(self._actions, np.arange(len(self._people)))
        self._users = self._uses.sum(axis=0)

    @property
    def total_time(self) -> float:
        return float(self._people @ np.minimum(self._times, self._cap))

    @property
    def people_cut_off(self) -> float:
        return float(self._people[np.isinf(self._times)].sum())

    def appraise(self, project: int, costs: Floats) -> tuple[float, float]:
        """Return the time lost by undoing a project, and that for each unit of money freed."""
        trips, times, uses = self._without(project)
        longer = np.minimum(times, self._cap) - np.minimum(self._times[trips], self._cap)
        loss = float(self._people[trips] @ longer)
        unused = self.standing & (self._users - self._uses[trips].sum(0) + uses.sum(0) == 0)
        unused[project] = True
        return loss, loss / max(float(costs[unused].sum()), 1e-100)

    def undo(self, project: int) -> int:
        """Take a project away. Returns one that is now of no use, or −1."""
        trips, times, uses = self._without(project)
        self._users += uses.sum(axis=0) - self._uses[trips].sum(axis=0)
        self._times[trips], self._uses[trips] = times, uses
        self._actions[self._groups[project]], self.standing[project] = 0, False
        idle = self.standing & (self._users == 0)
        return int(idle.argmax()) if idle.any() else -1

    def _without(self, project: int) -> tuple[Ints, Floats, Bools]:
        trips, actions = np.flatnonzero(self._uses[:, project]), self._actions.copy()
        actions[self._groups[project]] = 0
        return trips, *self._route(actions, trips)

    def _route(self, actions: Ints, trips: Ints) -> tuple[Floats, Bools]:
        times, routes = self._navigator.route(actions, trips)
        rows, edges = routes.flat()
        # The last column collects the edges that are in no project.
        uses = np.zeros((len(trips), len(self._groups) + 1), np.bool_)
        uses[rows, self._edge_projects[edges]] = True
        return times, uses[:, :-1]
