"""A row of roads, and the command that lays a hazard on it."""

import re
import shlex

import pytest

import spdm_core
from spdm_core import read_network
from tests.support.files import write
from tests.support.four_roads import (
    closed,
    roads_named,
)


@pytest.fixture(scope="module")
def row(tmp_path_factory):
    return read_network(roads_named(tmp_path_factory.mktemp("row")))


@pytest.fixture
def build(spdm, tmp_path, monkeypatch):
    """Run spdm build. Return its warnings and errors, and the closed roads of each hazard."""
    monkeypatch.chdir(tmp_path)
    roads_named(tmp_path)
    ends = "origin x,origin y,destination x,destination y"
    write(tmp_path / "trips.csv", f"{ends},people\n20,5,20.04,5,9\n")

    def run(flags):
        usual = "--network roads.geojson --trips trips.csv --budget 9% --out s.spdm"
        status, said, errors = spdm("build", *shlex.split(f"{usual} {flags}"))
        lines = " ".join(re.findall("^(?:Warning|Error):.*", said + errors, re.MULTILINE))
        if status:
            return lines, None
        scenario = spdm_core.read_scenario(tmp_path / "s.spdm")
        if scenario.protection:
            return lines, [closed(hazard.damage) for hazard in scenario.protection.hazards]
        return lines, closed(scenario.damage)

    return run
