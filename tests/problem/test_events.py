import json
from dataclasses import replace

import pytest

import spdm_core
from spdm_core import Event, InputError, read_problem, write_problem
from spdm_core.scenario.model.making.from_problem import scenario_of
from tests.support import hazards
from tests.support.shared import ROOT

FIXTURE = ROOT / "tests/fixtures/v2/events.json"


def test_a_file_with_events_opens_whole():
    problem = read_problem(FIXTURE)
    assert [(event.name, event.weight) for event in problem.events] == [
        ("10-year", 0.09),
        ("100-year", 0.01),
    ]
    assert spdm_core.evaluate(problem).objective == pytest.approx(25 * (0.09 * 240 + 0.01 * 3600))
    assert spdm_core.solve(problem).objective == pytest.approx(25 * (0.09 * 60 + 0.01 * 150))


def test_events_survive_their_file(tmp_path):
    for problem in hazards.tiny_problems(floods=1, awkward=5).values():
        write_problem(problem, tmp_path / "p.json")
        again, plans = read_problem(tmp_path / "p.json"), hazards.affordable_plans(problem)[:4]
        assert [event.name for event in again.events] == [event.name for event in problem.events]
        assert hazards.scores(again, plans) == hazards.scores(problem, plans)


def change(edge=0, weights=(None, 1)):
    return {"edge": edge, "weights": weights}


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"weight": -1, "edges": []}, r"events\[0\].weight is -1.0, but must be a number from 0"),
        ({"edges": []}, r"events\[0\].weight"),
        ({"weight": 1, "edges": [change(2)]}, r"events\[0\].edges\[0\].edge is 2, but must be"),
        ({"weight": 1, "edges": [change(), change()]}, r"edges\[1\].edge is 0, but .* only once"),
        ({"weight": 1, "edges": [change(0, [1])]}, r"weights has 1 entries, but its road has 2"),
        ({"weight": 1, "edges": [change(0, [1, -1])]}, r"edges\[0\].weights\[1\] is -1"),
    ],
)
def test_faults_are_named(event, message, tmp_path):
    (tmp_path / "p.json").write_text(
        json.dumps(json.loads(FIXTURE.read_text()) | {"events": [event]})
    )
    with pytest.raises(InputError, match=message):
        read_problem(tmp_path / "p.json")


def test_an_event_of_the_wrong_shape_is_refused():
    with pytest.raises(InputError, match=r"has the shape \(1, 3\), but needs \(1, 2\)"):
        replace(read_problem(FIXTURE), events=[Event(weight=1, edges=[0], weights=[[1, 2, 3]])])


def test_what_cannot_take_events_says_so():
    problem = read_problem(FIXTURE)
    problem = replace(problem, days=problem.costs)
    timetable = spdm_core.schedule(replace(problem, events=()), crews=1, time_limit=0.1)
    for attempt in (
        lambda: spdm_core.schedule(problem, crews=1),
        lambda: spdm_core.main_roads_first(problem, crews=1),
        lambda: spdm_core.recovery(problem, timetable),
        lambda: scenario_of(problem),
    ):
        with pytest.raises(InputError, match="is for one known disaster, but this has events"):
            attempt()
