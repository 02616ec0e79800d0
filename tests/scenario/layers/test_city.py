from dataclasses import replace

import spdm_core as spdm
from spdm_core.analysis.narrative.provenance import credit_line, provenance_line
from spdm_core.reading.samples import CITY_FILES
from spdm_core.scenario.examples import PRIVATE, Shorthand, from_link, to_link
from tests.support.shared import ROOT


def test_the_city_that_ships_is_what_its_layers_build():
    """If this fails after a change to a reader, run: python -m tools.porto_alegre"""
    saved, layers = (
        spdm.read_scenario("sample:porto-alegre"),
        Shorthand(map="porto-alegre").layers(),
    )
    assert [layer.key for layer in saved.layers] == [layer.key for layer in layers]
    built = spdm.read_recipe(ROOT / "tests/fixtures/v4/porto_alegre.toml")
    assert built.fingerprint_at_any_budget == saved.fingerprint_at_any_budget
    assert built.network.labels == saved.network.labels
    assert built.warnings == saved.warnings == []
    assert sum(file.stat().st_size for file in CITY_FILES.iterdir()) < 3e6


def test_the_city_says_whose_data_it_holds_and_that_its_plan_is_an_illustration():
    city = from_link({"map": "porto-alegre"})
    assert "not what the city did" in provenance_line(city)
    assert all(
        credit_line(city).count(name) == 1 for name in ("OpenStreetMap", "SkySat", "Ipea", "IBGE")
    )


def test_a_link_holds_the_city_with_another_budget():
    city = replace(from_link({"map": "porto-alegre"}), budget=None, budget_share=0.05)
    assert PRIVATE not in to_link(city)
    assert from_link(to_link(city)).fingerprint == city.fingerprint
