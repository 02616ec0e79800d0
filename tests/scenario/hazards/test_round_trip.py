"""Stretches of real roads, written down as people report them, are read back."""

import functools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

from spdm_core.networks.loading import read_network
from spdm_core.scenario.hazards.read_damage import read_damage
from tests.support.files import write, write_features
from tests.support.shared import DATA, needs_shared

pytestmark = needs_shared
NOISE_M, STRETCHES = 3.0, 80
TOWNS = "andorra.osm.pbf", "porto_alegre.osm.pbf", "campo-grande.osm.gz", "monaco.osm.gz"


@pytest.fixture(scope="module", params=TOWNS)
def network(request):
    return read_network(DATA / "osm" / request.param)


def curve(network, road, start):
    starts, points, _ = network.lines
    own = network.flat(points[starts[road] : starts[road + 1]])
    return own if network.roads["start"][road] == start else own[::-1]


def stretches(network, random):
    """Yield runs of one to four roads of one name that are the shortest way between their ends."""
    table, graph = network.roads, nx.MultiGraph()
    for road, (start, end, metres) in enumerate(table[["start", "end", "length_m"]].to_numpy()):
        graph.add_edge(int(start), int(end), road, weight=metres)
    for road in random.permutation(len(table)).tolist():
        roads, nodes = [road], [table["start"][road], table["end"][road]]
        for _ in range(random.integers(4)):
            onward = [
                (key, node)
                for _, node, key in graph.edges(nodes[-1], keys=True)
                if node not in nodes and table["name"][key] == table["name"][road]
            ]
            for key, node in onward[:1]:
                roads, nodes = [*roads, key], [*nodes, node]
        metres = table["length_m"][roads].sum()
        if metres > 50 and metres < nx.bidirectional_dijkstra(graph, nodes[0], nodes[-1])[0] + 0.01:
            parts = [curve(network, *each) for each in zip(roads, nodes, strict=False)]
            crossing = [
                sorted({table["name"][key] for *_, key in graph.edges(node, keys=True)} - {""})
                for node in (nodes[0], nodes[-1])
            ]
            yield roads, shapely.LineString(np.vstack(parts)), table["name"][road], crossing


@functools.cache
def junctions_of(network, name):
    return set(network.roads[network.roads["name"] == name][["start", "end"]].to_numpy().ravel())


def bounds(network, roads, name, crossing):
    """Return two cross streets, if each meets the street once, and it is not a divided one."""
    own = network.roads[network.roads["name"] == name]
    is_two_way = np.isfinite(own[["forward_s", "backward_s"]]).all(axis=None)
    # Where a name changes part-way along a road, the table of roads does not show the junctions.
    if {name, *crossing[0], *crossing[1]} & {
        n for own in network.stretches for n in own.split(" / ")
    }:
        return None
    on_street = junctions_of(network, name)
    once = [[n for n in end if len(junctions_of(network, n) & on_street) == 1] for end in crossing]
    return [end[0] for end in once] if name and is_two_way and all(once) else None


def written(form, network, folder, seed):
    """Return a file, and the roads that it closes."""
    random, rows, shapes, closed = np.random.default_rng(seed), [], [], set()

    def noisy(line, shares):
        points = shapely.get_coordinates(line.interpolate(shares, normalized=True))
        drift = random.normal(0, NOISE_M / 2, 2)
        return network.unflat(points + drift + random.normal(0, NOISE_M, points.shape))

    for roads, line, name, crossing in stretches(network, random):
        row = {"street": name}
        if form == "lines":
            shapes.append(
                shapely.LineString(noisy(line, np.linspace(0, 1, int(line.length / 25) + 2)))
            )
        elif form == "traces":
            points = noisy(line, np.linspace(0, 1, int(line.length / 10) + 2))
            row = {"seen": ";".join(f"{y:.6f} {x:.6f} 0 5" for x, y in points)}
        elif form == "two points":
            row |= zip(("x1", "y1", "x2", "y2"), noisy(line, [0, 1]).ravel().round(6), strict=True)
        elif form == "points":
            roads, first = roads[:1], curve(network, roads[0], network.roads["start"][roads[0]])
            row |= zip(
                ("lon", "lat"), noisy(shapely.LineString(first), [0.5])[0].round(6), strict=True
            )
        elif ends := bounds(network, roads, name, crossing):
            row |= zip(("desde", "hasta"), ends, strict=True)
        else:
            continue
        rows.append(row | {"status": "closed"})
        closed |= set(roads)
        if len(rows) == STRETCHES:
            break
    if shapes:
        return write_features(folder / "r.geojson", *((shape, {}) for shape in shapes)), closed
    return write(folder / "r.csv", pd.DataFrame(rows).to_csv(index=False)), closed


def scores(form, network, folder, seed):
    """Return the metres that were closed, that were found, and that were read as closed."""
    file, closed = written(form, network, folder, seed)
    read = set(np.flatnonzero(read_damage(network, file).speed_kept == 0).tolist())
    return [network.roads["length_m"][list(each)].sum() for each in (closed, closed & read, read)]


def test_what_is_written_is_read_back(network, tmp_path):
    forms = "lines", "traces", "two points", "points", "cross streets"
    # Monaco is quick to read, and the hardest, with its tunnels and stacked streets.
    for seed in range(3 if network.length_km < 100 else 1):
        closed, found, read = np.sum([scores(f, network, tmp_path, seed) for f in forms], axis=0)
        assert found / closed >= 0.98, seed
        assert 1 - found / read < 0.02, seed
