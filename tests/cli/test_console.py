import io

import pytest

from spdm_core.cli.main import main
from tests.support.files import write


def test_any_text_prints_under_a_code_page(tmp_path, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr("sys.stdout", console)
    path = write(tmp_path / "e.csv", "from,to,length,улица\na,b,500,x\n")
    with pytest.raises(SystemExit) as ended:
        main(["network", str(path), "--column", "name=улица"])
    assert ended.value.code == 0
    assert rb"name = \u0443" in console.buffer.getvalue()
