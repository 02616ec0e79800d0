"""Map layers: GeoPackage, shapefile and GeoJSON.

GDAL opens whatever a file's content says, virtual files that point elsewhere included. So it
only ever gets a checked GeoPackage or shapefile, alone in a folder and under a name of ours.
"""

import json
import re
import sqlite3
import tempfile
import warnings
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from numpy.typing import NDArray

from spdm_core import limits
from spdm_core.errors import InputError
from spdm_core.reading.geography import to_lon_lat
from spdm_core.reading.json_files import parse_json
from spdm_core.reading.source import SHAPEFILE_PARTS, Source
from spdm_core.reading.table import ReadOptions, Roles, Table, as_cell
from spdm_core.reading.text import leading_text

Shapes = NDArray[np.object_]

_GEOPACKAGE, _SHAPEFILE = b"SQLite format 3\0", b"\0\0\x27\x0a"
_Features = tuple[Shapes, dict[str, list[Any]], str | None]


@dataclass(frozen=True)
class Layer:
    """One shape, which may be None, for each row of the table."""

    shapes: Shapes
    table: Table
    geographic: bool


def is_layer(source: Source) -> bool:
    return source.data.startswith((_GEOPACKAGE, _SHAPEFILE)) or leading_text(source.data)[:1] == "{"


def read_layer(source: Source, roles: Roles, options: ReadOptions, prefer: str) -> Layer:
    """Read a layer, in longitude and latitude if it can be placed.

    Of several layers it takes the first whose kind of geometry has `prefer` in its name.
    """
    notes: list[str] = []
    if source.data.startswith((_GEOPACKAGE, _SHAPEFILE)):
        shapes, columns, crs = _through_gdal(source, options, prefer, notes)
    else:
        shapes, columns, crs = _geojson(parse_json(source.data))
    if not len(shapes):
        raise InputError("has no features. Check the layer.")
    points, geographic, assumed = to_lon_lat(shapely.get_coordinates(shapes), options.crs or crs)
    shapes = shapely.set_coordinates(shapely.force_2d(shapes), points)
    cells = {name: [as_cell(value) for value in values] for name, values in columns.items()}
    table = Table(cells, range(1, len(shapes) + 1), "feature", options.decimal)
    table.notes += notes + assumed
    table.assign(roles, options.columns)
    return Layer(shapes, table, geographic)


def _geojson(document: Any) -> _Features:
    try:
        kind = document["type"]
        features = document["features"] if kind == "FeatureCollection" else [document]
        features = [f if f["type"] == "Feature" else {"geometry": f} for f in features]
        texts = [json.dumps(f["geometry"]) if f.get("geometry") else None for f in features]
        rows = [{"id": f.get("id")} | (f.get("properties") or {}) for f in features]
        names = dict.fromkeys(name for row in rows for name in row if row[name] is not None)
        limits.check(len(names), limits.TABLE_COLUMNS, "columns", "Remove those you don't need.")
        crs = (document.get("crs") or {}).get("properties", {}).get("name")
        shapes = shapely.from_geojson(np.array(texts, dtype=object))
    except (KeyError, TypeError, AttributeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"is not valid GeoJSON ({error!s:.80}). Export it again.") from error
    return shapes, {name: [row.get(name) for row in rows] for name in names}, crs and str(crs)


def _through_gdal(source: Source, options: ReadOptions, prefer: str, notes: list[str]) -> _Features:
    with tempfile.TemporaryDirectory(prefix="spdm-") as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pyogrio")
        is_shapefile = source.data.startswith(_SHAPEFILE)
        path = Path(folder, "layer.shp" if is_shapefile else "layer.gpkg")
        path.write_bytes(source.data)
        if is_shapefile:
            for suffix in SHAPEFILE_PARTS:
                if part := source.part(suffix):
                    path.with_suffix(suffix).write_bytes(part)
            pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": not source.part(".shx") or None})
        else:
            _check_self_contained(path)
        try:
            layer = _choose_layer(pyogrio.list_layers(path), options.layer, prefer, notes)
            count = pyogrio.read_info(path, layer=layer)["features"]
            limits.check(count, limits.TABLE_ROWS, "features", "Cut the layer down to your area.")
            encoding = options.encoding if is_shapefile else None
            meta, _, geometry, fields = pyogrio.raw.read(path, layer=layer, encoding=encoding)
            shapes = shapely.from_wkb(geometry, on_invalid="ignore")
        except (RuntimeError, UnicodeError, LookupError, NotImplementedError) as error:
            reason = str(error).replace(folder, "")
            raise InputError(
                f"is damaged or cut short ({reason:.100}). Export it again."
            ) from error
    columns = {name: values.tolist() for name, values in zip(meta["fields"], fields, strict=True)}
    return shapes, columns, meta["crs"]


def _choose_layer(layers: Any, wanted: str | None, prefer: str, notes: list[str]) -> str:
    kinds = {str(name): str(kind) for name, kind in layers if kind}
    if not kinds or (wanted and wanted not in kinds):
        raise InputError(f"has no such map layer. It has: {', '.join(kinds) or 'none'}.")
    name = wanted or max(kinds, key=lambda name: prefer in kinds[name])
    if len(kinds) > 1:
        notes.append(f"Read the layer {name!r}, of: {', '.join(kinds)}.")
    return name


def _check_self_contained(path: Path) -> None:
    """Refuse views and virtual tables other than spatial indexes: they can read other files."""
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
            schema = database.execute(
                "SELECT name, sql FROM sqlite_master WHERE type IN ('table', 'view')"
            ).fetchall()
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError("is a damaged GeoPackage. Export it again.") from error
    plain = re.compile(r'CREATE (TABLE\b|VIRTUAL TABLE ("[^"]+"|\w+) USING rtree\()', re.IGNORECASE)
    for name, sql in schema:
        if not plain.match(str(sql)):
            raise InputError(f"holds a view or virtual table, {name!r}. Export the layer alone.")
    if "gpkg_contents" not in dict(schema):
        raise InputError("is a database but not a GeoPackage. Export the layer as one.")
