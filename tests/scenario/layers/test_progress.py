import csv
import functools
import io
import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spdm_core
from spdm_core.analysis.programme.packages import packages_of
from spdm_core.analysis.programme.ticking import listed_works, ticked
from spdm_core.cli.main import main
from spdm_core.problem.events import event_between
from spdm_core.publishing.exports import csv_bytes, works_table
from spdm_core.reading.source import Source
from spdm_core.scenario.examples import from_link
from spdm_core.scenario.layers.modes import in_other_mode, resumed
from spdm_core.scenario.model.outcome import Outcome, own_plan
from spdm_core.scenario.model.solvability import why_unsolvable
from spdm_core.scenario.model.work_log import spending
from spdm_core.solver.depots import is_in_reach
from spdm_core.solver.floor.cover import Cover
from spdm_core.solver.stability import FEE_SHARE, LEAST_GAIN
from tests.support import reference
from tests.support.plans import flooded
from tests.support.scenarios import cropped, reopened

pytestmark = pytest.mark.filterwarnings("ignore::spdm_core.DataWarning")


def planned(scenario):
    return Outcome(scenario, spdm_core.solve(scenario.problem, work_limit=30))


@functools.cache
def first_plan():
    return planned(replace(flooded(2, 6).scenario, budget_share=0.1))


def sheet(plan=None, **statuses):
    """The works CSV, with a status for some rows, as in `done=[0, 1]`."""
    table = works_table(plan or first_plan()).reset_index(drop=True)
    for status, rows in statuses.items():
        table.loc[list(rows), "status"] = status.replace("_", " ")
    return table


def told(table, scenario=None):
    data = table if isinstance(table, bytes) else csv_bytes(table)
    layer = spdm_core.read_progress(Source("works.csv", data))
    return (scenario or first_plan().scenario).add(layer)


def works(plan):
    table = works_table(plan)
    return table[~table["status"].isin(["done", "dropped"])].set_index("road").sort_index()


def report_of(scenario, road, state):
    x, y = scenario.network.unflat(scenario.network.midpoints[[road]])[0].tolist()
    text = f"x,y,severity\n{x!r},{y!r},{state}\n"
    return spdm_core.read_reports(scenario.network, Source("report.csv", text.encode()))


@pytest.mark.parametrize("done", [range(5), range(1, 12, 3)])
def test_with_no_news_nothing_changes(done):
    table = sheet(done=done, under_way=[6])
    later, columns = planned(reopened(told(table))), ["action", "package", "package_name"]
    expected = works(first_plan())[columns].drop(table["road"][list(done)])
    assert works(later)[columns].to_dict() == expected.to_dict()
    assert later.result.objective == pytest.approx(first_plan().result.objective)
    assert later.result.lower_bound <= later.result.objective


def test_a_finished_work_keeps_its_effect_and_its_cost_and_can_be_upgraded():
    first, table = first_plan().scenario, sheet(done=[0, 1], under_way=[2], dropped=[3])
    table.loc[[0, 3], "actual_cost"] = 1000, 50
    fixed, _, begun, dropped = table["road"][:4]
    assert table["action"][0] == "Temporary fix"
    scenario, done = told(table), np.zeros_like(first_plan().result.actions)
    done[table["road"][:2]] = first_plan().result.actions[table["road"][:2]]
    assert reference.objective(scenario.problem, 0 * done) == reference.objective(
        first.problem, done
    )
    assert scenario.money == pytest.approx(first.money - 1050 - table["cost"][1])
    assert spending(scenario).startswith("Spent US$")
    rich = planned(replace(scenario, budget=1e9)).result.actions
    assert (rich[fixed], rich[dropped]) == (2, 0)
    assert rich[begun] == first_plan().result.actions[begun]
    # The next CSV holds the whole story, so it may go on either scenario.
    again = sheet(planned(scenario))
    for base in (first, scenario):
        assert told(again, base).progress.spent == pytest.approx(scenario.progress.spent)
        assert told(again, base).problem.forced == scenario.problem.forced


def test_a_change_is_made_only_if_it_is_worth_its_fee():
    outcomes = set()
    for seed, shape in itertools.product(range(4), reference.SHAPES[:3]):
        problem = reference.tiny_flood(seed, shape)
        plans = [np.array(p) for p in itertools.product(*map(range, problem.action_counts))]
        plans = [plan for plan in plans if reference.cost(problem, plan) <= problem.budget]
        scores = np.array([reference.objective(problem, plan) for plan in plans])
        worse = np.flatnonzero(scores > scores.min())
        if not worse.size:
            continue
        row = min(worse, key=lambda row: (scores[row], reference.cost(problem, plans[row])))
        announced = {road: action for road, action in enumerate(plans[row].tolist()) if action}
        result = spdm_core.solve(replace(problem, announced=announced))
        assert result.lower_bound <= scores.min() + 1e-9
        assert result.objective == pytest.approx(reference.objective(problem, result.actions))
        assert result.spent <= problem.budget
        best, prices = result.stages[1], problem.costs[range(len(problem.costs)), plans[row]]
        slack = LEAST_GAIN * (scores[0] - scores.min())
        rate = FEE_SHARE * (scores[0] - scores.min()) / (best.spent or 1)

        def charged(plan, prices=prices, rate=rate, problem=problem):
            given_up = problem.costs[range(len(plan)), plan] < prices
            return reference.objective(problem, plan) + rate * prices[given_up].sum()

        assert charged(result.actions) <= min(map(charged, (plans[row], best.actions))) + slack
        outcomes.add(result.objective > scores.min())
    assert outcomes == {False, True}


@pytest.mark.parametrize("kind", ["floor", "events", "depots", "congestion"])
def test_a_steady_plan_keeps_to_every_term(kind):
    problem = replace(first_plan().scenario.problem, budget=3e5)
    trips = np.arange(len(problem.origins))
    if kind == "floor":
        floor = spdm_core.Floor(share=0.6, districts=trips % 2, people=problem.demands)
        problem = replace(problem, floor=floor)
    elif kind == "events":
        slower = event_between(problem.weights, 2 * problem.weights, name="", weight=0.3)
        problem = replace(problem, events=(slower, slower))
    elif kind == "depots":
        problem = replace(problem, depots=problem.origins[:1])
    else:
        problem = replace(problem, capacities=np.full_like(problem.weights, 2000))
    best = spdm_core.solve(problem, work_limit=30)
    everything = {road: n for road, n in enumerate(first_plan().result.actions.tolist()) if n}
    result = spdm_core.solve(replace(problem, announced=everything), work_limit=30)
    assert result.stages[-1].name == "steady"
    assert result.spent <= problem.budget
    assert result.objective == pytest.approx(spdm_core.evaluate(problem, result.actions).objective)
    assert result.lower_bound <= best.objective <= result.objective * (1 + 1e-4)
    assert is_in_reach(problem, result.actions)
    if problem.floor:
        assert Cover(problem).level(result.actions) == Cover(problem).level(best.actions)


def test_a_poor_plan_stands_until_there_is_news():
    first = first_plan()
    poor = own_plan(
        first.scenario, first.result.actions * (np.arange(len(first.result.actions)) % 2)
    )
    table = sheet(poor, done=[0])
    later = planned(told(table))
    assert works(later).index.tolist() == sorted(table["road"][1:])
    assert works(planned(told(sheet(later, done=[0]), later.scenario))).shape[0] == len(table) - 2
    assert later.result.lower_bound <= first.result.objective < later.result.objective
    table.loc[0, "actual_cost"] = 1
    assert planned(told(table)).result.objective < later.result.objective


def test_new_works_leave_the_packages_as_they_were():
    scenario = told(sheet(done=range(3)))
    road = next(
        r for r in spdm_core.weak_points(scenario)["road"] if r not in sheet()["road"].values
    )
    assert (
        scenario.add(report_of(scenario, road, "closed")).whole_budget
        == first_plan().scenario.money
    )
    later = planned(scenario.with_budget(3 * scenario.money))
    then, now = sheet()[3:].set_index("road")["package"], works(later)["package"]
    assert now.max() > then.max()
    assert all(now[road] == then[road] for road in now.index if road in then.index)
    assert len({package.number for package in packages_of(later)}) == len(packages_of(later))


def test_a_later_report_or_click_overrides_a_finished_work():
    table = sheet(done=[0])
    first, road = first_plan().scenario, int(table["road"][0])
    closed = report_of(first, road, "closed")
    assert told(table, first.add(closed)).current_damage.speed_kept[road] == 0.6
    assert replace(told(table), edits={road: 4}).current_damage.speed_kept[road] == 0
    again = told(table).add(closed)
    assert again.current_damage.speed_kept[road] == 0
    assert "A later report closes" in again.warnings[-1]
    assert resumed(again, in_other_mode(again)).fingerprint == again.fingerprint
    second = sheet(planned(replace(again, forced={road: 1})))
    second.loc[second["road"] == road, "status"] = "done"
    twice = told(second, again)
    assert twice.current_damage.speed_kept[road] == 0.6
    assert twice.progress.spent == pytest.approx(second["cost"][second["road"] == road].sum())
    assert (second["road"] == road).sum() == 2


def test_the_copies_of_two_crews_add_up():
    both = told(sheet(done=[1]).head(3), told(sheet(done=[0])))
    assert both.fingerprint == told(sheet(done=[0, 1])).fingerprint


def test_ticks_are_the_same_as_a_file_and_can_be_taken_back():
    plan, scenario = first_plan(), first_plan().scenario
    roads = sheet()["road"].tolist()
    for row, status, cost in ((0, "done", 700), (1, "dropped", None), (2, "done", None)):
        listed = listed_works(plan, scenario)
        scenario = ticked(scenario, listed, lambda w, n=roads[row]: w.road == n, status, cost)
    table = sheet(done=[0, 2], dropped=[1])
    table.loc[0, "actual_cost"] = 700
    assert reopened(scenario).fingerprint == told(table).fingerprint
    assert sum(layer.role == "progress" for layer in scenario.layers) == 1
    back = ticked(told(table), listed_works(plan, told(table)), lambda w: w.has_news, "planned")
    assert back.fingerprint == told(sheet()).fingerprint


def test_a_mistyped_cost_can_be_corrected_with_no_plan():
    plan, road = first_plan(), sheet()["road"][0]
    scenario = plan.scenario
    for cost in (1e9, None):
        scenario = ticked(
            scenario, listed_works(plan, scenario), lambda w: w.road == road, "done", cost
        )
        plan = own_plan(scenario, 0 * plan.result.actions)
    assert scenario.fingerprint == told(sheet(done=[0])).fingerprint
    assert scenario.problem.announced_for == scenario.money


def test_a_recipe_holds_a_file_and_ticks(tmp_path):
    plan = planned(from_link({"size": "3", "damage": "random", "share": "80", "trips": "3"}))
    (tmp_path / "works.csv").write_bytes(csv_bytes(sheet(plan, done=[0])))
    scenario = plan.scenario.add(spdm_core.read_progress(tmp_path / "works.csv"))
    scenario = ticked(scenario, listed_works(plan, scenario), lambda w: not w.status, "under way")
    spdm_core.write_recipe(scenario, tmp_path / "town.toml")
    assert spdm_core.read_recipe(tmp_path / "town.toml").fingerprint == scenario.fingerprint


def test_an_older_file_finds_its_roads_after_they_are_cropped_divided_or_joined():
    first, table = first_plan().scenario, sheet(done=range(6))

    def metres_mended(scenario):
        mended = scenario.current_damage.speed_kept > scenario.damage.speed_kept
        return scenario.network.roads["length_m"][mended].sum()

    middles = first.network.midpoints
    part = cropped(first, middles[:, 1] > middles[:, 1].min() + 1)
    homes = "".join(f"{x!r},{y!r},5\n" for x, y in first.network.unflat(middles).tolist())
    clinic = "x,y\n{!r},{!r}\n".format(*first.network.nodes[0].tolist())
    files = Source("homes.csv", f"x,y,people\n{homes}".encode()), Source("c.csv", clinic.encode())
    divided = first.add(spdm_core.read_access_trips(first.network, *files))
    assert len(divided.network.roads) > len(first.network.roads) > len(part.network.roads)
    for scenario in (told(table, part), told(table, divided), told(table.drop(columns="wkt"))):
        assert metres_mended(scenario) == pytest.approx(table["length_m"][:6].sum(), abs=0.5)
        assert scenario.progress.spent == pytest.approx(table["cost"][:6].sum())
    half = np.zeros_like(divided.problem.action_counts)
    half[table["road"][0]] = 1
    joined = told(sheet(own_plan(divided, half), done=[0]))
    assert metres_mended(joined) == pytest.approx(table["length_m"][0] / 2, abs=0.5)


def test_a_spreadsheet_changes_nothing():
    table = sheet(done=[0, 1], under_way=[2], dropped=[3])
    table.loc[:1, "actual_cost"] = 1234.5, 20
    clean, text = told(table), io.StringIO()
    saved = table.assign(status=table["status"].str.title(), action=table["action"].str.upper())
    saved["actual_cost"] = ["R$ 1.234,50", "20 US$", *[""] * (len(table) - 2)]
    saved = pd.concat([saved, saved.head(1)]).sort_values("street").rename(columns=str.upper)
    csv.writer(text).writerows([["Works of week 1"], []])
    saved.to_csv(text, sep=";", decimal=",", index=False)
    assert told(text.getvalue().encode("cp1252")).fingerprint == clean.fingerprint
    in_reais = told(table, first_plan().scenario.in_currency("BRL", 5))
    assert in_reais.progress.spent == pytest.approx(5 * clean.progress.spent)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.replace({"done": "feito"}), "'status' holds 'feito'"),
        (lambda t: t.assign(actual_cost=5), "line 3 has an actual cost, but no status"),
        (lambda t: t.assign(actual_cost="a lot"), "line 2 has 'a lot' under 'actual_cost'"),
        (lambda t: t[["road", "action", "status"]], "does not say where its works lie"),
        (lambda t: t.assign(wkt="LINESTRING (1e6 0, 1e6 1)"), "none of its roads is in this town"),
        (
            lambda t: pd.concat([t, t.head(1).assign(status="dropped")]),
            "line 2 and line .* disagree",
        ),
    ],
)
def test_a_wrong_file_is_refused(change, message):
    with pytest.raises(spdm_core.InputError, match=f"works.csv: .*{message}"):
        told(change(sheet(done=[0])))


def test_an_unknown_road_and_overspending_are_told_and_lose_nothing():
    table = sheet(done=[0, 1], under_way=[2])
    table.loc[1, ["wkt", "street", "actual_cost"]] = "LINESTRING (1e6 0, 1e6 1)", "Nowhere", 1e8
    scenario = reopened(told(table))
    unknown, overspent = scenario.warnings[-2:]
    assert "Found no road for 1 work, so only the money counts: Nowhere (line 3)" in unknown
    assert "past the budget" in overspent
    assert np.flatnonzero(planned(scenario).result.actions).tolist() == [table["road"][2]]
    assert "Nowhere" in sheet(planned(scenario))["street"].tolist()
    table.loc[2, "status"] = ""
    assert "past the budget" in why_unsolvable(told(table))


def test_what_changed_tells_progress_from_changes(tmp_path):
    first, table = first_plan(), sheet(done=[0, 1], dropped=[2])
    table.loc[0, "actual_cost"] = table["cost"][0] + 2e5
    later = planned(replace(told(table), name="<b>Town</b>"))
    pairs, page = [(own.scenario, own.result) for own in (first, later)], tmp_path / "page.html"
    changes = spdm_core.what_changed(*pairs, page)
    assert changes.roads["done"].tolist() == sorted(table["road"][:2])
    reasons = {r: w.reason for w in changes.works if w.kind == "dropped" for r in w.project.roads}
    assert reasons.pop(table["road"][2]) == "It was dropped in the field"
    assert set(reasons.values()) == {"Other works cost more"}
    assert set(reasons) == set(table["road"][3:]) - set(works(later).index)
    total = later.result.spent + table["cost"][:2].sum() + 2e5
    assert changes.more_money == pytest.approx(total - first.result.spent)
    assert all(words in page.read_text() for words in ("Works end", "&lt;b&gt;Town", changes.tally))


def test_the_commands_keep_the_plan(tmp_path, monkeypatch, capsys):
    def run(*words):
        with pytest.raises(SystemExit) as ended:
            main(list(words))
        assert ended.value.code == 0, capsys.readouterr().err

    monkeypatch.chdir(tmp_path)
    spdm_core.write_scenario(first_plan().scenario, "old.spdm", result=first_plan().result)
    (tmp_path / "works.csv").write_bytes(csv_bytes(table := sheet(done=range(4))))
    run("build", "old.spdm", "--progress", "works.csv", "--out", "new.spdm")
    assert " left." in capsys.readouterr().out
    run("solve", "new.spdm", "--work-limit", "30", "--out", "new.json")
    run("report", "new.spdm", "new.json", "--out", "new.csv")
    assert "Warning" not in capsys.readouterr().out
    columns, later = (
        ["road", "action", "package", "status"],
        pd.read_csv("new.csv", keep_default_na=False),
    )
    assert sorted(later[columns].values.tolist()) == sorted(table[columns].values.tolist())
    run("report", "new.spdm", "new.json", "--since", "old.spdm", "--out", "changes.html")
    assert "The plan has the same works as before." in capsys.readouterr().out
    assert f"4 done and {len(table) - 4} unchanged" in (tmp_path / "changes.html").read_text()
    problem = spdm_core.read_scenario("new.spdm").problem
    spdm_core.write_problem(problem, "problem.json")
    assert spdm_core.read_problem("problem.json").announced == problem.announced != {}
