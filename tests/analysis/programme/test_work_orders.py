"""Each crew's list of streets, against the schedule and the map."""

from dataclasses import replace

import numpy as np

import spdm_core
from spdm_core.analysis.programme.programme import programmes
from spdm_core.publishing.work_orders import work_orders, work_orders_bytes
from spdm_core.scenario.model.outcome import own_plan
from tests.support.files import write
from tests.support.plans import flooded

ROADS = """id,u,v,length_m,name
1,a,b,100,High <Street>
2,c,b,100,High <Street>
3,a,d,100,Mill Lane
4,c,e,100,Quay Road
5,b,f,100,Church Walk
"""


def test_every_job_is_in_its_crews_order_and_each_task_is_one_unbroken_run():
    outcome = flooded(2)
    programme = next(programmes(outcome, spdm_core.Crews(count=3), work=100))
    network, orders = outcome.scenario.network, work_orders(programme)
    assert list(orders) == [1, 2, 3]
    for crew, stretches in orders.items():
        jobs = [job.road for job in programme.schedule.jobs if job.crew == crew - 1]
        assert np.concatenate([stretch.roads for stretch in stretches]).tolist() == jobs
        for task in (task for stretch in stretches for task in stretch.tasks):
            ends = network.roads[["start", "end"]].to_numpy()[task.roads]
            assert len(np.unique(ends)) == len(task.roads) + 1
            assert len(set(programme.actions[task.roads])) == 1


def test_a_street_runs_from_one_side_street_to_another(spdm, tmp_path):
    network = spdm_core.read_network(write(tmp_path / "roads.csv", ROADS))
    a, c = (network.node_ids.index(name) for name in "ac")
    town = spdm_core.Scenario(
        network=network,
        damage=spdm_core.Damage(speed_kept=[0, 0, 1, 1, 1], harm=[1, 1, 0, 0, 0]),
        trips=spdm_core.Trips(origins=[a], destinations=[c], people=[9]),
        crews=spdm_core.Crews(count=1),
        budget_share=1,
    )
    outcome = own_plan(town, np.array([2, 2, 0, 0, 0]))
    stretches = work_orders(next(programmes(outcome, town.crews, work=50)))[1]
    tasks = [task for stretch in stretches for task in stretch.tasks]
    assert {tasks[0].junctions[0], tasks[-1].junctions[1]} == {"Mill Lane", "Quay Road"}

    file, out = tmp_path / "s.spdm", tmp_path / "orders.html"
    spdm_core.write_scenario(replace(town, name="Quay"), file, result=outcome.result)
    assert spdm("report", file, file, "--work-orders", "--out", out)[0] == 0
    page = out.read_text()
    assert all(text in page for text in ("Crew 1, days 1–", "High &lt;Street&gt;", "Full repair"))
    assert spdm("report", file, file, "--work-orders", "--out", tmp_path / "o.csv")[0] != 0


def test_a_crescent_tells_its_ends_apart_and_the_order_names_the_depot(tmp_path):
    rows = "1,a,b,100,Quay\n2,a,b,150,Crescent\n3,c,b,100,Quay\n4,d,a,100,Mill Lane\n"
    network = spdm_core.read_network(write(tmp_path / "r.csv", "id,u,v,length_m,name\n" + rows))
    a, c, d = (network.node_ids.index(name) for name in "acd")
    town = spdm_core.Scenario(
        network=network,
        damage=spdm_core.Damage(speed_kept=[0, 0, 1, 1], harm=[1, 1, 0, 0]),
        trips=spdm_core.Trips(origins=[a], destinations=[c], people=[9]),
        crews=spdm_core.Crews(count=1, depots=(d,)),
        budget_share=1,
    )
    programme = next(programmes(own_plan(town, np.array([0, 2, 0, 0])), town.crews, work=50))
    ((task,),) = (stretch.tasks for stretch in work_orders(programme)[1])
    assert task.junctions[0].endswith(" end, at Quay")
    assert task.junctions[1].endswith(" end")
    assert b"Nearest depot: Mill Lane." in work_orders_bytes(programme)
