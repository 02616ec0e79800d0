"""Laying a layer's files out for GDAL.

GDAL opens whatever a file's content says, virtual files that point elsewhere included. So it
only ever gets checked or rewritten files, alone in a folder and under names of ours.
"""

import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree import ElementTree

from spdm_core import limits
from spdm_core.errors import InputError
from spdm_core.reading.formats import format_of
from spdm_core.reading.json_files import parse_json
from spdm_core.reading.notes import Caution, Note
from spdm_core.reading.questions import Answer, Question
from spdm_core.reading.source import GEODATABASE_PART, SHAPEFILE_PARTS, Source
from spdm_core.reading.xml_files import parse_xml

FIRST_PAGE = "first-page"
_STANDARD_VIEWS = (
    "spatial_ref_sys",
    "st_spatial_ref_sys",
    "geometry_columns",
    "st_geometry_columns",
)
# All that is kept of KML: links, styles and overlays can name other files.
_KML_DATA = re.compile(
    "Document|Folder|Placemark|name|description|Schema|SimpleField|ExtendedData|SchemaData"
    "|SimpleData|Data|value|MultiGeometry|Point|LineString|LinearRing|Polygon|outerBoundaryIs"
    "|innerBoundaryIs|coordinates"
)


def lay_out(source: Source, kind: str, folder: Path, notes: list[Note]) -> dict[str, str]:
    """Write the files. Return what to open, by its layer's name if GDAL won't know that."""
    if kind == "shapefile":
        return _shapefiles(source, folder)
    path = folder / "layer"
    match kind:
        case "GeoPackage":
            (path := path.with_suffix(".gpkg")).write_bytes(source.data)
            _make_self_contained(path)
        case "FlatGeobuf":
            (path := path.with_suffix(".fgb")).write_bytes(source.data)
        case "KML":
            (path := path.with_suffix(".kml")).write_bytes(_plain_kml(source.data, notes))
        case "Esri JSON":
            text = json.dumps(server_reply(source.data, FIRST_PAGE)).replace("<", "\\u003c")
            (path := path.with_suffix(".json")).write_text(text)
            return {"": f"ESRIJSON:{path}"}
        case "file geodatabase":
            (path := path.with_suffix(".gdb")).mkdir()
            for name, data in {source.name: source.data, **source.companions}.items():
                if GEODATABASE_PART.fullmatch(name.lower()):
                    (path / name.lower()).write_bytes(data)
    return {"": str(path)}


def _shapefiles(source: Source, folder: Path) -> dict[str, str]:
    others = (
        Source(name, data, source.companions)
        for name, data in source.companions.items()
        if name.lower().endswith(".shp")
    )
    paths = {}
    for number, shapefile in enumerate((source, *others)):
        if format_of(shapefile) != "shapefile":
            raise InputError(f"holds {shapefile.name}, which is not a shapefile. Remove it.")
        (path := folder / f"layer{number}.shp").write_bytes(shapefile.data)
        for suffix in SHAPEFILE_PARTS:
            if part := shapefile.part(suffix):
                path.with_suffix(suffix).write_bytes(part)
        paths[PurePosixPath(shapefile.name).stem] = str(path)
    return paths


def _make_self_contained(path: Path) -> None:
    """Refuse views and virtual tables other than spatial indexes: they can read other files."""
    plain = re.compile(r'CREATE (TABLE\b|VIRTUAL TABLE ("[^"]+"|\w+) USING rtree\()', re.IGNORECASE)
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            schema = database.execute(
                "SELECT name, type, sql FROM sqlite_master WHERE type IN ('table', 'view')"
            ).fetchall()
            for name, kind, sql in schema:
                # These only repeat tables under older names, so our copy can do without.
                if kind == "view" and str(name).lower() in _STANDARD_VIEWS:
                    database.execute(f"DROP VIEW {name}")
                elif not plain.match(str(sql)):
                    raise InputError(
                        f"holds a view or virtual table, {name!r}. Export the layer alone."
                    )
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError("is a damaged GeoPackage. Export it again.") from error
    if "gpkg_contents" not in {name for name, _, _ in schema}:
        raise InputError("is a database but not a GeoPackage. Export the layer as one.")


def _plain_kml(data: bytes, notes: list[Note]) -> bytes:
    root = parse_xml(data, "KML")
    if root.find(".//NetworkLink") is not None or root.find(".//GroundOverlay") is not None:
        cure = "Save what they show into the file, as placemarks."
        if root.find(".//Placemark") is None:
            raise InputError(f"holds only links or pictures, which are not read. {cure}")
        notes.append(
            Caution("The file's links and pictures were not read.", cure, code="kml_links_unread")
        )
    level = [root]
    for _ in range(limits.JSON_NESTING):
        for element in level:
            element[:] = [child for child in element if _KML_DATA.fullmatch(child.tag)]
            schema = element.get("schemaUrl")
            element.attrib = {k: v for k, v in element.items() if k in ("name", "type", "id")}
            if schema:
                element.set("schemaUrl", "#" + schema.rpartition("#")[2])
        level = [child for element in level for child in element]
    if level:
        raise InputError(f"is nested more than {limits.JSON_NESTING} levels deep. Check the file.")
    root.tag, root.attrib = "kml", {"xmlns": "http://www.opengis.net/kml/2.2"}
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))


def server_reply(data: bytes, layer: str | None) -> Any:
    """Parse a layer's JSON, and ask if its server marked it as the first of several pages."""
    document = parse_json(data)
    for part in (document, document.get("properties")):
        if (
            isinstance(part, dict)
            and part.pop("exceededTransferLimit", False)
            and layer != FIRST_PAGE
        ):
            raise Question(
                "holds only the first page of features, as the server cut its reply short "
                "(exceededTransferLimit). Export the whole layer, or join the pages in one file.",
                Answer("This page is enough", {"layer": FIRST_PAGE}),
            )
    return document
