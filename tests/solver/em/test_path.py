from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from spdm_core import InputError, shortest_path_em


def awkward_graph(seed):
    """Ties, dead ends, one-way edges, zero weights, loops and parallel edges."""
    random = np.random.default_rng(seed)
    size = int(random.integers(4, 25))
    graph = nx.MultiDiGraph()
    pairs = [
        *pairwise(random.permutation(size).tolist()),
        *random.integers(size, size=(2 * size, 2)).tolist(),
    ]
    for tail, head in pairs:
        weight = int(random.integers(0, [4, 30][seed % 2]))
        graph.add_edge(tail, head, weight=weight)
        if random.random() < 0.4:
            graph.add_edge(head, tail, weight=weight)
    graph.add_weighted_edges_from([(0, "dead end", 0), ("no way in", 1, 0)])
    return graph, pairs[0][0], pairs[size - 2][1]


@pytest.mark.parametrize(
    ("seed", "m_step"), [*((s, "newton") for s in range(80)), *((s, "messages") for s in range(8))]
)
def test_the_path_costs_what_dijkstras_does(seed, m_step):
    graph, source, target = awkward_graph(seed)
    found = shortest_path_em(graph, source, target, m_step=m_step)
    assert found.converged
    assert found.cost == nx.dijkstra_path_length(graph, source, target)
    assert found.cost == nx.path_weight(graph, found.path, "weight")
    assert nx.is_simple_path(graph, found.path)
    assert (found.path[0], found.path[-1]) == (source, target)
    assert np.diff(found.likelihood).min() > -1e-7


def test_tied_routes_share_the_flow_but_give_one_path():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(
        [("s", "a", 1), ("a", "t", 1), ("s", "b", 1), ("b", "t", 1), ("s", "t", 5)]
    )
    found = shortest_path_em(graph, "s", "t")
    assert found.x == pytest.approx(
        {("s", "a"): 0.5, ("a", "t"): 0.5, ("s", "b"): 0.5, ("b", "t"): 0.5, ("s", "t"): 0},
        abs=1e-3,
    )
    assert len(found.path) == 3


def test_a_lone_route_and_an_empty_one():
    graph = nx.path_graph(4)
    nx.set_edge_attributes(graph, 2, "weight")
    assert shortest_path_em(graph, 3, 0).path == [3, 2, 1, 0]
    assert shortest_path_em(graph, 1, 1).path == [1]


def test_running_out_of_iterations_is_admitted():
    assert not shortest_path_em(*awkward_graph(1), max_iterations=2).converged


@pytest.mark.parametrize(
    ("data", "target", "message"),
    [
        ({"weight": 1}, "z", "No route"),
        ({"weight": 1}, "q", "no node"),
        ({"weight": -1}, "t", "0 or more"),
        ({}, "t", "no 'weight'"),
    ],
)
def test_bad_graphs_are_explained(data, target, message):
    graph = nx.DiGraph([("s", "t", data)])
    graph.add_node("z")
    with pytest.raises(InputError, match=message):
        shortest_path_em(graph, "s", target)
