"""Small map files, written by the tests themselves."""

import json
from xml.sax.saxutils import quoteattr

import geopandas
import numpy as np
import rasterio
from rasterio.transform import from_bounds

from spdm_core.reading.notes import warnings_in

# A 3 × 3 town of blocks about 111 m square, numbered from 1, row by row from the south-west.
PLACES = {n + 1: (10 + 0.001 * (n % 3), 0.001 * (n // 3) + 0.5) for n in range(9)}
STREETS = {
    "South Street": [1, 2, 3],
    "Middle Street": [4, 5, 6],
    "North Street": [7, 8, 9],
    "West Avenue": [1, 4, 7],
    "Mill Avenue": [2, 5, 8],
    "East Avenue": [3, 6, 9],
}


def town_ways(**tags_by_first_word):
    """Return the town's ways as (nodes, tags); `Middle={...}` adds tags to Middle Street."""
    return [
        (
            nodes,
            {"highway": "residential", "name": name} | tags_by_first_word.get(name.split()[0], {}),
        )
        for name, nodes in STREETS.items()
    ]


def osm_text(ways, places=PLACES):
    nodes = [f'<node id="{n}" lon="{x:.7f}" lat="{y:.7f}"/>' for n, (x, y) in places.items()]
    elements = [
        f'<way id="{100 + number}">'
        + "".join(f'<nd ref="{ref}"/>' for ref in refs)
        + "".join(f"<tag k={quoteattr(k)} v={quoteattr(v)}/>" for k, v in tags.items())
        + "</way>"
        for number, (refs, tags) in enumerate(ways)
    ]
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n'
        + "\n".join(nodes + elements)
        + "\n</osm>"
    )


def overpass_text(ways, places=PLACES, **more):
    nodes = [{"type": "node", "id": n, "lon": x, "lat": y} for n, (x, y) in places.items()]
    listed = [
        {"type": "way", "id": 100 + n, "nodes": r, "tags": t} for n, (r, t) in enumerate(ways)
    ]
    return json.dumps({"version": 0.6, "elements": nodes + listed, **more})


def warnings_of(read):
    """Return the warnings of a network, damage or trips as one text."""
    return " ".join(warnings_in(read.notes))


def write_features(path, *features):
    """Write GeoJSON from pairs of a shape and its properties."""
    listed = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": properties}
        for shape, properties in features
    ]
    return write(path, json.dumps({"type": "FeatureCollection", "features": listed}))


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def write_layer(path, shapes, crs="EPSG:4326", to_crs=None, **columns):
    layer = geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs)
    (layer.to_crs(to_crs) if to_crs else layer).to_file(path)
    return path


def write_raster(
    path,
    values,
    bounds=(9.9995, 0.4995, 10.0025, 0.5025),
    crs="EPSG:4326",
    nodata=None,
    dtype="float32",
):
    """By default one cell of a 3 × 3 raster lies around each of the town's junctions."""
    values = np.array(values, dtype)
    height, width = values.shape
    grid = {"height": height, "width": width, "transform": from_bounds(*bounds, width, height)}
    with rasterio.open(
        path, "w", "GTiff", count=1, dtype=dtype, crs=crs, nodata=nodata, **grid
    ) as raster:
        raster.write(values, 1)
    return path
