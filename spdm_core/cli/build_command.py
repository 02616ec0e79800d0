"""spdm network and spdm build."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import spdm_core
from spdm_core.cli.shared import Seed, amount, check_output
from spdm_core.errors import InputError
from spdm_core.wording import money

if TYPE_CHECKING:
    from spdm_core import Damage, Network, ReadOptions, Trips

_SOURCE = (
    "A network file, a place name to download, LATITUDE,LONGITUDE,RADIUS_M to download, "
    "sample:helsinki, sample:kotka or grid:N."
)
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="ROLE=NAME", help="Correct a guessed column; repeatable."),
]
Encoding = Annotated[str | None, typer.Option(help="For tables that are not Unicode: cp1250, …")]
Decimal = Annotated[str | None, typer.Option(help="The tables' decimal mark, if it is unclear.")]
Crs = Annotated[str | None, typer.Option(help="The network file's coordinate system, if unnamed.")]
Layer = Annotated[str | None, typer.Option(help="The network file's layer or sheet.")]
Crop = Annotated[str | None, typer.Option(metavar="W,S,E,N", help="Keep only this area.")]
MainRoads = Annotated[bool, typer.Option("--main-roads", help="Keep tertiary roads and larger.")]


def network(
    source: Annotated[str, typer.Argument(help=_SOURCE)],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    columns: Columns = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    crs: Crs = None,
    layer: Layer = None,
    crop: Crop = None,
    main_roads: MainRoads = False,
) -> None:
    """Read a road network, and say what was kept, dropped and guessed."""
    options = replace(_options(columns, encoding, decimal), crs=crs, layer=layer)
    roads = _network(source, options, crop, main_roads)
    account = {
        "name": roads.name,
        "nodes": len(roads.nodes),
        "edges": len(roads.edges.tails),
        "roads": len(roads.roads),
        "length_km": round(roads.length_km, 3),
        "notes": roads.notes,
        "attribution": roads.attribution,
    }
    typer.echo(json.dumps(account, indent=2) if as_json else "\n".join(roads.notes))


def build(
    source: Annotated[str, typer.Option("--network", help=_SOURCE)],
    budget: Annotated[str, typer.Option(help="Money, or 10% of the cost of fixing everything.")],
    out: Annotated[Path, typer.Option(help="The .spdm file to write.")],
    hazard: Annotated[
        Path | None, typer.Option(help="A flood-depth GeoTIFF, a map layer, or a table of roads.")
    ] = None,
    damage_column: Annotated[
        str | None, typer.Option(help="Take the damage from this column of the network.")
    ] = None,
    random_damage: Annotated[
        float, typer.Option(help="With neither of those, the share of roads to damage at random.")
    ] = 0.35,
    depth_unit: Annotated[str | None, typer.Option(help="m (by default), cm, mm or ft.")] = None,
    flood_bridges: Annotated[
        bool, typer.Option("--flood-bridges", help="Let water under a bridge close it.")
    ] = False,
    trips: Annotated[Path | None, typer.Option(help="An origin-destination table.")] = None,
    origins: Annotated[Path | None, typer.Option(help="Points where people live.")] = None,
    destinations: Annotated[
        Path | None, typer.Option(help="Facilities; each origin goes to the nearest.")
    ] = None,
    points_crs: Annotated[
        str | None, typer.Option(help="The coordinate system of trips and points, if unnamed.")
    ] = None,
    hazard_crs: Annotated[
        str | None, typer.Option(help="The hazard's coordinate system, if unnamed.")
    ] = None,
    snap_m: Annotated[float, typer.Option(help="Leave out points further from a node.")] = 1000,
    keep_largest: Annotated[int | None, typer.Option(help="Keep only this many trips.")] = None,
    cutoff_minutes: Annotated[
        float | None, typer.Option(help="What a trip with no route counts as.")
    ] = None,
    currency: Annotated[str, typer.Option(help="The currency of the budget and costs.")] = "US$",
    per_usd: Annotated[float | None, typer.Option(help="Units of that currency to US$1.")] = None,
    name: Annotated[str, typer.Option(help="The scenario's name.")] = "",
    seed: Seed = 0,
    columns: Columns = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    crs: Crs = None,
    layer: Layer = None,
    crop: Crop = None,
    main_roads: MainRoads = False,
) -> None:
    """Make a scenario file from a network, a hazard and trips."""
    from spdm_core import limits
    from spdm_core.analysis.assumptions import data_notes
    from spdm_core.scenario.scenario import obstacle

    if bool(trips) == bool(origins or destinations) or bool(origins) != bool(destinations):
        raise InputError("Give either --trips, or both --origins and --destinations.")
    if hazard and damage_column:
        raise InputError("Give either --hazard or --damage-column, not both.")
    if per_usd is None and currency not in ("US$", "USD", "$"):
        raise InputError(f"The default costs are in US$. Give --per-usd, the {currency} to US$1.")
    if seed < 0:
        raise InputError(f"The seed is {seed}, but must be a whole number from 0.")
    amount(budget, 1, "--budget")
    check_output(out, Path(source), hazard, trips, origins, destinations)
    options = _options(columns, encoding, decimal)
    roads = _network(source, replace(options, crs=crs, layer=layer), crop, main_roads)

    damage: Damage
    if hazard:
        damage = spdm_core.read_damage(
            roads,
            hazard,
            replace(options, crs=hazard_crs),
            depth_unit=depth_unit,
            flood_bridges=flood_bridges,
        )
    elif damage_column:
        damage = spdm_core.damage_from_column(
            roads, damage_column, depth_unit=depth_unit, flood_bridges=flood_bridges
        )
    else:
        damage = spdm_core.random_damage(roads, share=random_damage, seed=seed)

    people = _trips(roads, trips, origins, destinations, replace(options, crs=points_crs), snap_m)
    people = people if keep_largest is None else people.largest(keep_largest)
    try:
        people.check_count()
    except InputError as error:
        raise InputError(
            f"{trips or origins}: {error} Add --keep-largest {limits.TRIPS}."
        ) from error
    scenario = spdm_core.Scenario(
        network=roads,
        damage=damage,
        trips=people,
        catalogue=spdm_core.Catalogue().in_currency(currency, 1 if per_usd is None else per_usd),
        cutoff_minutes=cutoff_minutes,
        name=name,
    )
    scenario = scenario.with_budget(amount(budget, scenario.cost_of_everything, "--budget"))
    spdm_core.write_scenario(scenario, out)
    whole = money(scenario.cost_of_everything, currency)
    closing = f"The budget is {money(scenario.money, currency)}; fixing everything costs {whole}."
    typer.echo("\n".join([*data_notes(scenario), obstacle(scenario) or closing, f"Wrote {out}."]))


def _options(columns: list[str] | None, encoding: str | None, decimal: str | None) -> "ReadOptions":
    from spdm_core.networks.attributes import ROAD_ROLES
    from spdm_core.scenario.hazards import DAMAGE_ROLES
    from spdm_core.scenario.trip_files import TRIP_ROLES

    roles = [*ROAD_ROLES, *DAMAGE_ROLES, *TRIP_ROLES, "x", "y", "node", "facility"]
    chosen = {}
    for text in columns or ():
        role, equals, column = text.partition("=")
        if not equals or role not in roles:
            raise InputError(f"--column {text!r} must be ROLE=NAME. Roles: {', '.join(roles)}.")
        chosen[role] = column
    return spdm_core.ReadOptions(columns=chosen, encoding=encoding, decimal=decimal)


def _trips(
    roads: "Network",
    table: Path | None,
    origins: Path | None,
    facilities: Path | None,
    options: "ReadOptions",
    snap_m: float,
) -> "Trips":
    if origins and facilities:
        return spdm_core.read_access_trips(roads, origins, facilities, options, snap_m=snap_m)
    return spdm_core.read_trips(roads, table or "", options, snap_m=snap_m)


def _network(source: str, options: "ReadOptions", crop: str | None, main_roads: bool) -> "Network":
    bounds = _numbers(crop, 4) if crop else None
    if crop and not bounds:
        raise InputError(f"--crop is {crop!r}, but needs four numbers: west,south,east,north.")
    roads = _whole_network(source, options)
    if not bounds and not main_roads:
        return roads
    box = (bounds[0], bounds[1], bounds[2], bounds[3]) if bounds else None
    return spdm_core.crop_network(roads, bounds=box, main_roads=main_roads)


def _whole_network(source: str, options: "ReadOptions") -> "Network":
    def status(text: str) -> None:
        typer.echo(text, err=True)

    kind, _, rest = source.partition(":")
    if kind == "sample":
        return spdm_core.sample_network(rest)
    if kind == "grid":
        if not re.fullmatch(r"\d{1,2}", rest):
            raise InputError(f"{source!r} needs a size from 2 to 99, such as grid:10.")
        return spdm_core.grid_network(int(rest))
    if point := _numbers(source, 3):
        return spdm_core.download_network((point[0], point[1]), radius_m=point[2], on_status=status)
    if Path(source).exists() or re.search(r"[/\\]|\.\w{2,8}$", source):
        return spdm_core.read_network(source, options)
    return spdm_core.download_network(source, on_status=status)


def _numbers(text: str, count: int) -> list[float] | None:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        return None
    return numbers if len(numbers) == count else None
