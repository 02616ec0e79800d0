"""A shapefile's text, whatever its .cpg says or fails to say."""

import geopandas
import pytest
import shapely

from spdm_core import ReadOptions, read_network
from tests.support.files import warnings_of


@pytest.mark.parametrize(
    ("name", "encoding", "cpg", "warning"),
    [
        ("شارع النيل", "utf-8", None, ""),
        ("中山路", "utf-8", "1252", ""),
        ("Улица Мира", "cp1251", "1251", ""),
        ("Rua São João", "cp1252", "1252", ""),
        ("Rua São João", "cp1252", None, "Western European"),
        ("Rua São João", "cp1252", "UTF-8", "Western European"),
        ("Улица Мира", "cp1251", None, "cannot be told"),
        ("Улица Мира", "cp1251", "ISO-8859-1", "cannot be told"),
    ],
)
def test_names_are_right_or_the_advice_makes_them_so(name, encoding, cpg, warning, tmp_path):
    line = shapely.LineString([(20, 5), (20.01, 5)])
    frame = geopandas.GeoDataFrame({"name": [name], name[:3]: [1]}, geometry=[line], crs=4326)
    frame.to_file(path := tmp_path / "roads.shp", encoding=encoding)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    if cpg:
        path.with_suffix(".cpg").write_text(cpg)
    network = read_network(path)
    assert warning in warnings_of(network) if warning else not warnings_of(network)
    if warning == "cannot be told":
        network = read_network(path, ReadOptions(encoding=encoding))
        assert not warnings_of(network)
    assert (network.roads["name"][0], name[:3] in network.columns) == (name, True)
