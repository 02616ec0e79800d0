"""Roads from GraphML, as any version of OSMnx writes it."""

import io
import warnings
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers import expat

import networkx as nx
import numpy as np
import shapely

from spdm_core.arrays import Floats, group_starts
from spdm_core.errors import InputError
from spdm_core.networks.assembly import assemble
from spdm_core.networks.attributes import EDGE_LIST_ROLES
from spdm_core.networks.edge_list import Places, raw_network
from spdm_core.networks.graphs import AnyGraph
from spdm_core.networks.network import Lines, Network
from spdm_core.reading.geography import LON_LAT, to_lon_lat
from spdm_core.reading.table import ReadOptions, Table, as_cell, as_label


def network_from_graphml(data: bytes, name: str, options: ReadOptions) -> Network:
    def refuse(*_: object) -> None:
        raise InputError("declares an XML entity or DOCTYPE, which GraphML never needs. Remove it.")

    checker = expat.ParserCreate()
    checker.StartDoctypeDeclHandler = refuse
    try:
        checker.Parse(data, True)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            graph = nx.read_graphml(io.BytesIO(data), force_multigraph=True)
    except InputError:
        raise
    except (expat.ExpatError, ParseError, nx.NetworkXError, ValueError, LookupError) as error:
        raise InputError(f"is not valid GraphML ({error}). Save it again.") from error
    return _network(graph, name, options)


def _network(graph: AnyGraph, name: str, options: ReadOptions) -> Network:
    edges = [{**data, "u": tail, "v": head} for tail, head, data in graph.edges(data=True)]
    if not edges:
        raise InputError("has no edges. Check the file.")
    names = dict.fromkeys(name for edge in edges for name in edge)
    cells = {name: [as_cell(edge.get(name)) for edge in edges] for name in names}
    table = Table(cells, range(1, len(edges) + 1), "edge", decimal=".")
    table.assign(EDGE_LIST_ROLES, options.columns)
    directed = graph.is_directed()
    nodes = np.array([_position(*node) for node in graph.nodes(data=True)])
    if np.isnan(nodes).all():
        return assemble(raw_network(table, Places(), name, directed=directed))
    crs = options.crs or _stated_crs(graph)
    index = {node: number for number, node in enumerate(graph)}
    ends = nodes[[[index[edge["u"]], index[edge["v"]]] for edge in edges]]
    curves = shapely.from_wkt([edge.get("geometry") for edge in edges], on_invalid="ignore")
    is_line = shapely.get_num_points(curves) > 1
    if np.isnan(nodes).any():
        raise InputError("has nodes with x and y, and nodes without. Give every node a position.")
    curves = np.where(is_line, curves, shapely.linestrings(ends))
    first = shapely.get_coordinates(shapely.get_point(curves, 0))
    backward = np.hypot(*(first - ends[:, 1]).T) < np.hypot(*(first - ends[:, 0]).T)
    curves = np.where(backward, shapely.reverse(curves), curves)
    points, owners = shapely.get_coordinates(curves, return_index=True)
    moved, geographic, notes = to_lon_lat(np.vstack([nodes, points]), crs)
    lines = Lines(
        group_starts(owners, len(edges)), moved[len(nodes) :], np.zeros(len(points), bool)
    )
    positions = dict(zip(map(as_label, graph), moved, strict=False))
    places = Places(positions, geographic, tuple(notes))
    return assemble(raw_network(table, places, name, directed=directed, lines=lines))


def _stated_crs(graph: AnyGraph) -> str | None:
    """Old versions of OSMnx wrote a Python dictionary or PROJ's retired `init` form."""
    stated = str(graph.graph.get("crs", ""))
    if "epsg:4326" in stated.lower():
        return LON_LAT
    if stated.startswith("{"):
        pairs = (item.replace("'", "").split(":", 1) for item in stated.strip("{}").split(","))
        return " ".join("+" + "=".join(part.strip() for part in pair) for pair in pairs)
    return stated.removeprefix("+init=") or None


def _position(node: str, data: dict[str, Any]) -> Floats:
    try:
        return np.array(
            [float(data.get(a, data.get(b, "nan"))) for a, b in (("x", "lon"), ("y", "lat"))]
        )
    except ValueError as error:
        raise InputError(
            f"node {node!r} has an x or y that is not a number. Correct it."
        ) from error
