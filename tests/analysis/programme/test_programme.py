"""A plan's crews and days, and the answers that are drawn from them."""

import math
import re
import runpy
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import spdm_core
from spdm_core import Crews
from spdm_core.analysis.metrics.aims import AIMS, RECONNECT, SHORTEST, aim_of
from spdm_core.analysis.metrics.place_names import area_names
from spdm_core.analysis.narrative import answers
from spdm_core.analysis.narrative.fairness import area_table
from spdm_core.analysis.programme.changes import change_of_plan
from spdm_core.analysis.programme.deadline import for_deadline
from spdm_core.analysis.programme.programme import package_numbers, programmes
from spdm_core.publishing.report import html_bytes
from spdm_core.scenario.model.outcome import own_plan
from tests.support import crews, reference
from tests.support.plans import flooded
from tests.support.shared import BENCHMARKS, needs_shared


@pytest.fixture(scope="module")
def programme(rescue):
    return list(programmes(rescue, Crews(count=2), work=300))[-1]


def days_reconnected(programme, variant):
    """Return the day on which each person who is ever reconnected gets a route."""
    problem, people = programme.problem, programme.outcome.scenario.trips.people.astype(int)
    days = [0, *sorted(job.end for job in variant.schedule.jobs)]
    plans = (variant.schedule.actions(problem, day=day) for day in days)
    routed = np.isfinite([reference.trip_times(problem, plan) for plan in plans])
    helped = routed[-1] & ~routed[0]
    return np.sort(np.repeat(np.take(days, routed.argmax(axis=0))[helped], people[helped]))


def test_the_days_in_the_answers_are_those_of_the_schedules(programme):
    for _, variant in programme.variants.values():
        crews.assert_true(programme.problem, variant.schedule)
        days = days_reconnected(programme, variant)
        finished = reference.objective(programme.problem, programme.actions)
        if (found := variant.schedule).last_day <= found.horizon:
            assert variant.delay == pytest.approx(found.objective - finished * found.horizon)
        assert variant.mean_wait == pytest.approx(days.mean())
        assert variant.milestone == math.ceil(days[math.ceil(0.9 * len(days)) - 1])
        assert (
            variant.schedule.actions(programme.problem) == programme.outcome.result.actions
        ).all()
    assert programme.larger.schedule.crews == 4
    assert 0 < programme.free.schedule.lower_bound <= programme.schedule.objective
    assert programme.free.schedule.objective <= programme.usual.schedule.objective
    assert "The plan reaches only" in answers.when_reconnected(programme)


@needs_shared
def test_the_independent_checker_accepts_every_course(programme, tmp_path):
    checker = runpy.run_path(str(BENCHMARKS / "check_result.py"))
    spdm_core.write_problem(programme.problem, tmp_path / "problem.json")
    for _, variant in programme.variants.values():
        spdm_core.write_schedule(variant.schedule, tmp_path / "schedule.json")
        files = (checker["read"](tmp_path / f"{name}.json") for name in ("problem", "schedule"))
        assert checker["check"](*files) == pytest.approx(variant.schedule.objective)


def test_exports_keep_their_columns_and_gain_the_schedules(programme, spdm, tmp_path):
    outcome, files = (
        programme.outcome,
        [tmp_path / n for n in ("s.spdm", "r.json", "d.json", "o.csv")],
    )
    spdm_core.write_scenario(outcome.scenario, files[0])
    spdm_core.write_result(outcome.result, files[1])
    spdm_core.write_schedule(programme.schedule, files[2])
    assert spdm("report", *files[:2], "--schedule", files[2], "--out", files[3])[0] == 0
    table = pd.read_csv(files[3], encoding="utf-8-sig")
    assert " ".join(table) == (
        "project street action damage length_m cost currency road source_id highway attribution "
        "package package_name crew start end status actual_cost per_usd basis wkt"
    )
    assert table["package"].is_monotonic_increasing
    jobs = sorted((job.road, job.crew + 1, job.start, job.end) for job in programme.schedule.jobs)
    written = table.sort_values("road")[["road", "crew", "start", "end"]].to_numpy()
    assert written == pytest.approx(np.array(jobs), abs=1e-3)


def test_a_schedule_of_other_works_is_refused(programme, tmp_path):
    outcome, short = (
        programme.outcome,
        replace(programme.schedule, jobs=programme.schedule.jobs[1:]),
    )
    with pytest.raises(spdm_core.InputError, match="lacks the plan's repair"):
        spdm_core.write_report(outcome.scenario, outcome.result, tmp_path / "p.csv", schedule=short)


def test_an_aim_is_known_again_after_the_trips_change(scenario):
    for aim in AIMS:
        aimed = aim.applied(scenario)
        assert aim_of(aimed) == aim_of(replace(aimed, trips=scenario.trips.largest(7))) == aim


def test_reconnecting_first_leaves_fewer_cut_off_and_says_how_many(rescue):
    def planned(aim):
        scenario = aim.applied(replace(rescue.scenario, forced={}, budget_share=0.08))
        return own_plan(scenario, spdm_core.solve(scenario.problem, method="greedy").actions)

    plans, people = (planned(SHORTEST), planned(RECONNECT)), rescue.scenario.trips.people
    times = np.array([reference.trip_times(p.scenario.problem, p.result.actions) for p in plans])
    both, left = np.isfinite(times).all(axis=0), np.isinf(times) @ people
    old, new = np.average(times[:, both], axis=1, weights=people[both]) / 60
    said = change_of_plan(*plans)
    assert said.startswith(f"That reconnects {left[0] - left[1]:.0f} more people")
    assert said.endswith(f"in both plans from {old:.2f} min to {new:.2f} min.")


def test_crews_pay_for_their_moves_and_the_loss_is_told(rescue):
    programme = next(programmes(rescue, Crews(count=2, setup_days=9), work=300))
    for _, own in programme.jobs.groupby("crew"):
        moves = own["package"].diff().abs() > 0
        assert moves.any()
        assert ((own["start"] - own["end"].shift())[moves] >= 9 - 1e-9).all()
    finished = reference.objective(programme.problem, programme.actions)
    ours, free = (
        v.schedule.objective - finished * v.schedule.horizon
        for v in (programme.best, programme.free)
    )
    assert f" {1 - free / ours:.0%} less." in answers.price_of_stretches(programme)


def test_the_command_gives_crews_time_to_move_only_if_asked(rescue, spdm, tmp_path):
    town, plan, out = (tmp_path / name for name in ("s.spdm", "r", "d"))
    spdm_core.write_scenario(rescue.scenario, town)
    spdm_core.write_result(rescue.result, plan)
    command = "schedule", town, "--crews", 1, "--work-limit", 100, "--out", out
    packages = package_numbers(rescue)
    for flags, setup in (((), 0), (("--packages", "--setup-days", 2), 2)):
        assert spdm(*command, "--plan", plan, *flags)[0] == 0
        pairs = pairwise(spdm_core.read_schedule(out).jobs)
        pauses = [b.start - a.end for a, b in pairs if packages[a.road] != packages[b.road]]
        assert pauses
        assert pauses == pytest.approx([setup] * len(pauses))
    assert spdm(*command, "--packages")[0] == spdm(*command, "--setup-days", 1)[0] != 0


def test_the_first_steps_and_each_trips_day_are_the_schedules(programme):
    problem, people = programme.problem, programme.outcome.scenario.trips.people
    table = answers.trips_with_days(programme).dropna(subset=answers.RECONNECTED_ON)
    assert len(table)
    for trip, day in table[answers.RECONNECTED_ON].items():
        eve, then = (programme.schedule.actions(problem, day=d) for d in (day - 1, day))
        assert (
            reference.trip_times(problem, then)[trip]
            < reference.trip_times(problem, eve)[trip]
            == np.inf
        )
    week, said = table.index[table[answers.RECONNECTED_ON] <= 7], answers.first_steps(programme)
    assert (f"reconnect {people[week].sum():.0f} people" in said) == bool(len(week))
    starters = set(programme.jobs.query("start < 1")["package"])
    assert set() < set(programme.first_packages) <= starters


@pytest.mark.parametrize("seed", range(2))
def test_adopting_the_works_for_a_deadline_keeps_what_was_promised(seed):
    town = replace(flooded(seed, side=5).scenario, budget_share=0.2)
    town = replace(town, crews=Crews(count=2, depots=(seed,) * (seed % 2), setup_days=2))
    outcome, days = own_plan(town, 0 * town.problem.action_counts), 15 + 10 * seed
    promised = for_deadline(outcome, town.crews, days, 200)
    adopted = next(programmes(own_plan(town, promised.actions), town.crews))
    assert adopted.schedule.jobs == promised.schedule.jobs
    assert 0 < adopted.schedule.last_day <= days
    assert adopted.outcome.result.spent <= town.money


@pytest.mark.parametrize("seed", range(8))
def test_the_schedule_never_loses_to_main_roads_first(seed):
    outcome = flooded(seed, side=5 + seed % 3)
    if seed % 3 == 0:
        slowed = replace(outcome.scenario, edits=dict.fromkeys(outcome.scenario.damaged, 2))
        outcome = own_plan(slowed, spdm_core.solve(slowed.problem, method="greedy").actions)
    team = Crews(count=1 + seed % 4, setup_days=(0.25, 3)[seed % 2])
    programme = next(programmes(outcome, team, work=50))
    crews.assert_true(programme.problem, programme.schedule)
    assert programme.best.delay <= programme.usual.delay
    assert programme.best.milestone <= programme.usual.milestone


def test_areas_add_up_to_the_town_and_know_their_day():
    outcome = flooded(1, side=6)
    scenario, programme = outcome.scenario, next(programmes(outcome, Crews(), work=200))
    table, people = area_table(outcome, programme), scenario.trips.people.astype(int)
    areas = np.array(area_names(scenario, scenario.network.flat(scenario.network.nodes)))
    days = np.ceil(programme.best.curve.reconnected - 1e-9)
    assert table["Cut off before"].sum() == people @ (days > 0)
    assert table["Cut off after"].is_monotonic_decreasing
    assert table["By day"].notna().any()
    for row in table.to_dict("records"):
        own = areas == row["District"]
        waits = np.sort(np.repeat(days[own], people[own]))
        assert (row["Cut off before"], row["Cut off after"]) == (
            (waits > 0).sum(),
            np.isinf(waits).sum(),
        )
        if len(waits := waits[(waits > 0) & np.isfinite(waits)]):
            assert row["By day"] == waits[math.ceil(0.9 * len(waits)) - 1]


def test_no_minute_in_the_report_or_a_summary_changes_with_the_penalty(programme, spdm, tmp_path):
    def minutes_shown(penalty):
        scenario = replace(programme.outcome.scenario, cutoff_minutes=penalty)
        plan = own_plan(scenario, programme.outcome.result.actions)
        given = next(programmes(plan, scenario.crews, given=programme.free.schedule))
        assert (given.schedule.lower_bound is None) == (penalty != 100)
        page = re.sub(r'data-content="[^"]*"|<li>The aim is.*', "", html_bytes(given).decode())
        # What is left to differ is the objective, which is only ever shown in percent.
        page = re.sub(r"[−+]\d+%</td>|As an order of these works[^<]*", "", page)
        fixed = dict(enumerate(plan.result.actions.tolist()))
        spdm_core.write_scenario(replace(scenario, forced=fixed), tmp_path / "s.spdm")
        summary = spdm("solve", tmp_path / "s.spdm", "--method", "greedy")[1]
        return page, [line for line in summary.splitlines() if " min" in line]

    shown = minutes_shown(100)
    assert shown == minutes_shown(7777)
    assert all(" minutes" in str(part) for part in shown)


def test_repairs_that_take_no_time_still_reconnect(rescue):
    instant = Crews(
        durations=spdm_core.Durations(reopening=(0, 0, 0), rebuilding=(0, 0, 0)), setup_days=0
    )
    programme = next(programmes(rescue, instant, work=100))
    assert answers.when_reconnected(programme).endswith("have a route by day 1.")
    assert answers.first_steps(programme).startswith("Start with package")
    assert set(answers.variant_table(programme)["Total delay"]) == {""}


def test_works_that_help_nobody_promise_nothing(rescue):
    nobody = replace(rescue.scenario.trips, people=0 * rescue.scenario.trips.people)
    plan = own_plan(replace(rescue.scenario, trips=nobody), rescue.result.actions)
    programme = list(programmes(plan, Crews(), work=100))[-1]
    assert "the works end on day" in answers.when_reconnected(programme)
    assert answers.with_more_crews(programme) == ""


def test_few_works_are_ordered_as_well_without_annealing(monkeypatch):
    def delay(few):
        monkeypatch.setattr("spdm_core.analysis.programme.programme._FEW_WORKS", few)
        return next(programmes(flooded(1, side=8), Crews(count=2))).best.delay

    assert delay(1000) == pytest.approx(delay(0), rel=0.01)
