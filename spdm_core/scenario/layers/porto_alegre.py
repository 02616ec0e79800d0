"""The layers of the opening example. Their files ship with spdm, so a link can name them."""

from dataclasses import replace

from spdm_core.arrays import Floats
from spdm_core.networks.model.network import Network
from spdm_core.reading.notes import Note, as_routine
from spdm_core.reading.provenance import credit
from spdm_core.reading.samples import CITY_FILES
from spdm_core.scenario.layers.files import (
    DistrictFile,
    FacilityFile,
    HazardFile,
    PeopleFile,
    Wetting,
)
from spdm_core.scenario.model.access_trips import Facilities, Homes, scaled
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.model.layer import DistrictLayer, Districts, FacilityLayer, PeopleLayer

_PEOPLE, _CLINICS = CITY_FILES / "people.geojson", CITY_FILES / "clinics.csv"
_FLOOD, _DISTRICTS = CITY_FILES / "flood.geojson", CITY_FILES / "districts.geojson"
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
    called = "Flood"
    sourced = "seen on 6 May 2024"

    def read(self, network: Network) -> Damage:
        read = HazardFile.of(_FLOOD, flood_bridges=self.flood_bridges).read(network)
        notes = _credited(read.notes, _SKYSAT, _ILLUSTRATION)
        return replace(read, kind="flood", provenance="observed", notes=notes)


class CityPeople(PeopleLayer):
    kind = "porto-alegre-people"
    is_stand_in = True
    sourced = "from the census"

    def read(self, network: Network) -> Homes:
        homes = PeopleFile.of(_PEOPLE).read(network)
        homes = homes._replace(provenance="observed", notes=_credited(homes.notes, _IPEA))
        return scaled(homes, self.population)

    def stops(self, network: Network) -> Floats:
        return PeopleFile.of(_PEOPLE).stops(network)


class CityClinics(FacilityLayer):
    kind = "porto-alegre-clinics"
    is_stand_in = True
    called = "Clinics"
    sourced = "from Ipea"

    def read(self, network: Network) -> Facilities:
        read = FacilityFile.of(_CLINICS, need="health").read(network)
        return read._replace(provenance="observed", notes=_credited(read.notes, _IPEA))

    def stops(self, network: Network) -> Floats:
        return FacilityFile.of(_CLINICS).stops(network)


class CityDistricts(DistrictLayer):
    kind = "porto-alegre-districts"
    sourced = "from IBGE"

    def read(self, network: Network) -> Districts:
        read = DistrictFile.of(_DISTRICTS).read(network)
        return read._replace(notes=_credited(read.notes, credit("Districts", "IBGE", "public")))
