"""The ways in which the Transportation Networks collection's files differ."""

import numpy as np
import pytest

from spdm_core import read_network
from tests.support.files import warnings_of, write


def read(folder, links, header="", nodes="", back=True):
    """A link is its ends, capacity, length, time, B, power, speed and toll."""
    links = links + [(head, tail, *rest) for tail, head, *rest in links] * back
    rows = "".join("\t".join(map(str, link)) + "\t1\t;\n" for link in links)
    if nodes:
        write(folder / "a_node.tntp", f"Node X Y ;\n{nodes}")
    return read_network(write(folder / "a_net.tntp", f"{header}\n<END OF METADATA>\n{rows}"))


def test_a_drawing_at_the_origin_is_not_in_degrees_and_long_lengths_are_metres(tmp_path):
    links = [(1, 2, 900, 400, 20, 1, 4, 0, 0), (2, 3, 900, 480, 30, 1, 4, 0, 0)]
    network = read(tmp_path, links, nodes="1 0.0 0.3 ;\n2 0.25 0.3 ;\n3 0.25 0.0 ;\n")
    assert (network.geographic, network.length_km) == (False, 0.88)
    assert network.roads["forward_s"].tolist() == [20, 30]


def test_weights_for_tolls_and_distance_add_a_cost_that_traffic_does_not_swell(tmp_path):
    links = [(1, 2, 900, 2, 3, 0.15, 4, 0, 50), (2, 3, 900, 1, 2, 0.15, 4, 0, 0)]
    roads = read(tmp_path, links, "<TOLL FACTOR> 0.02\n<DISTANCE FACTOR> 0.5").roads
    assert (roads["forward_s"] / 60).tolist() == pytest.approx([5, 2.5])
    assert (roads["forward_s"] * roads["forward_alpha"] / 60).tolist() == pytest.approx([0.45, 0.3])
    assert "TOLL FACTOR" in warnings_of(read(tmp_path, links))


def test_times_that_are_speeds_over_lengths_are_worked_out_again(tmp_path):
    links = [
        (n, n + 1, 900, km, round(50 / km, 1), 0.15, 4, 50, 0)
        for n, km in enumerate((0.5, 0.2, 1.5), 1)
    ]
    assert read(tmp_path, links).roads["forward_s"].tolist() == pytest.approx([36, 14.4, 108])


def test_an_example_with_no_way_back_is_kept_whole(tmp_path):
    times = {(1, 3): 1e-8, (1, 4): 50, (3, 2): 50, (3, 4): 10, (4, 2): 1e-8}
    links = [(*ends, 1, 100, time, 0.1, 1, 0, 0) for ends, time in times.items()]
    network = read(tmp_path, links, back=False)
    assert network.edges.seconds == pytest.approx(60 * np.array(list(times.values())))


def test_a_drawing_away_from_the_origin_is_not_in_degrees_either(tmp_path):
    links = [(1, 2, 900, 800, 27, 1, 4, 0, 0), (2, 3, 900, 1120, 37, 1, 4, 0, 0)]
    network = read(tmp_path, links, nodes="1 0.5 1.2 ;\n2 1.0 1.2 ;\n3 1.0 1.9 ;\n")
    assert (network.geographic, network.length_km) == (False, 1.92)
