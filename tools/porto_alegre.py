"""Makes the opening example: python -m tools.porto_alegre [DATA].

DATA is a folder with the sources that the example's NOTICE.md lists. Without it, the scenario is
built again from the extract that ships, as it must be after a change to a reader.
"""

import gzip
import sys
from dataclasses import replace
from itertools import count
from pathlib import Path

import geopandas as gpd
import osmium
import pandas as pd
import shapely
from osmium.osm.mutable import Node, Relation, Way

from spdm_core.networks.model.road_rule import exclusion
from spdm_core.reading.samples import CITY, CITY_FILES, SAVED_CITY
from spdm_core.scenario.examples import Shorthand
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.storage.scenario_file import work_bytes
from spdm_core.scenario.storage.work import Work

# The districts whose middles lie here are kept whole. They hold nearly all the flooded roads.
CENTRE = shapely.Polygon(
    [
        (-51.245, -30.066),
        (-51.205, -30.066),
        (-51.168, -30.02),
        (-51.168, -29.99),
        (-51.245, -29.99),
    ]
)
# The source's roads end here in the north. The lake is drawn well beyond them.
MAPPED, DRAWN = shapely.box(-51.245, -30.08, -51.15, -29.998), (-51.29, -30.12, -51.12, -29.975)
UTM, HEXAGON_M, SHORE = 31982, 215, 0.0004
BUDGET = 2_000_000


def write_layer(layer: gpd.GeoDataFrame, name: str) -> None:
    path = CITY_FILES / f"{name}.geojson"
    layer.to_crs(4326).to_file(path, RFC7946="YES", COORDINATE_PRECISION=5)


def write_map(source: Path, area: shapely.Geometry, water: gpd.GeoDataFrame) -> None:
    """Keep the roads for cars in an area, and add the lake and the rivers."""
    places, barriers, ways, shores, new_ids = {}, {}, [], [], count(10**11)

    def add_line(line: shapely.Geometry, **tags: str) -> int:
        refs = {place: next(new_ids) for place in line.coords}
        places.update({ref: place for place, ref in refs.items()})
        ways.append(Way(id=next(new_ids), nodes=[refs[place] for place in line.coords], tags=tags))
        return ways[-1].id

    for thing in osmium.FileProcessor(source).with_locations():
        tags = dict(thing.tags)
        if thing.is_node() and "barrier" in tags:
            barriers[thing.id] = tags
        elif thing.is_way() and "highway" in tags:
            own = {n.ref: (n.lon, n.lat) for n in thing.nodes if n.location.valid()}
            inside = {ref: place for ref, place in own.items() if shapely.contains_xy(area, *place)}
            if len(inside) > 1 and not exclusion(tags, from_osm=True, tracks=False):
                places |= inside
                ways.append(Way(id=thing.id, nodes=[n.ref for n in thing.nodes], tags=tags))
    for kind, shape in water.explode()[["kind", "geometry"]].itertuples(index=False):
        if kind == "lake":
            # It was traced from a grid of heights, whose steps would show.
            shape = (
                shape.buffer(SHORE, 4).buffer(-2 * SHORE, 4).buffer(SHORE, 4).simplify(SHORE / 8)
            )
            shape = max(shapely.get_parts(shape), key=shapely.area)
            shores.append(("w", add_line(shape.exterior), "outer"))
            shores += [("w", add_line(island), "inner") for island in shape.interiors]
        elif kind != "stream":
            add_line(shape, waterway=kind)
    header = osmium.io.Header()
    header.add_box(osmium.osm.Box(*DRAWN))
    with osmium.SimpleWriter(CITY_FILES / "roads.osm.pbf", header=header, overwrite=True) as out:
        for ref in sorted(places):
            out.add_node(Node(id=ref, location=places[ref], tags=barriers.get(ref, {})))
        for way in ways:
            out.add_way(way)
        lake = {"type": "multipolygon", "natural": "water"}
        out.add_relation(Relation(id=next(new_ids), members=shores, tags=lake))


def extract(data: Path) -> None:
    districts = gpd.read_file(data / "population/porto_alegre_districts.geojson")
    districts = districts[districts.representative_point().within(CENTRE)]
    town = districts.make_valid().union_all().intersection(MAPPED)
    write_layer(districts, "districts")

    water = gpd.read_file(data / "terrain/porto_alegre_water.geojson").clip(DRAWN)
    write_map(data / "osm/porto_alegre.osm.pbf", town.buffer(0.0008), water)

    flood = gpd.read_file(data / "terrain/porto_alegre_flood_2024.geojson").clip(DRAWN)
    write_layer(flood[["geometry"]], "flood")

    table = pd.read_csv(data / "od/poa_hexgrid.csv")
    middles = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table.lon, table.lat), crs=4326)
    is_in = middles.within(town)
    clinics = table[is_in & (table.healthcare > 0)]
    clinics[["lon", "lat"]].round(5).to_csv(CITY_FILES / "clinics.csv", index=False)
    # The source gives only the hexagons' middles. As areas, their people spread along the streets.
    flat = middles.geometry.to_crs(UTM)
    cells = shapely.voronoi_polygons(shapely.multipoints(flat.to_numpy()), ordered=True).geoms
    hexagons = flat.buffer(HEXAGON_M, 2).intersection(gpd.GeoSeries(list(cells), crs=UTM))
    people = gpd.GeoDataFrame(table[["population"]], geometry=hexagons)
    write_layer(people[is_in & (table.population > 0)], "people")


def main() -> None:
    if sys.argv[1:]:
        extract(Path(sys.argv[1]))
    scenario = replace(Scenario.of(Shorthand(map=CITY).layers()), budget=BUDGET)
    SAVED_CITY.write_bytes(gzip.compress(gzip.decompress(work_bytes(Work(scenario))), mtime=0))


if __name__ == "__main__":
    main()
