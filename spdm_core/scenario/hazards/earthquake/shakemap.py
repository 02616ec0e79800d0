"""Reading the grid.xml of a USGS ShakeMap, of version 3 or 4."""

import io
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np
import scipy

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.reading.geography import wrapped
from spdm_core.reading.xml_files import parse_xml

# ShakeMap gives accelerations in percent of g, also where it names no unit.
_G_A_UNIT = {"pctg": 0.01, "%g": 0.01, "": 0.01, "g": 1.0}
_MOST_G = 20
_AGAIN = "Download the ShakeMap's grid.xml again."


@dataclass(frozen=True, eq=False)
class ShakeMap:
    """Shaking on a grid.

    Attributes:
        title: the earthquake, such as "M 6.9, Loma Prieta, California".
        longitudes: of the columns, from the west. They may run on past 180°.
        latitudes: of the rows, from the north.
        shaking_g: (rows, columns) the spectral acceleration at 1 s, in g.
    """

    title: str
    longitudes: Floats
    latitudes: Floats
    shaking_g: Floats

    def at(self, points: Floats) -> Floats:
        """Interpolate bilinearly at longitudes and latitudes. NaN is outside the grid."""
        grid = scipy.interpolate.RegularGridInterpolator(
            (self.latitudes, self.longitudes), self.shaking_g, bounds_error=False
        )
        longitudes = wrapped(points[:, 0], float(self.longitudes.mean()))
        return np.asarray(grid(np.column_stack([points[:, 1], longitudes])), np.float64)


def parse_shakemap(data: bytes) -> ShakeMap:
    """Read a grid.xml. Its fields are found by name, because their order varies."""
    root = parse_xml(data, "XML")
    fields = {field.get("name", "").upper(): field for field in root.iter("grid_field")}
    if root.tag != "shakemap_grid" or not {"LON", "LAT"} <= set(fields):
        raise InputError(f"is not a ShakeMap's grid. {_AGAIN}")
    if "PSA10" not in fields:
        raise InputError(
            "has no PSA10, the shaking at 1 s that bridges are judged by. Give the grid.xml, "
            "not the uncertainty.xml, of an earthquake that has it."
        )
    if (unit := fields["PSA10"].get("units", "").strip().lower()) not in _G_A_UNIT:
        raise InputError(f"gives PSA10 in {unit!r:.30}, not in percent of g. {_AGAIN}")
    try:
        longitudes, latitudes, values = _grids(root, [fields[n] for n in ("LON", "LAT", "PSA10")])
    except (ValueError, IndexError) as error:
        raise InputError(f"has a grid that is damaged or cut short. {_AGAIN}") from error
    across, down = np.unwrap(longitudes[0], period=360), latitudes[:, 0]
    is_regular = (longitudes == longitudes[0]).all() and (latitudes == down[:, None]).all()
    if not (is_regular and (np.diff(across) > 0).all() and (np.diff(down) < 0).all()):
        raise InputError(f"has points that are not in rows from the north-west. {_AGAIN}")
    shaking_g = values * _G_A_UNIT[unit]
    if not ((shaking_g >= 0) & (shaking_g < _MOST_G)).all():
        raise InputError(f"has shaking that is not from 0 to {_MOST_G} g. {_AGAIN}")
    return ShakeMap(_title(root), across, down, shaking_g)


def _grids(root: Element, fields: list[Element]) -> Floats:
    """Return (fields, rows, columns)."""
    specification, text = root.find("grid_specification"), root.findtext("grid_data", "")
    size = {} if specification is None else specification.attrib
    rows, columns = int(size.get("nlat", 0)), int(size.get("nlon", 0))
    wanted = [int(field.get("index", 0)) - 1 for field in fields]
    if min(rows, columns) < 2 or min(wanted) < 0 or not text.strip():
        raise ValueError("The grid is empty.")
    table = np.loadtxt(io.StringIO(text), ndmin=2)
    return table[:, wanted].T.reshape(len(fields), rows, columns)


def _title(root: Element) -> str:
    event = root.find("event")
    said = {} if event is None else event.attrib
    magnitude = f"M {said['magnitude']}" if said.get("magnitude") else ""
    title = ", ".join(filter(None, [magnitude, said.get("event_description", "").strip()]))
    return title[:120] or "An earthquake"
