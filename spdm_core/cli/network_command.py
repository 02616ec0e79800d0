"""spdm network, and the flags that name a scenario's roads."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from spdm_core.cli import read_flags as reading
from spdm_core.cli.read_flags import numbers
from spdm_core.cli.terminal import doing, echo, say
from spdm_core.errors import InputError

if TYPE_CHECKING:
    from spdm_core.scenario.model.layer import Roads

SOURCE = (
    "A network file, a place name to download, LATITUDE,LONGITUDE,RADIUS_M to download, "
    "sample:porto-alegre, sample:helsinki, sample:kotka or grid:N."
)
Crs = Annotated[str | None, typer.Option(help="The network file's coordinate system, if unnamed.")]
Crop = Annotated[str | None, typer.Option(metavar="W,S,E,N", help="Keep only this area.")]
Tracks = Annotated[bool, typer.Option("--tracks", help="Keep tracks and service roads.")]
Islands = Annotated[bool, typer.Option("--islands", help="Keep every large connected part.")]
Match = Annotated[int, typer.Option(help="Which of a place name's matches to download.")]
MainRoads = Annotated[bool, typer.Option("--main-roads", help="Keep tertiary roads and larger.")]


def network(
    source: Annotated[str, typer.Argument(help=SOURCE)],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    columns: reading.Columns = None,
    encoding: reading.Encoding = None,
    decimal: reading.Decimal = None,
    crs: Crs = None,
    layer: reading.Part = None,
    crop: Crop = None,
    main_roads: MainRoads = False,
    units: reading.Units = None,
    tracks: Tracks = False,
    match: Match = 1,
    meanings: reading.Meanings = None,
    islands: Islands = False,
) -> None:
    """Read a road network, and say what was kept, dropped and guessed."""
    from spdm_core.networks.model.town_name import UNNAMED, town_name
    from spdm_core.reading.notes import printed, warnings_in
    from spdm_core.scenario.model.making.build import roads_of

    doing("Reading the roads")
    mappings = reading.Mappings(columns, meanings, encoding, decimal, units, layer)
    given = roads_layer(source, crs, tracks, islands, match)
    given = cut(given, crop, main_roads).fetched(None, on_status=say)
    roads = roads_of(layers := mappings.applied([], [given]))
    notes = [*mappings.unused(layers, roads), *roads.notes]
    by_folder = town_name("", roads.basemap, Path(source).absolute().parent)
    account = {
        "name": by_folder if roads.name == UNNAMED else roads.name,
        "nodes": len(roads.nodes),
        "edges": len(roads.edges.tails),
        "roads": len(roads.roads),
        "length_km": round(roads.length_km, 3),
        "notes": [note.text for note in notes],
        "warnings": warnings_in(notes),
        "attribution": roads.attribution,
    }
    echo(json.dumps(account, indent=2) if as_json else "\n".join(printed(notes)))


def roads_layer(source: str, crs: Crs, tracks: bool, islands: bool, match: int) -> "Roads":
    from spdm_core.reading.table import ReadOptions
    from spdm_core.scenario.layers.built_in import Grid, Sample
    from spdm_core.scenario.layers.downloads import Place
    from spdm_core.scenario.layers.files import RoadFile

    kind, _, rest = source.partition(":")
    kept: dict[str, Any] = {"tracks": tracks, "islands": islands}
    if kind == "sample":
        return Sample(name=rest)
    if kind == "grid":
        if not re.fullmatch(r"\d{1,2}", rest):
            raise InputError(f"{source!r} needs a size from 2 to 99, such as grid:10.")
        return Grid(size=int(rest))
    if point := numbers(source, 3):
        return Place(place=(point[0], point[1]), radius_m=point[2], **kept)
    if Path(source).exists() or re.search(r"[/\\]|\.\w{2,8}$", source):
        return RoadFile.of(source, mapping=ReadOptions(crs=crs, **kept))
    return Place(place=source, match=match, **kept)


def cut(roads: "Roads", crop: str | None, main_roads: bool) -> "Roads":
    if crop and not numbers(crop, 4):
        raise InputError(f"--crop is {crop!r}, but needs four numbers: west,south,east,north.")
    bounds = numbers(crop, 4) if crop else roads.crop
    return roads.changed(crop=bounds, main_roads=main_roads or roads.main_roads)
