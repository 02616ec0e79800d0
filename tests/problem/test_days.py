"""Version 2 of the problem file."""

import json
from dataclasses import replace

import pytest

from spdm_core import InputError, paper_grid, read_problem, write_problem
from tests.support.files import write


def document(**changes):
    return {
        "format": "spdm-problem",
        "version": 2,
        "nodes": [[0, 0], [1, 0]],
        "roads": [{"costs": [0, 4], "days": [0, 2.5]}, {"costs": [0]}],
        "edges": [{"u": 0, "v": 1, "road": 0, "weights": [9, 3]}],
        "trips": [{"origin": 0, "destination": 1}],
        "budget": 5,
        "depots": [1],
    } | changes


def read(tmp_path, **changes):
    return read_problem(write(tmp_path / "given.json", json.dumps(document(**changes))))


def test_days_and_depots_survive_their_file(tmp_path):
    write_problem(read(tmp_path), tmp_path / "again.json")
    saved = json.loads((tmp_path / "again.json").read_text())
    assert [road["days"] for road in saved["roads"]] == [[0, 2.5], [0]]
    assert saved["depots"] == [1]


def test_only_days_or_depots_need_version_2(tmp_path):
    def version(problem):
        write_problem(problem, tmp_path / "problem.json")
        return json.loads((tmp_path / "problem.json").read_text())["version"]

    grid = paper_grid(2)
    variants = grid, replace(grid, days=grid.costs), replace(grid, depots=[0])
    assert [version(problem) for problem in variants] == [1, 2, 2]


def test_a_version_1_file_may_use_the_names_for_its_own_notes(tmp_path):
    roads = [{"costs": [0, 4], "days": "a week"}]
    problem = read(tmp_path, version=1, roads=roads, depots="the yard", events=["flood"])
    assert (problem.days, problem.depots.size) == (None, 0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"roads": [{"costs": [0, 4], "days": [0]}]}, r"roads\[0\].days has 1 entries"),
        ({"roads": [{"costs": [0, 4], "days": [1, 2]}]}, r"days\[0\] is 1.0, but action 0"),
        ({"roads": [{"costs": [0, 4], "days": [0, -2]}]}, r"roads\[0\].days\[1\] is -2"),
        ({"roads": [{"costs": [0, 4], "days": [0, None]}]}, r"roads\[0\].days\[1\] is None"),
        ({"roads": [{"costs": [0, 4]}, {"costs": [0], "days": [0]}]}, r"\[0\].days is missing"),
        ({"depots": [2]}, r"depots\[0\] is 2, but must be the index of one of the 2 nodes"),
    ],
)
def test_faults_are_named(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **changes)
