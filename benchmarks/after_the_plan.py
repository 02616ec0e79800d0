"""Weak points against NetworkX, and planning again: python -m benchmarks.after_the_plan."""

import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import spdm_core
from benchmarks import common
from spdm_core import Problem, Result, Scenario
from spdm_core.arrays import Floats, Ints
from spdm_core.problem.evaluation import edge_times

# NetworkX would need minutes for all the roads, so it gets one in so many.
SAMPLE = 20


def porto_alegre() -> Scenario:
    """The whole extract, in the flood of May 2024."""
    network = spdm_core.read_network(common.shared("data/osm/porto_alegre.osm.pbf"))
    flood = common.shared("data/terrain/porto_alegre_flood_2024.geojson")
    grid, clinics = common.shared("data/od/poa_hexgrid.csv"), {"facility": "healthcare"}
    options = spdm_core.ReadOptions(columns=clinics)
    return Scenario(
        network=network,
        damage=spdm_core.read_damage(network, flood),
        trips=spdm_core.read_access_trips(network, grid, grid, facility_options=options),
        budget=1.5e6,
    )


def losses_by_networkx(problem: Problem, plan: Ints) -> Floats:
    """Remove open roads in turn, and search once, backwards from the one destination."""
    times, graph, roads = edge_times(problem, plan), nx.MultiDiGraph(), problem.edge_roads
    edges = [
        (problem.heads[n], problem.tails[n], n, {"weight": times[n]}) for n in range(len(times))
    ]
    graph.add_edges_from(edge for edge in edges if np.isfinite(edge[3]["weight"]))
    (hub,), cap = set(problem.destinations.tolist()), problem.cutoff_penalty

    def objective() -> float:
        found = nx.single_source_dijkstra_path_length(graph, hub, cutoff=cap)
        return float(problem.demands @ [found.get(home, cap) for home in problem.origins.tolist()])

    whole, losses = objective(), np.zeros(len(problem.costs))
    for road in np.unique(roads[np.isfinite(times) & (roads % SAMPLE == 0)]):
        own = [edges[n] for n in np.flatnonzero((roads == road) & np.isfinite(times))]
        graph.remove_edges_from(own)
        losses[road] = objective() - whole
        graph.add_edges_from(own)
    return losses


def weak_points(scenario: Scenario, result: Result) -> Iterator[list[object]]:
    spdm_core.weak_points(spdm_core.paper_grid(2))
    began = time.process_time()
    table = spdm_core.weak_points(scenario, result.actions)
    ours, roads = time.process_time() - began, len(scenario.network.roads)
    theirs = losses_by_networkx(scenario.problem, result.actions)[:roads:SAMPLE]
    slow = SAMPLE * (time.process_time() - began - ours)
    own = table.set_index("road")["loss"].reindex(range(0, roads, SAMPLE), fill_value=0)
    yield [
        roads,
        f"{ours:.3f}",
        f"{slow:.0f}",
        f"{slow / ours:,.0f}",
        f"{abs(own - theirs).max():.0e}",
    ]


def planning_again(scenario: Scenario, result: Result, file: Path) -> Iterator[list[object]]:
    """The first third of the works are done."""
    spdm_core.write_report(scenario, result, file)
    works = pd.read_csv(file)
    is_done = works.index < len(works) // 3
    for overrun in (0, 0.05, 0.2):
        paid = works["cost"].where(is_done) * (1 + overrun)
        works.assign(status=np.where(is_done, "done", ""), actual_cost=paid).to_csv(
            file, index=False
        )
        problem, began = scenario.add(spdm_core.read_progress(file)).problem, time.process_time()
        again, announced = spdm_core.solve(problem), 0 * result.actions
        announced[list(problem.announced)] = list(problem.announced.values())
        afresh, steady = (
            (plan != announced).sum() for plan in (again.stages[1].actions, again.actions)
        )
        seconds = f"{time.process_time() - began:.1f}"
        yield [
            f"{overrun:.0%}",
            len(problem.announced),
            afresh,
            steady,
            common.gap_text(again),
            seconds,
        ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", spdm_core.DataWarning)
    town = porto_alegre()
    first = spdm_core.solve(town.problem)
    with tempfile.TemporaryDirectory() as folder:
        header = ["Overrun", "Works left", "Changes, afresh", "Changes made", "Gap", "CPU s"]
        common.print_table(
            "Planning again", header, planning_again(town, first, Path(folder, "w.csv"))
        )
    header = [
        "Roads",
        "CPU s (target 1)",
        "NetworkX, scaled up",
        "Ratio (target 100)",
        "Largest difference",
    ]
    common.print_table("Weak points", header, weak_points(town, first))
