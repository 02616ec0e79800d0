"""A tour of everything that once depended on a sentence, recorded without the sentences."""

import re
from dataclasses import replace

import numpy as np

import spdm_core
from spdm_core.analysis.narrative.assumptions import data_notes
from spdm_core.analysis.narrative.story import story
from spdm_core.analysis.programme.programme import programmes
from spdm_core.publishing.exports import repairs_table
from spdm_core.publishing.report import html_bytes
from spdm_core.scenario.examples import from_link
from spdm_core.scenario.layers import map_edits
from spdm_core.scenario.layers.built_in import MapPeople
from spdm_core.scenario.layers.files import RoadFile
from spdm_core.scenario.layers.towns import new_town, with_made_up_hazard, with_made_up_trips
from spdm_core.scenario.model.outcome import Outcome
from spdm_core.scenario.storage.work import Work
from spdm_ui.state.autosave import Autosave
from spdm_ui.state.workspace import Workspace
from tests.support import seatown
from tests.support.files import write
from tests.support.shared import ROOT

RINGS = [(-120, -120), (120, -120), (0, 120)], [(150, 150), (300, 150), (200, 300)]


def towns(folder):
    """Yield scenarios, each from an edit that must know what its inputs are."""
    grid = from_link({"size": "4"})
    roads = RoadFile.of(write(folder / "Seatown.osm", seatown.as_xml(seatown.seatown())))
    yield (town := with_made_up_hazard(new_town(roads, grid)))
    for count in (4000, 5000):
        town = map_edits.with_facility_toggled(town, place_in(town, count / 20 - 400, -150))
        people = map_edits.first_on(town, MapPeople)
        yield (town := town.with_layer(people, people.changed(population=count)))
    for ring in RINGS:
        yield (town := map_edits.with_drawn_flood(town, [place_in(town, *at) for at in ring]))
    workspace = Workspace(Work(town), Autosave("tour"))
    workspace.switch_mode()
    yield (protected := workspace.scenario)
    flood = protected.layers[-1]
    workspace.change(
        lambda now: now.with_layer(flood, flood.changed(years=25, years_assumed=False))
    )
    yield workspace.scenario
    surveyed = spdm_core.Hazard(years=10, damage=replace(town.damage, provenance="observed"))
    workspace.change(lambda now: spdm_core.with_hazards(now, [surveyed]))
    yield Autosave("tour").load().scenario
    yield with_made_up_hazard(new_town(roads.changed(crop=(-180, -90, 180, 90)), grid))

    yield (invented := from_link({"size": "4", "trips": "map"}))
    yield map_edits.with_facility_toggled(invented, place_in(invented, 600, 600))
    paper = from_link({"map": "paper", "size": "3"})
    yield with_made_up_trips(with_made_up_hazard(new_town(grid.layers[0], paper)))


def place_in(scenario, x, y):
    return tuple(scenario.network.unflat(np.array([[x, y]], float))[0].tolist())


def from_files(folder):
    edges = "from,to,length,depth\na,b,300,1\nb,c,400,\nc,a,500,0\n"
    schematic = spdm_core.read_network(write(folder / "plain.csv", edges))
    trips = spdm_core.read_trips(schematic, write(folder / "trips.csv", "from,to\na,b\n"))
    damage = spdm_core.damage_from_column(schematic, "depth")
    yield spdm_core.Scenario(network=schematic, damage=damage, trips=trips)

    # Coordinates that look like degrees, but that the lengths show are not.
    write(folder / "drawn_nodes.csv", "id,x,y\na,0.5,0.5\nb,30.5,0.5\nc,30.5,40.5\n")
    drawn = spdm_core.read_network(write(folder / "drawn.csv", edges))
    points = write(folder / "points.csv", "x,y,people\n0.5,0.5,7\n30.5,0.5,9\n")
    trips = spdm_core.read_access_trips(drawn, points, write(folder / "to.csv", "x,y\n30.5,40.5\n"))
    yield spdm_core.Scenario(network=drawn, damage=spdm_core.random_damage(drawn), trips=trips)
    for name in ("paper", "schematic", "invented_clinics", "protection"):
        yield spdm_core.read_scenario(ROOT / f"tests/fixtures/v2/{name}.spdm")


def facts_of(scenario):
    network, damage, trips = scenario.network, scenario.damage, scenario.trips
    return {
        "question": scenario.fingerprint,
        "roads": [network.provenance, network.schematic, network.geographic, network.licence],
        "damage": [damage.kind, damage.provenance, len(damage.overlay.outlines)],
        "trips": [trips.unit, trips.people_provenance, trips.facility_provenance],
        "notes": [[type(note).__name__, note.code] for note in data_notes(scenario)],
    }


def without_words(page):
    """Return a page's tags with their classes, and its numbers as they are formatted."""
    page = re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.DOTALL)
    tags = re.findall(r'<(\w+)(?: class="([^"]*)")?', page)
    return sorted(tags), sorted(re.findall(r"\d[\d,]*(?:\.\d+)?", re.sub("<.*?>", " ", page)))


def published(scenario):
    scenario = replace(scenario, budget=None, budget_share=0.4)
    outcome = plan = Outcome(scenario, spdm_core.solve(scenario.problem, method="greedy"))
    if not scenario.protection:
        problem = spdm_core.problem_with_days(scenario)
        order = spdm_core.main_roads_first(problem, crews=5, plan=outcome.result.actions)
        plan = next(programmes(outcome, scenario.crews, given=order))
    steps = story(scenario, outcome, None if scenario.protection else plan)
    return {
        "report": without_words(html_bytes(plan).decode()),
        "story": [[len(step["sentence"]), len(step["detail"])] for step in steps],
        "columns": list(repairs_table(plan)),
    }


def observed(folder):
    scenarios = [*towns(folder), *from_files(folder)]
    flooded, protected, invented = scenarios[0], scenarios[5], scenarios[9]
    groups = np.resize(["a", "b"], len(flooded.trips)).tolist()
    grouped = replace(flooded, trips=replace(flooded.trips, groups=groups))
    return {
        "facts": [facts_of(scenario) for scenario in scenarios],
        "published": [published(scenario) for scenario in (grouped, protected, invented)],
        "sentences": [note.text for each in scenarios[:-4] for note in data_notes(each)],
    }
