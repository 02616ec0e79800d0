import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace

import pandas as pd
import pytest

import spdm_core
from spdm_core.analysis.studies.uncertainty import drawn, problem_under_doubt
from spdm_core.teaching.towns import bridge_town
from tests.support import hazards, reference
from tests.support.files import write

SPDM = [sys.executable, "-c", "from spdm_core.cli.main import main; main()"]


@contextmanager
def running(*command):
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def rows_in(path):
    return len(path.read_text().splitlines()) - 1 if path.exists() else 0


@pytest.fixture
def slow_sweep(tmp_path, one_core):
    """Eight runs that each use their whole time limit."""
    spdm_core.write_problem(spdm_core.paper_grid(20), tmp_path / "p.json")
    budgets = ",".join(str(20_000 + 1000 * step) for step in range(8))
    return [
        "sweep",
        tmp_path / "p.json",
        "--budgets",
        budgets,
        "--time-limit",
        0.25,
        "--out",
        tmp_path / "out.csv",
    ]


def test_budgets_times_draws(spdm, tmp_path):
    town = bridge_town(2)
    spdm_core.write_scenario(town, tmp_path / "s.spdm")
    assert (
        spdm(
            "sweep",
            tmp_path / "s.spdm",
            "--budgets",
            "0,100000",
            "--draws",
            3,
            "--out",
            tmp_path / "o.csv",
        )[0]
        == 0
    )
    table = pd.read_csv(tmp_path / "o.csv")
    assert table[["budget", "draw"]].to_numpy().tolist() == [
        [b, d] for b in (0, 1e5) for d in (1, 2, 3)
    ]
    for row in table.itertuples():
        assert row.objective == pytest.approx(
            reference.optimum(replace(drawn(town, row.draw).problem, budget=row.budget)), rel=1e-4
        )


def test_one_plan_for_all_draws(spdm, tmp_path):
    town, out = bridge_town(2), tmp_path / "o.csv"
    spdm_core.write_scenario(town, tmp_path / "s.spdm")
    command = "sweep", tmp_path / "s.spdm", "--budgets", "0,100000", "--out", out, "--one-plan"
    assert "Add --draws" in spdm(*command)[2]
    assert spdm(*command, "--draws", 4)[0] == 0
    nothing, some = pd.read_csv(out).itertuples()
    doubted = replace(problem_under_doubt(town, 4), budget=some.budget)
    assert some.objective == pytest.approx(hazards.optimum(doubted), rel=1e-4)
    fresh = [reference.objective(drawn(town, n).problem, [0] * 7) for n in range(1, 101)]
    assert nothing.fresh_objective == pytest.approx(sum(fresh) / 100)
    assert some.fresh_objective_as_reported < nothing.fresh_objective
    assert "2 were there already" in spdm(*command, "--draws", 4)[1]
    assert "other than this sweep" in spdm(*command, "--draws", 5)[2]


def test_an_interrupted_sweep_resumes(slow_sweep, spdm):
    out = slow_sweep[-1]
    with running(*SPDM, *slow_sweep):
        wait_until(lambda: rows_in(out) >= 2)
    earlier = out.read_text().splitlines()
    status, said, _ = spdm(*slow_sweep)
    assert (status, rows_in(out)) == (0, 8)
    assert f"{len(earlier) - 1} were there already" in said
    assert set(earlier) < set(out.read_text().splitlines())


def test_another_file_is_never_overwritten(slow_sweep, spdm):
    write(slow_sweep[-1], "name,budget\nmine,1\n")
    status, _, errors = spdm(*slow_sweep)
    assert (status, "something other than this sweep" in errors) == (2, True)


def test_no_result_is_lost_when_a_dask_worker_is_killed(slow_sweep):
    from distributed import LocalCluster

    out, local = slow_sweep[-1], {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        cluster = stack.enter_context(
            LocalCluster(n_workers=0, processes=False, protocol="tcp://", **local)
        )
        address, workers = cluster.scheduler_address, {}
        for name in ("doomed", "survivor"):
            flags = (
                "--host 127.0.0.1 --dashboard-address 127.0.0.1:0 --nthreads 1 --no-nanny --name"
            )
            command = [
                sys.executable,
                "-m",
                "distributed.cli.dask_worker",
                address,
                *flags.split(),
                name,
            ]
            workers[name] = stack.enter_context(running(*command))
        wait_until(lambda: len(cluster.scheduler.workers) == 2)
        doomed = next(
            state for state in cluster.scheduler.workers.values() if state.name == "doomed"
        )
        sweep = stack.enter_context(running(*SPDM, *slow_sweep, "--scheduler", address))
        wait_until(lambda: rows_in(out) >= 1 and doomed.processing)
        workers["doomed"].kill()
        assert rows_in(out) < 8
        assert sweep.wait(120) == os.EX_OK
    assert pd.read_csv(out)["budget"].tolist() == [20_000 + 1000 * step for step in range(8)]


def test_a_sweep_says_that_it_waits_and_how_to_resume_if_its_scheduler_dies(slow_sweep, tmp_path):
    card = tmp_path / "scheduler.json"
    flags = "--host 127.0.0.1 --port 0 --dashboard-address 127.0.0.1:0 --no-dashboard"
    module = sys.executable, "-m", "distributed.cli.dask_scheduler"
    with running(*module, *flags.split(), "--scheduler-file", card) as scheduler:
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        command = [
            *SPDM,
            *map(str, slow_sweep),
            "--scheduler",
            json.loads(card.read_text())["address"],
        ]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as sweep:
            try:
                assert sweep.stderr.readline().startswith("Waiting for a worker")
                scheduler.kill()
                errors = sweep.communicate(timeout=120)[1]
            finally:
                sweep.kill()
    assert (sweep.returncode, "Traceback" in errors) == (1, False), errors
    assert "repeat the command to resume" in errors


def test_ctrl_c_ends_a_sweep_quietly(slow_sweep):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    command = map(str, [*SPDM, *slow_sweep])
    # A shell's background job ignores Ctrl-C, and so would its children.
    pipes["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(list(command), start_new_session=True, **pipes) as sweep:
        wait_until(lambda: rows_in(slow_sweep[-1]) >= 1)
        os.killpg(sweep.pid, signal.SIGINT)
        assert "Traceback" not in sweep.communicate(timeout=60)[0]
    assert sweep.returncode == 130


def test_the_opening_example_can_be_swept(tmp_path, spdm):
    out, city = tmp_path / "runs.csv", spdm_core.read_scenario("sample:porto-alegre")
    assert spdm("sweep", "sample:porto-alegre", "--budgets", "0", "--out", out)[0] == 0
    assert pd.read_csv(out)["objective"][0] == pytest.approx(
        spdm_core.evaluate(city.problem).objective
    )
