"""The steps of spdm build: the layers that its flags name, and the terms that they set."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from spdm_core.cli import shared
from spdm_core.cli.network_command import cut
from spdm_core.cli.read_flags import numbers, pairs
from spdm_core.cli.shared import Number, Text, Texts, need, warn
from spdm_core.cli.terminal import say
from spdm_core.errors import InputError
from spdm_core.reading.formats import RASTERS, format_of
from spdm_core.reading.json_files import read_json, write_bytes
from spdm_core.reading.notes import Caution, Note, listing, with_code
from spdm_core.reading.source import naming
from spdm_core.reading.table import ReadOptions
from spdm_core.scenario.layers.built_in import RandomDamage
from spdm_core.scenario.layers.candidates import suggest_sites
from spdm_core.scenario.layers.downloads import Ghsl, RiverFlood, UsgsEarthquake
from spdm_core.scenario.layers.files import HazardFile, Shaking, Wetting
from spdm_core.scenario.layers.readers import people_layer
from spdm_core.scenario.layers.recipe import fetched, parsed_recipe, recipe_bytes, scenario_from
from spdm_core.scenario.layers.towns import is_town
from spdm_core.scenario.model.candidates.roads import Priced
from spdm_core.scenario.model.congestion import Congestion
from spdm_core.scenario.model.layer import DamageLayer, Layer, Roads
from spdm_core.scenario.model.making.build import roads_of
from spdm_core.scenario.model.making.rebuilding import stacked
from spdm_core.scenario.model.protection import MOST_VALUED, check_years
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.storage.scenario_file import work_bytes, work_in
from spdm_core.scenario.storage.work import Work
from spdm_core.scenario.uploads.hazard_parts import dated_parts, named_part, parts_of


def file_and_part(given: str) -> tuple[Path, str]:
    """Split FILE#PART, unless a file has that very name."""
    cuts = [] if Path(given).exists() else [at for at, letter in enumerate(given) if letter == "#"]
    found = ((Path(given[:n]), given[n + 1 :]) for n in cuts if Path(given[:n]).exists())
    return next(found, (Path(given), ""))


def dated(events: Sequence[str]) -> list[tuple[float, str]]:
    """Return the return period and the hazard of each --event."""
    found = []
    for text in events:
        period, _, hazard = text.partition("=")
        if not (years := numbers(period, 1)) or not hazard:
            raise InputError(f"--event {text!r} must be YEARS=FILE, such as 100=flood.tif.")
        check_years(years[0])
        found.append((years[0], hazard))
    return found


def hazard_layer(
    given: str, years: float | None, mapping: ReadOptions, kind: type[HazardFile] = HazardFile
) -> DamageLayer:
    service, colon, which = given.partition(":")
    if service == "usgs" and colon:
        return UsgsEarthquake(id=which, years=years)
    if service == "river":
        period = int(which) if which.isdecimal() else 0 if which else years or 0
        return RiverFlood(period=int(period) if period == int(period) else 0, years=years)
    file, part = file_and_part(given)
    layer = kind.of(file, mapping=mapping, years=years)
    with naming(file):
        return (
            layer.changed(mapping=named_part(layer.data, mapping, part).options) if part else layer
        )


def with_parts_chosen(layers: Sequence[Layer]) -> tuple[list[Layer], list[Note]]:
    """Of a file with several return periods, let each event take its own. Warn if none is told."""
    files = [own for own in layers if isinstance(own, HazardFile) and own.years]
    chosen = {id(own): _with_own_part(own, files) for own in files}
    same = [(own.file, own.changed(years=None).key) for own in chosen.values()]
    cure = "Give each its own file, or its band, layer or column: --event YEARS=FILE#NAME."
    warnings: list[Note] = [
        Caution(f"{name} gives several events the same hazard.", cure, code="same_hazard_twice")
        for name in dict.fromkeys(name for name, key in same if same.count((name, key)) > 1)
    ]
    return [chosen.get(id(own), own) for own in layers], warnings


def _with_own_part(layer: HazardFile, files: Sequence[HazardFile]) -> HazardFile:
    source, options, years = layer.data, layer.mapping, layer.years
    with naming(layer.file):
        parts = [] if options.where else dated_parts(source, options)
        if len(fitting := [part for part in parts if part.years == years]) == 1:
            return layer.changed(mapping=fitting[0].options)
        is_shared = sum(own.data.digest == source.digest for own in files) > 1
        bands = parts_of(source, options) if is_shared and format_of(source) in RASTERS else []
        if choices := parts or bands:
            raise InputError(
                f"holds several hazards, and it is unclear which is the {years:g}-year one. Name "
                f"it (--event {years:g}=FILE#NAME), from: {listing([p.name for p in choices])}."
            )
    return layer


def with_hazard_flags(layer: Layer, water: dict[str, bool], **bridges: Any) -> Layer:
    if isinstance(layer, Wetting):
        layer = layer.changed(**{name: True for name, is_set in water.items() if is_set})
    is_asked = bridges["bridge_class"] or bridges["bridge_states"]
    return layer.changed(**bridges) if isinstance(layer, Shaking) and is_asked else layer


def origins_layer(
    given: str, mapping: ReadOptions, snap_m: float, population: float | None
) -> Layer:
    if given == "ghsl":
        return Ghsl(population=population)
    return people_layer(given, mapping, snap_m, population)


def is_recipe(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def opened(base: Path) -> Work:
    with naming(base):
        if is_recipe(base):
            folder = base.absolute().parent
            return Work(scenario_from(parsed_recipe(base), folder, on_status=say))
        work, remarks = work_in(read_json(base))
    warn(remarks)
    return work


def built(
    work: Work | None, earlier: list[Layer], new: list[Layer], crop: Text, main: bool, seed: int
) -> Scenario:
    layers = list(stacked(earlier, new))
    if crop or main:
        layers = [cut(own, crop, main) if isinstance(own, Roads) else own for own in layers]
    layers = fetched(layers, on_status=say)
    if work:
        return work.scenario.with_layers(layers)
    if not any(isinstance(own, DamageLayer) for own in layers):
        need(
            not is_town(roads_of(layers)),
            "There is no hazard, so no road is damaged. Give --hazard or --reports. To make damage "
            "up, give --sketch-flood 0.2 or --random-damage 0.35.",
        )
        layers.append(RandomDamage(seed=seed))
    return Scenario.of(layers)


def with_prices(
    scenario: Scenario, currency: Text, per_usd: Number, bridge_rate: Number, values: Texts
) -> Scenario:
    if currency or per_usd is not None:
        earlier, is_dollars = scenario.catalogue, currency in ("US$", "USD", "$")
        if per_usd is None and not is_dollars and currency != earlier.currency:
            raise InputError(
                f"The default costs are in US$. Give --per-usd, the {currency} to US$1."
            )
        rate = (1 if is_dollars else earlier.per_usd) if per_usd is None else per_usd
        scenario = scenario.in_currency(currency or earlier.currency, rate / earlier.per_usd)
    if bridge_rate is not None:
        scenario = replace(scenario, catalogue=replace(scenario.catalogue, bridge_rate=bridge_rate))
    for name, text in pairs(values, "--value", "NAME=NUMBER").items():
        if name not in MOST_VALUED or not (value := numbers(text, 1)):
            raise InputError(
                f"--value '{name}={text}' must be NAME=NUMBER. Names: {', '.join(MOST_VALUED)}."
            )
        if not (protection := scenario.protection):
            raise InputError("--value prices the losses of --event. Give those too.")
        valuation = replace(protection.valuation, **{name: value[0]})
        scenario = replace(scenario, protection=replace(protection, valuation=valuation))
    return scenario


def with_offers(scenario: Scenario, new: Sequence[Layer], site_cost: Number) -> Scenario:
    """New costs are in the new currency, so those layers are added again as they were given."""
    if priced := [own for own in new if isinstance(own, Priced)]:
        scenario = scenario.add(*priced)
    if site_cost is not None:
        scenario = scenario.add(suggest_sites(scenario, site_cost))
    for note in with_code(scenario.trips.notes, "no_facility_left"):
        raise InputError(f"{note} Give {note.params['flag']}.")
    return scenario


def with_traffic(scenario: Scenario, congestion: bool, **loading: Number) -> Scenario:
    stated = {name: value for name, value in loading.items() if value is not None}
    if not (congestion or scenario.congestion):
        need(not stated, "--period-hours and --occupancy are for --congestion. Give that too.")
        return scenario
    return replace(scenario, congestion=replace(scenario.congestion or Congestion(), **stated))


def with_aim(scenario: Scenario, aim: Any, minutes: Number) -> Scenario:
    need(aim is None or minutes is None, "Give either --aim or --cutoff-minutes.")
    if aim is None and minutes is None:
        return scenario
    return replace(scenario, aim=aim or scenario.aim, cutoff_minutes=minutes)


def with_floor(scenario: Scenario, text: Text) -> Scenario:
    if text is None:
        return scenario
    share = numbers(text.strip().removesuffix("%"), 1) or [-1]
    floor = share[0] / 100 if "%" in text or share[0] > 1 else share[0]
    need(0 <= floor <= 1, f"--floor has {text!r}, but needs a share from 0% to 100%.")
    return replace(scenario, floor=floor or None)


def with_budget(scenario: Scenario, text: Text) -> Scenario:
    if text and text.strip().endswith("%"):
        return replace(scenario, budget=None, budget_share=shared.amount(text, 1, "--budget"))
    return replace(scenario, budget=shared.amount(text, 1, "--budget")) if text else scenario


def write(work: Work | None, scenario: Scenario, out: Path) -> None:
    whole = replace(work, scenario=scenario) if work else Work(scenario)
    write_bytes(
        out, recipe_bytes(scenario, out.absolute().parent) if is_recipe(out) else work_bytes(whole)
    )
