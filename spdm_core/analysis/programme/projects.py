"""Roads gathered into projects: what one line of a list of works stands for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from spdm_core.analysis.metrics.place_names import road_names
from spdm_core.arrays import Ints, group_starts
from spdm_core.scenario.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Project:
    """Adjoining roads of one street that get one action."""

    street: str
    action: str
    roads: Ints
    length_m: float
    cost: float


def projects_in(scenario: Scenario, actions: Ints, roads: Ints) -> list[Project]:
    """Return the projects that these roads form, in the order in which each first appears."""
    if not roads.size:
        return []
    parts = pd.factorize(_adjoining(scenario, actions, roads))[0]
    starts = group_starts(parts, parts.max() + 1)
    ordered = roads[np.argsort(parts, kind="stable")]
    streets = road_names(scenario, ordered[starts[:-1]])
    return [
        project_of(scenario, actions, own, street, scenario.action_name(own[0], actions[own[0]]))
        for street, own in zip(streets, np.split(ordered, starts[1:-1]), strict=True)
    ]


def project_of(scenario: Scenario, actions: Ints, roads: Ints, street: str, action: str) -> Project:
    metres, costs = (
        scenario.network.roads["length_m"].to_numpy(),
        scenario.costs[roads, actions[roads]],
    )
    return Project(street, action, roads, float(metres[roads].sum()), float(costs.sum()))


def _adjoining(scenario: Scenario, actions: Ints, roads: Ints) -> Ints:
    table, nodes = scenario.network.roads.iloc[roads], len(scenario.network.nodes)
    kinds = pd.factorize(table["name"])[0] * (actions.max() + 1) + actions[roads]
    joints, ends = np.unique(
        table[["start", "end"]].to_numpy() + nodes * kinds[:, None], return_inverse=True
    )
    starts, stops = ends.reshape(-1, 2).T
    links = csr_array((np.ones(len(roads)), (starts, stops)), shape=(len(joints), len(joints)))
    return connected_components(links, directed=False)[1][starts].astype(np.int64)
