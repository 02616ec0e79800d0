"""spdm build. Its flags name layers and terms, and the library does the rest."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spdm_core.cli import network_command as roads
from spdm_core.cli import read_flags as reading
from spdm_core.cli import shared
from spdm_core.cli.read_flags import pairs
from spdm_core.cli.shared import Number, Text, Texts, about, file_of, need
from spdm_core.cli.terminal import doing, echo
from spdm_core.wording import money

if TYPE_CHECKING:
    from spdm_core.scenario.model.layer import Layer

_HAZARD = (
    "A raster of depths, a map layer, a table or a ShakeMap's grid.xml; FILE#NAME picks a band, "
    "layer or column. Or a download: river:YEARS from JRC, or usgs:EVENT. Of several, the worst "
    "wins."
)
_REPORTS = "Reports from the field. They override the hazards, and a later one an earlier."
_EVENT = "In place of --hazard, to plan protection: a return period, and a hazard or river."
_ORIGINS = (
    "Where people live: points, areas, a raster, ghsl to download GHS-POP, or map for an estimate "
    "from the map. Several add up."
)
_DESTINATIONS = (
    "Facilities; each origin goes to the nearest. Points, or the map's: map:health, map:school, "
    "map:fire, map:shelter, or several, as in map:health,school."
)
_VALUE = "With --event: hour_value, trips_a_day, closure_days, discount_rate or life_years."


def build(
    context: typer.Context,
    base: Annotated[Path | None, file_of("A recipe, or a saved scenario, to add to.")] = None,
    *,
    out: Annotated[Path, about("The .spdm file to write; or a .toml file, for its recipe.")],
    source: Annotated[Text, about(roads.SOURCE, "--network")] = None,
    budget: Annotated[Text, about("Money, or 10% of the cost of fixing everything.")] = None,
    hazards: Annotated[Texts, about(_HAZARD, "--hazard")] = None,
    reports: Annotated[Texts, about(_REPORTS)] = None,
    progress: Annotated[Texts, about("The works CSV, with its status filled in.")] = None,
    events: Annotated[Texts, about(_EVENT, "--event", form="YEARS=FILE")] = None,
    damage_column: Annotated[Texts, about("A hazard in this column of the network.")] = None,
    sketch_flood: Annotated[Number, about("Make up a flood over this share of the roads.")] = None,
    random_damage: Annotated[Number, about("Damage this share of the roads at random.")] = None,
    terrain: Annotated[Text, about("Heights for --sketch-flood.", form="FILE|download")] = None,
    trips: Annotated[Texts, about("An origin-destination table. Several add up.")] = None,
    origins: Annotated[Texts, about(_ORIGINS)] = None,
    destinations: Annotated[Texts, about(_DESTINATIONS)] = None,
    links: Annotated[Texts, about("Links to offer: lines with name, cost and minutes.")] = None,
    sites: Annotated[Texts, about("Facilities to offer: points with name and cost.")] = None,
    suggest_sites: Annotated[Number, about("Offer good dry sites.", form="COST")] = None,
    reopen_cost: Annotated[
        Number, about("Offer to reopen flooded facilities.", form="COST")
    ] = None,
    districts: Annotated[Text, about("Named areas, in place of any that the map has.")] = None,
    floor: Annotated[Text, about("Connect this much of every district, such as 85%.")] = None,
    population: Annotated[Number, about("Scale the origins to this many people.")] = None,
    facilities: Annotated[Texts, about("Keep only these destinations.", form="COLUMN=A,B")] = None,
    snap_m: Annotated[float, about("Leave out points further from a road.")] = 1000,
    keep_largest: Annotated[int | None, about("Keep only this many trips.")] = None,
    aim: Annotated[Text, about("reconnect, balance (the default) or shortest.")] = None,
    cutoff_minutes: Annotated[Number, about("What a trip with no route counts as.")] = None,
    currency: Annotated[Text, about("The currency of the budget and costs; US$ at first.")] = None,
    per_usd: Annotated[Number, about("Units of that currency to US$1.")] = None,
    bridge_rate: Annotated[Number, about("The cost of a lane-kilometre of bridge.")] = None,
    values: Annotated[Texts, about(_VALUE, "--value", form="NAME=NUMBER")] = None,
    congestion: Annotated[bool, about("Let roads slow down as they fill.", "--congestion")] = False,
    period_hours: Annotated[Number, about("With --congestion: the trips' hours, or 1.")] = None,
    occupancy: Annotated[Number, about("With --congestion: people in a vehicle, or 1.")] = None,
    name: Annotated[Text, about("The scenario's name.")] = None,
    seed: shared.Seed = 0,
    flood_bridges: Annotated[
        bool, about("Let water close bridges too.", "--flood-bridges")
    ] = False,
    facilities_work: Annotated[
        bool, about("Keep facilities open under water.", "--facilities-work")
    ] = False,
    inventories: Annotated[Texts, about("An inventory of bridges, as points.", "--bridges")] = None,
    bridge_class: Annotated[
        Text, about("In an earthquake: HWB1 to HWB28, a column, assumed.")
    ] = None,
    bridge_states: Annotated[
        Text, about("After an earthquake: sample, likeliest, average or draw.")
    ] = None,
    crop: roads.Crop = None,
    main_roads: roads.MainRoads = False,
    tracks: roads.Tracks = False,
    islands: roads.Islands = False,
    match: roads.Match = 1,
    units: reading.Units = None,
    crs: roads.Crs = None,
    layer: reading.Part = None,
    hazard_layer: Annotated[Text, about("The hazard's layer, sheet or band.")] = None,
    trips_layer: Annotated[Text, about("The trips' sheet.")] = None,
    origins_layer: Annotated[Text, about("The origins' layer or sheet.")] = None,
    destinations_layer: Annotated[Text, about("The destinations' layer or sheet.")] = None,
    columns: reading.Columns = None,
    meanings: reading.Meanings = None,
    where: reading.Where = None,
    day: reading.Day = None,
    date_order: reading.DateOrder = None,
    encoding: reading.Encoding = None,
    decimal: reading.Decimal = None,
    depth_unit: reading.DepthUnit = None,
    hazard_crs: reading.HazardCrs = None,
    points_crs: reading.PointsCrs = None,
) -> None:
    """Make a scenario from its layers: roads, hazards, reports, people and facilities.

    Flags for layers and for reading may be repeated. One that begins with FILE: is for that file.
    """
    from spdm_core.analysis.narrative.assumptions import data_notes
    from spdm_core.cli import building as steps
    from spdm_core.cli.building import is_recipe
    from spdm_core.reading.notes import printed
    from spdm_core.reading.table import ReadOptions
    from spdm_core.scenario.layers import built_in, candidates, downloads, files, readers
    from spdm_core.scenario.layers.progress import ProgressFile
    from spdm_core.scenario.layers.recipe import named_after
    from spdm_core.scenario.model.layer import LargestTrips
    from spdm_core.scenario.model.making.build import roads_of
    from spdm_core.scenario.model.solvability import why_unsolvable
    from spdm_core.scenario.model.work_log import spending

    if not base:
        need(source and budget, "Give --network and --budget, or a recipe or scenario to add to.")
        has_people = bool(origins) == bool(destinations) and (trips or origins)
        need(has_people, "Give either --trips, or both --origins and --destinations.")
    for flags, is_given, its_files in (
        ("--crs, --tracks or --islands", crs or tracks or islands, source),
        ("--flood-bridges", flood_bridges, hazards or events or reports or damage_column),
        ("--hazard-layer", hazard_layer, hazards or events),
        ("--origins-layer or --trips-layer", origins_layer or trips_layer, origins or trips),
        ("--destinations-layer", destinations_layer, destinations),
        ("--snap-m", snap_m != 1000, origins or destinations or trips or links or sites),
    ):
        need(not base or its_files or not is_given, f"{flags} is for a file. Give that again too.")
    need(population is None or len(origins or ()) == 1, "--population scales one --origins.")
    need(not facilities or destinations, "--facilities chooses among --destinations. Give those.")
    has_one = hazards or damage_column or sketch_flood is not None or random_damage is not None
    need(not (events and has_one), "--event takes the place of any other hazard. Give one kind.")
    need(not (events and bridge_states), "With --event, bridges are drawn. Drop --bridge-states.")
    shared.amount(budget or "0", 1, "--budget")
    shared.check_output(out, base if base and (is_recipe(base) or is_recipe(out)) else None)

    doing("Reading the layers")
    new: list[Layer] = []
    if source:
        new.append(roads.roads_layer(source, crs, tracks, islands, match))
    if terrain:
        new.append(
            downloads.Copernicus() if terrain == "download" else files.HeightFile.of(terrain)
        )
    new += [files.BridgeFile.of(file) for file in inventories or ()]
    part = ReadOptions(layer=hazard_layer)
    new += [steps.hazard_layer(given, None, part) for given in hazards or ()]
    new += [steps.hazard_layer(given, years, part) for years, given in steps.dated(events or ())]
    new += [ProgressFile.of(file) for file in progress or ()]
    new += [steps.hazard_layer(own, None, ReadOptions(), files.ReportFile) for own in reports or ()]
    new += [files.HazardColumn(column=column) for column in damage_column or ()]
    if sketch_flood is not None:
        new.append(built_in.SketchedFlood(share=sketch_flood, seed=seed))
    if random_damage is not None:
        new.append(built_in.RandomDamage(share=random_damage, seed=seed))
    part = ReadOptions(layer=trips_layer or origins_layer)
    new += [files.TripFile.of(file, mapping=part, snap_m=snap_m) for file in trips or ()]
    new += [steps.origins_layer(given, part, snap_m, population) for given in origins or ()]
    kinds = pairs(facilities, "--facilities", "COLUMN=A,B")
    kept = {column: [kind.strip() for kind in own.split(",")] for column, own in kinds.items()}
    part = ReadOptions(layer=destinations_layer, where=kept)
    new += readers.facility_layers(destinations or (), part, snap_m)
    new += [files.DistrictFile.of(districts)] if districts else []
    new += [candidates.LinkFile.of(file, snap_m=snap_m) for file in links or ()]
    new += [candidates.SiteFile.of(file, snap_m=snap_m) for file in sites or ()]
    new += [] if reopen_cost is None else [candidates.reopening(reopen_cost)]
    if keep_largest is not None:
        new.append(LargestTrips(count=keep_largest))
    bridges = {"bridge_class": bridge_class, "bridge_states": bridge_states, "seed": seed}
    water = {"flood_bridges": flood_bridges, "facilities_work": facilities_work}
    new = [steps.with_hazard_flags(own, water, **bridges) for own in new]

    work = steps.opened(base) if base else None
    earlier = work.scenario.layers if work else ()
    shared.check_not_a_layer(out, [file for own in (*earlier, *new) for file in own.file_names])
    mappings = reading.Mappings.among(context.params)
    mapped = mappings.applied(earlier, new)
    new, warnings = steps.with_parts_chosen(mapped[len(earlier) :])
    doing("Laying the damage and the people on the roads")
    scenario = steps.built(work, mapped[: len(earlier)], new, crop, main_roads, seed)
    is_shaken = any(d.chances is not None for d in scenario.hazard_damages or [scenario.damage])
    need(
        is_shaken or not (bridge_class or bridge_states),
        "--bridge-class and --bridge-states need a ShakeMap as the hazard.",
    )

    scenario = named_after(scenario, Path(source).absolute().parent if source else None)
    scenario = steps.with_prices(scenario, currency, per_usd, bridge_rate, values)
    scenario = steps.with_offers(scenario, new, suggest_sites)
    scenario = steps.with_traffic(scenario, congestion, hours=period_hours, occupancy=occupancy)
    scenario = steps.with_floor(scenario, floor)
    scenario = steps.with_aim(scenario, aim, cutoff_minutes)
    scenario = steps.with_budget(replace(scenario, name=name or scenario.name), budget)
    warnings += mappings.unused(scenario.layers, roads_of(scenario.layers)) if meanings else []
    doing(f"Writing {out.name}")
    steps.write(work, scenario, out)
    unit, verb = scenario.catalogue.currency, scenario.words.doing
    whole = money(scenario.cost_of_everything, unit)
    closing = f"The budget is {money(scenario.money, unit)}; {verb} everything costs {whole}."
    lines = printed([*warnings, *data_notes(scenario)])
    lines += [
        f"Switched off {own.title.lower()} ({own.source}), in favour of the new layers."
        for own in earlier
        if own.on and any(now.key == own.key and not now.on for now in scenario.layers)
    ]
    closing = why_unsolvable(scenario) or spending(scenario) or closing
    echo("\n".join([*lines, closing, f"Wrote {out}."]))
