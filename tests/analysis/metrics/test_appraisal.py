"""Every money figure of a plan of protection, against a calculation by hand."""

import itertools
import re
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import spdm_core
from spdm_core import Valuation, appraise
from spdm_core.analysis.metrics.impact import impact_of
from spdm_core.analysis.metrics.score import score
from spdm_core.analysis.programme.changes import change_of_plan
from spdm_core.analysis.programme.net_benefit import advice, options_for
from spdm_core.analysis.programme.packages import packages_of
from spdm_core.analysis.studies.comparisons import budget_curve
from spdm_core.analysis.studies.regret import regret_table, single_plans
from spdm_core.publishing.charts.plotly_charts import budget_chart
from spdm_core.publishing.charts.tables import side_by_side
from spdm_core.publishing.resources.colours import LIGHT
from spdm_core.scenario.model.outcome import Outcome, own_plan, seen
from tests.support.causeway import causeway_town

# An hour is worth 18, so a second 0.005. With 2 trips a day for 10 days, one second of one
# person's trip is worth 0.1 in each flood. The 10-year flood adds 300 s for 100 people, and the
# 100-year flood cuts them off for 10 days at 40 each.
VALUES = Valuation(
    hour_value=18,
    cut_off_day_value=40,
    trips_a_day=2,
    closure_days=10,
    discount_rate=0.1,
    life_years=2,
)
DELAY, CUT_OFF = 3_000, 40_000
# Rebuilding the causeway costs 200,000, and Ridge Road 400,000. On the curve for paved roads,
# 0.4 m costs 11.6% of that, 0.9 m 26.82% and 1.6 m 40.62%.
SHALLOW, DEEP, RIDGE = 23_200, 53_640, 162_480
COMMON, RARE = SHALLOW + DELAY, DEEP + RIDGE + CUT_OFF
# A trapezoid from a chance of 0.1 to 0.01, and the rarest flood's loss from there on.
YEARLY = 0.09 * (COMMON + RARE) / 2 + 0.01 * RARE
# Raised by 1 m, the causeway stays dry.
SAVED = YEARLY - 0.055 * RIDGE
TWO_YEARS = 1 / 1.1 + 1 / 1.1**2


def valued(town, **values):
    return replace(town, protection=replace(town.protection, valuation=replace(VALUES, **values)))


@pytest.fixture
def causeway(tmp_path):
    return valued(causeway_town(tmp_path))


@pytest.fixture
def two_causeways(tmp_path):
    return valued(causeway_town(tmp_path, twin=True))


def test_the_losses_benefit_and_ratio(causeway):
    """Raised by 0.5 m, the causeway is dry in the common flood and 0.4 m deep in the rare one."""
    worth, left = appraise(causeway, [1, 0, 0]), SHALLOW + RIDGE + CUT_OFF
    assert worth.without.money.tolist() == pytest.approx([COMMON, RARE])
    assert (worth.without.yearly, worth.with_plan.yearly) == pytest.approx((YEARLY, 0.055 * left))
    benefit = (0.045 * COMMON + 0.055 * (DEEP - SHALLOW)) * TWO_YEARS
    assert (worth.cost, worth.benefit) == pytest.approx((200_000, benefit))
    assert (worth.ratio, worth.net_benefit) == pytest.approx((benefit / 200_000, benefit - 200_000))
    assert worth.hazard_table().round(6).to_numpy().tolist() == [
        ["10-year flood", "4.5%", 0, 0, COMMON, 0],
        ["100-year flood", "5.5%", 100, 100, RARE, left],
    ]
    assert worth.figures() == {
        "Expected yearly loss": "US$15.3k → US$12.4k",
        "Benefit ÷ cost": "0.025",
    }
    assert "worth US$4.95k today. It keeps nobody from being cut off" in worth.verdict()
    assert appraise(causeway, [0, 0, 0]).figures()["Benefit ÷ cost"] == "–"


def test_each_part_of_the_benefit_and_the_value_that_breaks_even(causeway):
    worth = appraise(causeway, [2, 0, 0])
    yearly = 0.045 * SHALLOW + 0.055 * DEEP, 0.045 * DELAY, 0.055 * CUT_OFF
    named, benefit, cost, net = worth.ledger()
    parts = list(named.values())
    assert parts == pytest.approx([TWO_YEARS * part for part in yearly], rel=0.005)
    assert (sum(parts), benefit, cost, net) == (11_000, 11_000, 300_000, -289_000)
    even = (300_000 / TWO_YEARS - yearly[0] - yearly[1]) / (0.055 * 100 * 10)
    assert worth.break_even == pytest.approx(even)
    assert worth.verdict().endswith("a day cut off were worth US$3.07k a person, not US$40.")
    assert appraise(valued(causeway, cut_off_day_value=even), [2, 0, 0]).ratio == pytest.approx(1)


def test_a_plan_that_pays_says_how_far_it_leans_on_the_value_of_a_day(causeway):
    dear, lasting = (
        appraise(valued(causeway, **values), [2, 0, 0])
        for values in ({"cut_off_day_value": 9000}, {"discount_rate": 0, "life_years": 80})
    )
    assert dear.verdict().endswith("It pays as long as a day cut off is worth US$3.07k or more.")
    assert lasting.verdict().endswith("It would pay even if a day cut off cost nothing.")
    halved = appraise(valued(causeway, repair_share=0.5), [0, 0, 0]).without.yearly_repairs
    assert halved == pytest.approx((0.045 * SHALLOW + 0.055 * (DEEP + RIDGE)) / 2)


def test_the_aim_moves_no_money(causeway):
    for minutes in (2, 5000):
        worth = appraise(replace(causeway, cutoff_minutes=minutes), [2, 0, 0])
        assert (worth.without.yearly, worth.benefit) == pytest.approx((YEARLY, SAVED * TWO_YEARS))


def test_strengthening_and_a_cost_set_by_hand_change_the_repairs(causeway):
    """A road that keeps half its speed is moderately harmed, which costs 42% of rebuilding."""
    closed = spdm_core.Damage(speed_kept=[0, 1, 1], harm=[1, 0, 0])
    town = spdm_core.with_hazards(causeway, [spdm_core.Hazard(years=20, damage=closed)])
    catalogue = replace(town.catalogue, actions=(spdm_core.Action("Brace", 0.4, 0.5),))
    worth = appraise(replace(town, catalogue=catalogue.with_road_cost(0, 1e6)), [1, 0, 0])
    repairs = worth.without.yearly_repairs, worth.with_plan.yearly_repairs
    assert (worth.cost, *repairs) == pytest.approx((400_000, 50_000, 21_000))


@pytest.mark.parametrize(("day", "life"), [(40, 2), (40, 900), (5_000, 2), (20_000, 2), (0, 900)])
def test_spending_only_what_pays_is_the_best_of_all_plans(two_causeways, day, life):
    town = valued(two_causeways, cut_off_day_value=day, life_years=life, discount_rate=0)
    town = replace(town, budget=700_000)
    outcome = Outcome(town, spdm_core.solve(town.problem, work_limit=100))
    every = (
        appraise(town, p) for p in itertools.product(*map(range, town.problem.action_counts[:6]))
    )
    most = max(worth.net_benefit for worth in every if worth.cost <= 700_000)
    options = list(options_for(outcome))
    assert options[-1].worth.net_benefit == pytest.approx(most)
    assert all(option.worth.cost <= option.budget for option in options)
    assert ("build nothing" in advice(options)) == (most == 0)


@pytest.mark.parametrize(("rate", "life"), [(0, 30), (0.05, 30), (1e-12, 7), (1, 1), (0.03, 0)])
def test_discounting_is_the_sum_of_the_years(rate, life):
    years = sum((1 + rate) ** -year for year in range(1, life + 1))
    assert Valuation(discount_rate=rate, life_years=life).annuity == pytest.approx(years)


def test_group_weights_steer_the_plan_but_are_not_money(causeway):
    trips = replace(causeway.trips, groups=("Old town",), group_weights={"Old town": 3})
    assert appraise(replace(causeway, trips=trips), [0, 0, 0]).without.yearly == pytest.approx(
        YEARLY
    )


def test_the_headline_is_of_all_hazards_and_the_times_of_one(causeway):
    outcome = Outcome(causeway, spdm_core.solve(causeway.problem))
    impact = impact_of(outcome)
    assert impact.headline() == (
        "This plan costs more than it saves. Spending US$300k on 1 road cuts the expected yearly "
        "loss from US$15.3k to US$8.94k."
    )
    assert (impact.before.tolist(), impact.after.tolist()) == ([float("inf")], pytest.approx([100]))
    assert "in the 100-year flood: 0% now, 100% with the plan" in impact.within_note(5)
    assert score(causeway, outcome.result.objective) == pytest.approx(100)


def test_each_package_has_its_own_ratio_whichever_hazard_is_shown(two_causeways):
    """The second town has a fifth of the people, and both causeways cost the same."""
    outcome = own_plan(two_causeways, np.array([2, 0, 0, 2, 0, 0]))
    for shown in (0, 1):
        first, second = packages_of(seen(outcome, shown, VALUES))
        assert (first.roads.tolist(), second.roads.tolist()) == ([0], [3])
        fewer = SAVED - 0.8 * (0.045 * DELAY + 0.055 * CUT_OFF)
        assert (first.yearly_saving, second.yearly_saving) == pytest.approx((SAVED, fewer))
        assert first.ratio == pytest.approx(SAVED * TWO_YEARS / 300_000)
    assert first.service(outcome.scenario) == (
        "Saves US$6.33k a year; keeps 100 people connected in the 100-year flood"
    )
    assert first.warning(outcome.scenario) == (
        "It costs more than it saves, and would break even if a day cut off were worth US$3.07k a "
        "person."
    )
    assert first.name.startswith("Protect Causeway")


def test_a_part_is_worth_what_the_plan_would_lose_without_it(two_causeways, monkeypatch):
    """Without the causeway, the raised Ridge Road serves in both floods, at 300 s more a trip."""
    outcome = own_plan(two_causeways, np.array([2, 3, 0, 2, 0, 0]))
    groups = [np.array([road]) for road in (1, 3, 0)]
    monkeypatch.setattr("spdm_core.analysis.programme.packages._groups", lambda *_: groups)
    parts = packages_of(outcome)
    assert [part.roads.tolist() for part in parts] == [[3], [0], [1]]
    causeway = 0.045 * SHALLOW + 0.055 * DEEP
    yearly = [
        causeway + (0.045 * DELAY + 0.055 * CUT_OFF) / 5,
        causeway + 0.1 * DELAY,
        0.055 * RIDGE,
    ]
    assert [part.yearly_saving for part in parts] == pytest.approx(yearly)


def test_another_plan_is_priced_as_this_one_is(causeway):
    cheaper = own_plan(replace(causeway, cutoff_minutes=600), np.array([1, 0, 0]))
    ours = own_plan(causeway, np.array([2, 0, 0]))
    table = side_by_side({"Ours": ours, "Cheaper": cheaper}, causeway)
    assert table.iloc[0].tolist() == ["Expected yearly loss", "US$8.94k", "US$12.4k"]
    assert change_of_plan(ours, cheaper) == (
        "That raises the expected yearly loss by US$3.48k, and leaves a further 100 people cut off "
        "in the 100-year flood."
    )


def test_the_budget_curve_is_of_the_yearly_loss(causeway):
    points = list(budget_curve(causeway, [0, 200_000, 300_000], threading.Event()))
    _, cut_off, loss, _ = budget_chart(causeway, points, LIGHT, budget=0).data
    assert (list(cut_off.y), list(loss.y)) == (
        [100, 100, 0],
        pytest.approx([YEARLY, 12_412.4, 8_936.4]),
    )


def test_the_report_and_exports_hold_the_same_figures(causeway, tmp_path):
    result = spdm_core.solve(causeway.problem)
    for suffix in ("html", "csv", "geojson"):
        spdm_core.write_report(causeway, result, tmp_path / f"plan.{suffix}")
    (row,) = pd.read_csv(tmp_path / "plan.csv").itertuples()
    assert (row.action, row.cost) == ("Raise 1 m", 300_000)
    assert row.package_benefit_cost == pytest.approx(SAVED * TWO_YEARS / 300_000, rel=1e-3)
    page = (tmp_path / "plan.html").read_text()
    for text in ("US$15.3k → US$8.94k", "Benefit ÷ cost: 0.037", "−US$289,000", "256,000"):
        assert text in page
    # The packed map is base64, in which any short word can turn up by chance.
    shown = re.sub(r"<(script|style)\b.*?</\1>|<[^>]*>", "", page, flags=re.DOTALL)
    assert "Benefit ÷ cost" in shown
    assert "crew" not in shown


def test_the_regret_of_planning_for_one_hazard(causeway):
    """For the common flood alone, the lower of two raises is as good, and so is bought."""
    outcome = Outcome(causeway, spdm_core.solve(causeway.problem))
    table = regret_table(outcome, list(single_plans(outcome)))
    assert table.round(6).to_numpy().tolist() == [
        ["All hazards", 300_000, 8_940, 0],
        ["10-year flood", 200_000, 12_400, 3_460],
        ["100-year flood", 300_000, 8_940, 0],
    ]
