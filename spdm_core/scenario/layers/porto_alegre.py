"""The layers of the opening example. Their files ship with spdm, so a link can name them."""

from dataclasses import replace

from spdm_core.arrays import Floats
from spdm_core.networks.model.network import Network
from spdm_core.reading.credits import credit
from spdm_core.reading.notes import Note, as_routine
from spdm_core.reading.samples import CITY_FILES
from spdm_core.reading.source import source_from_path
from spdm_core.reading.table import ReadOptions
from spdm_core.scenario.demand.read_access import (
    facility_positions,
    home_positions,
    read_facilities,
    read_homes,
)
from spdm_core.scenario.demand.read_districts import read_districts
from spdm_core.scenario.hazards.read_damage import read_damage
from spdm_core.scenario.layers.files import Wetting
from spdm_core.scenario.model.access_trips import Facilities, Homes, scaled
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.model.layer import DistrictLayer, Districts, FacilityLayer, PeopleLayer
from spdm_core.scenario.snapping.nearest_road import SNAP_M

_PEOPLE, _CLINICS = CITY_FILES / "people.geojson", CITY_FILES / "clinics.csv"
_DISTRICTS = CITY_FILES / "districts.geojson"
_IPEA = credit("People and clinics", "Ipea's Access to Opportunities project", "MIT")
_SKYSAT = credit("Flood", "Planet SkySat, through Possantti and others, UFRGS", "CC BY 4.0")
_ILLUSTRATION = Note(
    "The flood is that of May 2024. The costs and the plan are an illustration, not what the city "
    "did.",
    code="illustration",
)


def _credited(notes: tuple[Note, ...], *added: Note) -> tuple[Note, ...]:
    """Nobody can correct a sample's file, so its faults are no cause for a warning."""
    return *map(as_routine, notes), *added


class CityFlood(Wetting):
    kind = "porto-alegre-flood"

    def read(self, network: Network) -> Damage:
        read = read_damage(network, CITY_FILES / "flood.geojson", flood_bridges=self.flood_bridges)
        notes = _credited(read.notes, _SKYSAT, _ILLUSTRATION)
        return replace(read, kind="flood", provenance="observed", notes=notes)

    @property
    def title(self) -> str:
        return "Flood"

    @property
    def source(self) -> str:
        return "seen on 6 May 2024"


class CityPeople(PeopleLayer):
    kind = "porto-alegre-people"
    is_stand_in = True

    def read(self, network: Network) -> Homes:
        homes = read_homes(network, _PEOPLE, ReadOptions(), SNAP_M)
        homes = homes._replace(provenance="observed", notes=_credited(homes.notes, _IPEA))
        return scaled(homes, self.population)

    def stops(self, network: Network) -> Floats:
        return home_positions(network, _PEOPLE, ReadOptions(), SNAP_M)

    @property
    def source(self) -> str:
        return "from the census"


class CityClinics(FacilityLayer):
    kind = "porto-alegre-clinics"
    is_stand_in = True

    def read(self, network: Network) -> Facilities:
        read = read_facilities(network, _CLINICS, ReadOptions(), SNAP_M)
        kinds, notes = ("health",) * len(read.kinds), _credited(read.notes, _IPEA)
        return read._replace(kinds=kinds, provenance="observed", notes=notes)

    def stops(self, network: Network) -> Floats:
        return facility_positions(network, _CLINICS, ReadOptions())

    @property
    def title(self) -> str:
        return "Clinics"

    @property
    def source(self) -> str:
        return "from Ipea"


class CityDistricts(DistrictLayer):
    kind = "porto-alegre-districts"

    def read(self, network: Network) -> Districts:
        read = read_districts(network, source_from_path(_DISTRICTS), ReadOptions())
        return read._replace(notes=_credited(read.notes, credit("Districts", "IBGE", "public")))

    @property
    def source(self) -> str:
        return "from IBGE"
