"""Map layers, whatever their format, as shapes and a table."""

import io
import json
import re
import tempfile
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from spdm_core import limits
from spdm_core.arrays import Ints
from spdm_core.errors import InputError
from spdm_core.reading.formats import format_of
from spdm_core.reading.geography import to_lon_lat
from spdm_core.reading.gis.gdal_files import lay_out, server_reply
from spdm_core.reading.gis.layer_choice import Wanted, choose_layer
from spdm_core.reading.headings import Roles
from spdm_core.reading.notes import Note
from spdm_core.reading.source import Source
from spdm_core.reading.table import ReadOptions, Table, as_cell
from spdm_core.reading.text import guess

Shapes = NDArray[np.object_]

_Features = tuple[Shapes, dict[str, list[Any]], str | None]
# The column that gives the folder of each of KML's placemarks.
FOLDER = "folder"
_SMALLER = "Cut the layer down to your area."
_WKT = re.compile(
    r"(?:SRID=(\d+);)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON)[ ZM]*\(.*)", re.I | re.S
)
# GDAL adds these to every KML layer.
_KML_DISPLAY = "timestamp begin end altitudeMode tessellate extrude visibility drawOrder icon"
_HEADER_BYTES = _FIELD_BYTES = 32
# The header's codes for no code page and for Western ones, which writers put in by default.
_DEFAULT_PAGES = (0x00, 0x03, 0x57)
_LATIN_PAGES = ("cp1250", "cp1252", "cp1254", "cp1257", "cp1258")


@dataclass(frozen=True)
class Layer:
    """One shape, which may be None, for each row of the table."""

    shapes: Shapes
    table: Table
    geographic: bool


def read_layer(source: Source, roles: Roles, options: ReadOptions, wanted: Wanted) -> Layer:
    """Read a layer, in longitude and latitude if it can be placed."""
    notes: list[Note] = []
    shapes, columns, crs = features_in(source, options, wanted, notes)
    if not len(shapes):
        raise InputError("has no features. Check the layer.")
    cells = {name: [as_cell(value) for value in values] for name, values in columns.items()}
    table = Table(cells, range(1, len(shapes) + 1), "feature", options.decimal, notes=notes)
    table.assign(roles, options.columns)
    return _placed(shapes, table, options.crs or crs)


def features_in(
    source: Source, options: ReadOptions, wanted: Wanted, notes: list[Note]
) -> _Features:
    """Return a layer's shapes, columns and coordinate system, as its file has them."""
    match kind := format_of(source):
        case "GeoJSON":
            return _geojson(server_reply(source.data, options.layer))
        case "Esri JSON":
            server_reply(source.data, options.layer)
            return _through_gdal(source, kind, replace(options, layer=None), wanted, notes)
        case "GeoParquet":
            return _geoparquet(source.data)
        case _:
            return _through_gdal(source, kind, options, wanted, notes)


def drawn_in(table: Table, crs: str | None) -> Layer | None:
    """Return a table as a layer if a column holds shapes as well-known text, and drop that."""
    for name, cells in table.cells.items():
        if first := _WKT.match(next(filter(None, cells), "")):
            texts = [(found[2] if (found := _WKT.match(cell)) else None) for cell in cells]
            shapes = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="ignore")
            for row in np.flatnonzero(shapely.is_missing(shapes)).tolist():
                if _WKT.match(cells[row]):
                    raise InputError(f"{table.place(row)} has a shape cut short. Export it again.")
            if name not in table.found.values():
                del table.cells[name]
            return _placed(shapes, table, crs or (first[1] and f"EPSG:{first[1]}"))
    return None


def single_parts(shapes: Shapes) -> tuple[Shapes, Ints]:
    """Return every point, line and polygon, however nested, and the shape that it is part of."""
    parts, rows = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, owners = shapely.get_parts(parts, return_index=True)
        rows = rows[owners]
    filled = ~shapely.is_empty(parts)
    return parts[filled], rows[filled]


def _placed(shapes: Shapes, table: Table, crs: str | None) -> Layer:
    points, geographic, assumed = to_lon_lat(shapely.get_coordinates(shapes), crs)
    table.notes += assumed
    return Layer(shapely.set_coordinates(shapely.force_2d(shapes), points), table, geographic)


def _geojson(document: Any) -> _Features:
    try:
        if "events" in document and "type" not in document:
            document = {"type": "FeatureCollection", "features": _open511(document["events"])}
        kind = document["type"]
        features = document["features"] if kind == "FeatureCollection" else [document]
        features = [f if f["type"] == "Feature" else {"geometry": f} for f in features]
        texts = [json.dumps(f["geometry"]) if f.get("geometry") else None for f in features]
        rows = [{"id": f.get("id")} | (f.get("properties") or {}) for f in features]
        # WZDx nests a road's name and direction.
        rows = [(row.pop("core_details", None) or {}) | row for row in rows]
        names = dict.fromkeys(n for row in rows for n in row if n != "id" or row[n] is not None)
        limits.check(len(names), limits.TABLE_COLUMNS, "columns", "Remove those you don't need.")
        crs = (document.get("crs") or {}).get("properties", {}).get("name")
        shapes = shapely.from_geojson(np.array(texts, dtype=object))
    except (KeyError, TypeError, AttributeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"is not valid GeoJSON ({error!s:.80}). Export it again.") from error
    return shapes, {name: [row.get(name) for row in rows] for name in names}, crs and str(crs)


def _open511(events: list[Any]) -> list[Any]:
    """Return a feature for each road of each event that is in force."""
    features = []
    for event in events:
        schedule = event.get("schedule") or {}
        period: dict[str, Any] = next(iter(schedule.get("recurring_schedules") or ()), {})
        if intervals := schedule.get("intervals"):
            ends = intervals[0].partition("/")[0], intervals[-1].partition("/")[2]
            period = dict(zip(("start_date", "end_date"), ends, strict=True))
        for road in event.get("roads") or [{}] if event.get("status") != "ARCHIVED" else ():
            said = {"state": None} | event | period | road
            features.append(
                {"type": "Feature", "geometry": said.pop("geography", None), "properties": said}
            )
    return features


def _geoparquet(data: bytes) -> _Features:
    # Both are slow to import, and the dashboard starts without them.
    import geopandas
    import pyarrow.parquet  # type: ignore[import-untyped]

    try:
        about = pyarrow.parquet.read_metadata(io.BytesIO(data))
        if b"geo" not in (about.metadata or {}):
            raise InputError("is Parquet with no geometry, which is not read. Save it as CSV.")
        limits.check(about.num_rows, limits.TABLE_ROWS, "features", _SMALLER)
        size = sum(about.row_group(n).total_byte_size for n in range(about.num_row_groups))
        limits.check(size / 2**20, limits.UNPACKED_BYTES / 2**20, "MB, unpacked,", _SMALLER)
        frame = geopandas.read_parquet(io.BytesIO(data))
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, LookupError, RuntimeError) as error:
        raise InputError(f"is damaged GeoParquet ({error!s:.80}). Export it again.") from error
    # OSMnx keeps an edge's nodes in the index.
    frame = frame.reset_index(drop=not all(frame.index.names) or frame.index.name in frame)
    plain = frame.select_dtypes(exclude="geometry").astype(object)
    columns = {str(name): plain[name].where(plain[name].notna(), None).tolist() for name in plain}
    return np.array(frame.geometry, dtype=object), columns, frame.crs and frame.crs.to_wkt()


def _through_gdal(
    source: Source, kind: str, options: ReadOptions, wanted: Wanted, notes: list[Note]
) -> _Features:
    import pyogrio  # Slow to import, and GeoJSON does without it.

    with tempfile.TemporaryDirectory(prefix="spdm-") as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="pyogrio")
        paths = lay_out(source, kind, Path(folder), notes)
        lacks_index = any(not p.with_suffix(".shx").exists() for p in Path(folder).glob("*.shp"))
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": lacks_index or None})
        encoding = options.encoding if kind == "shapefile" else None
        try:
            layers = {
                title or str(name): (path, str(name), str(shape))
                for title, path in paths.items()
                for name, shape in pyogrio.list_layers(path)
                if shape
            }
            # KML's layers are only its folders.
            if kind == "KML" and layers and not options.layer:
                names = list(layers)
            else:
                shapes = {name: shape for name, (_, _, shape) in layers.items()}
                names = [choose_layer(shapes, options.layer, wanted, notes)]
            features = [_read(*layers[name][:2], encoding, notes) for name in names]
        except (RuntimeError, UnicodeError, LookupError, NotImplementedError) as error:
            reason = str(error).replace(folder, "")
            raise InputError(
                f"is damaged or cut short ({reason:.100}). Export it again."
            ) from error
    for name, (own, columns, _) in zip(names, features, strict=True) if kind == "KML" else ():
        columns.setdefault(FOLDER, [name] * len(own))
    return _stacked(features, _KML_DISPLAY.split() if kind == "KML" else [])


def _read(path: str, layer: str, encoding: str | None, notes: list[Note]) -> _Features:
    import pyogrio

    dbf, cpg = (Path(path).with_suffix(suffix) for suffix in (".dbf", ".cpg"))
    shown = None
    if not encoding and dbf.exists():
        shown = dbf_encoding(dbf.read_bytes(), cpg.read_bytes() if cpg.exists() else b"", notes)
        encoding = "ISO-8859-1" if shown else None
    about = pyogrio.read_info(path, layer=layer, encoding=encoding)
    limits.check(about["features"], limits.TABLE_ROWS, "features", _SMALLER)
    meta, numbers, geometry, fields = pyogrio.raw.read(
        path, layer=layer, encoding=encoding, return_fids=True
    )
    columns = {name: values.tolist() for name, values in zip(meta["fields"], fields, strict=True)}
    if shown:
        columns = {
            str(recoded(name, shown)): [recoded(value, shown) for value in values]
            for name, values in columns.items()
        }
    if about["fid_column"]:
        columns.setdefault(about["fid_column"], numbers.tolist())
    return shapely.from_wkb(geometry, on_invalid="ignore"), columns, meta["crs"]


def _stacked(layers: list[_Features], unwanted: list[str]) -> _Features:
    names = dict.fromkeys(name for _, columns, _ in layers for name in columns)
    columns = {
        name: [cell for shapes, own, _ in layers for cell in own.get(name, [None] * len(shapes))]
        for name in names
        if name not in unwanted
    }
    return np.concatenate([shapes for shapes, _, _ in layers]), columns, layers[0][2]


def dbf_encoding(dbf: bytes, cpg: bytes, notes: list[Note]) -> str | None:
    """Return the encoding that the text shows; None if the file's own word for it will do."""
    start = int.from_bytes(dbf[8:10], "little")
    names = [dbf[at : at + 11] for at in range(_HEADER_BYTES, start - 1, _FIELD_BYTES)]
    text = b" ".join([*(name.partition(b"\0")[0] for name in names), dbf[start:]])
    stated, noted = cpg.decode("latin-1").strip().lower(), list[Note]()
    is_western = bool(re.search(r"1252|8859[-_]?1$|latin-?1$", stated))
    if text.isascii() or (stated and not is_western and not re.search("utf-?8|65001", stated)):
        return None
    found = guess(text, noted)
    if found != "utf-8" and not stated and dbf[29] not in _DEFAULT_PAGES:
        return None
    # A guess tells scripts apart surely, but not one Latin alphabet from another.
    if is_western and found in _LATIN_PAGES:
        return "cp1252"
    notes += noted
    return found


def recoded(value: object, encoding: str) -> object:
    """Decode text that was read byte for byte, as Latin-1. A field may end in mid-letter."""
    return value.encode("latin-1").decode(encoding, "replace") if isinstance(value, str) else value
