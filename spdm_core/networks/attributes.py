"""Road attributes from a table's columns, for line layers, GraphML and edge lists alike."""

import re

import numpy as np
import pandas as pd

from spdm_core.arrays import Floats
from spdm_core.networks.osm import ATTRIBUTION
from spdm_core.networks.tags import TAGS, describe
from spdm_core.reading.table import Roles, Table, as_label
from spdm_core.reading.text import folded

ROAD_ROLES: Roles = {
    "from": ("u", "from", "source", "fromnode", "fromnodeid", "initnode", "tail", "start", "anode"),
    "to": ("v", "to", "target", "tonode", "tonodeid", "termnode", "head", "end", "bnode"),
    "time": (
        *("traveltime", "traveltimes", "times", "seconds", "traveltimemin", "timemin", "minutes"),
        "freeflowtime",
    ),
    "length": ("lengthm", "lengthkm", "length", "distancem", "distancekm", "distance"),
    "highway": ("highway", "fclass", "roadclass", "class", "roadtype", "type"),
    "name": ("name", "streetname", "street", "roadname"),
    "ref": ("ref",),
    "maxspeed": ("maxspeed", "speedlimit", "speedkph", "speedkmh", "speedmph", "speed"),
    "oneway": ("oneway", "isoneway"),
    "junction": ("junction",),
    "lanes": ("lanes", "numlanes"),
    "bridge": ("bridge",),
    "surface": ("surface",),
    "id": ("osmid", "osmidoriginal", "osmwayid", "roadid", "edgeid", "linkid", "id"),
}
# In a map layer, "time" is as likely to be hours or a date; an edge list has little else.
EDGE_LIST_ROLES: Roles = {**ROAD_ROLES, "time": (*ROAD_ROLES["time"], "time", "weight", "cost")}
_UNITS = {
    "time": {"min|mins|minutes": 60.0, "h|hr|hrs|hours": 3600.0},
    "length": {"km": 1000.0, "mi|miles": 1609.344, "ft|feet": 0.3048},
}


def measured(table: Table, role: str) -> Floats:
    """Return a time in seconds or a length in metres, by the unit that ends the column's name."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", table.found.get(role, "")) or [""]
    factors = (f for units, f in _UNITS[role].items() if words[-1].lower() in units.split("|"))
    return table.numbers(role, least=0) * next(factors, 1.0)


def roads_from_table(table: Table, length_m: Floats) -> pd.DataFrame:
    """Describe each row as a road. A travel time, where given, overrides the speed."""
    tags = {key: table.texts(key) for key in TAGS}
    tags["id"] = [as_label(cell) or str(row + 1) for row, cell in enumerate(table.texts("id"))]
    if "mph" in table.found.get("maxspeed", "").lower():
        tags["maxspeed"] = [f"{cell} mph" for cell in tags["maxspeed"]]
    # Geofabrik's shapefiles write B, F and T for both ways, forward and backward.
    if {cell.upper() for cell in tags["oneway"]} & {"B"}:
        tags["oneway"] = ["-1" if cell.upper() == "T" else cell for cell in tags["oneway"]]
    else:
        tags["oneway"] = ["no" if cell.upper() == "F" else cell for cell in tags["oneway"]]
    roads, seconds = describe(tags, length_m), measured(table, "time")
    timed = ~np.isnan(seconds)
    for side in ("forward_s", "backward_s"):
        roads[side] = np.where(timed & np.isfinite(roads[side]), seconds, roads[side])
    roads["guessed"] &= ~timed
    return roads


def credit(table: Table) -> str:
    """Credit OpenStreetMap where the columns show that the roads are its."""
    return ATTRIBUTION if any(folded(name).startswith("osm") for name in table.cells) else ""


def kept_columns(table: Table, rows: list[int]) -> dict[str, list[str]]:
    """Return the columns that no role took, since one of them may hold the damage."""
    spare = (name for name in table.cells if name not in table.found.values())
    kept = {name: [table.cells[name][row] for row in rows] for name in spare}
    return {name: cells for name, cells in kept.items() if any(cells) and name != "geometry"}
