import gzip

import pytest

from spdm_core import InputError, read_network
from spdm_core.reading.source import unpacked
from tests.support.files import write


def test_a_list_with_too_many_edges_is_refused_before_it_is_laid_out(tmp_path, monkeypatch):
    monkeypatch.setattr("spdm_core.limits.EDGES", 4)
    rows = ["from,to,length,highway", "a,b,90,primary", "b,c,90,primary"]
    ignored = ["a,b,90,primary", *(f"c,{n},90,footway" for n in range(9))]
    assert len(read_network(write(tmp_path / "a.csv", "\n".join(rows + ignored))).roads) == 2
    more = [f"c,{n},90,primary" for n in range(3)]
    with pytest.raises(InputError, match="10 edges or more is over the limit of 4"):
        read_network(write(tmp_path / "b.csv", "\n".join(rows + more)))


@pytest.mark.parametrize("size", [9, 10, 11, 20])
def test_a_packed_file_comes_out_whole_up_to_the_limit(size, monkeypatch):
    monkeypatch.setattr("spdm_core.reading.source._UNPACKED_AT_ONCE", 10)
    data = bytes(range(size))
    assert unpacked(gzip.compress(data), 20) == data
    with pytest.raises(InputError, match="over the limit"):
        unpacked(gzip.compress(data), size - 1)


def test_a_graph_whose_weights_have_no_unit_has_no_length(tmp_path):
    graph = read_network(write(tmp_path / "g.csv", "from,to,weight\na,b,3\nb,c,4"))
    assert graph.notes[-1].text == "Kept 2 roads: 3 nodes, 4 directed edges."
