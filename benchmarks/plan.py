"""The Plan page and the report: python -m benchmarks.plan [quelimane] [beira] [porto]."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser

import spdm_core
from benchmarks import common
from spdm_core import Scenario
from spdm_core.analysis.packages import packages_of
from spdm_core.scenario.outcome import Outcome
from spdm_core.scenario.saving import scenario_bytes
from spdm_core.scenario.trips import NEAREST
from spdm_core.scheduling.scheduler import compile_schedule_kernels
from tests.support.browser import Server, Visitor, chromium

PORTO_ORIGINS, PORTO_CLINICS = 10_000, 12


def quelimane() -> Scenario:
    folder = common.shared("data/hazard/quelimane")
    network = spdm_core.read_network(folder / "edges.gpkg")
    return Scenario(
        name="Quelimane",
        network=network,
        damage=spdm_core.read_damage(network, folder / "flood_map.tif"),
        trips=spdm_core.read_access_trips(network, folder / "origins.gpkg", folder / "ports.shp"),
        budget_share=0.1,
    )


def beira() -> Scenario:
    """Real people and facilities, and a made-up disaster."""
    folder = common.shared("data/hazard/beira")
    network = spdm_core.read_network(common.shared("data/overpass/beira_overpass.json"))
    trips = spdm_core.read_access_trips(
        network, folder / "origins.shp", folder / "destinations.shp"
    )
    damage = spdm_core.disaster_damage(network, centre=_middle(network), radius_m=2500)
    return Scenario(name="Beira", network=network, damage=damage, trips=trips, budget_share=0.03)


def porto() -> Scenario:
    """Made-up people, clinics and disaster."""
    network, random = spdm_core.read_network(common.shared(common.PORTO)), np.random.default_rng(0)
    trips = spdm_core.Trips(
        origins=random.choice(len(network.nodes), PORTO_ORIGINS, replace=False),
        destinations=np.full(PORTO_ORIGINS, NEAREST),
        people=random.integers(20, 180, PORTO_ORIGINS).astype(float),
        facilities=random.choice(len(network.nodes), PORTO_CLINICS, replace=False),
        kinds=("health",),
        notes=("The people and clinics are made up.",),
    )
    damage = spdm_core.disaster_damage(network, centre=_middle(network), radius_m=6000)
    return Scenario(name="Porto", network=network, damage=damage, trips=trips, budget_share=0.05)


def _middle(network: spdm_core.Network) -> tuple[float, float]:
    x, y = np.median(network.nodes, axis=0)
    return float(x), float(y)


def _page_seconds(browser: Browser, folder: Path, outcome: Outcome) -> tuple[float, float]:
    """Time from pressing Plan, for a plan that is new to the server, to its list and its days."""
    (folder / "plan.spdm").write_bytes(scenario_bytes(outcome))
    with Server(folder) as server:
        warming = Visitor(browser, f"{server.url}/Plan?size=4")
        warming.page.locator(".package").get_by_text("day").first.wait_for()
        warming.context.close()
        user = Visitor(browser, server.url)
        user.press("Open")
        user.upload(folder / "plan.spdm")
        user.press("Keep")
        user.sees("Spending")
        user.page.wait_for_timeout(3000)
        began = time.perf_counter()
        user.page.get_by_role("link", name="Plan").click()
        user.page.locator(".package").first.wait_for()
        user.map.wait_for()
        listed = time.perf_counter() - began
        user.page.locator(".package").get_by_text("day").first.wait_for()
        dated = time.perf_counter() - began
        user.context.close()
    return listed, dated


def _row(browser: Browser, scenario: Scenario) -> list[object]:
    outcome = Outcome(scenario, spdm_core.solve(scenario.problem))
    with tempfile.TemporaryDirectory() as name:
        listed, dated = _page_seconds(browser, Path(name), outcome)
        began, report = time.perf_counter(), Path(name, "plan.html")
        spdm_core.write_report(scenario, outcome.result, report)
        written = f"{time.perf_counter() - began:.1f} s, {report.stat().st_size / 1e6:.1f} MB"
    counts = np.count_nonzero(outcome.result.actions), len(packages_of(outcome))
    return [scenario.name, *counts, f"{listed:.1f} s", f"{dated:.1f} s", written]


if __name__ == "__main__":
    compile_schedule_kernels()
    towns = {town.__name__: town for town in (quelimane, beira, porto)}
    header = ["Town", "Roads repaired", "Packages", "Page (target 3 s)", "Its days", "Report"]
    with chromium() as launched:
        rows = (_row(launched, towns[town]()) for town in sys.argv[1:] or towns)
        common.print_table("The Plan page", header, rows)
