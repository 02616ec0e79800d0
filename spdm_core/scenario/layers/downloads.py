"""Layers of open data. Each keeps what it downloaded, and needs no connection after that."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import Field, FiniteFloat

from spdm_core.arrays import Floats
from spdm_core.errors import InputError
from spdm_core.networks.download.client import OnStatus
from spdm_core.networks.download.town import download_network
from spdm_core.networks.model.network import Network
from spdm_core.reading.table import ReadOptions
from spdm_core.scenario.demand.read_access import home_positions
from spdm_core.scenario.layers.files import Shaking, Wetting
from spdm_core.scenario.layers.readers import damage_on, trips_on
from spdm_core.scenario.model.access_trips import Homes, scaled
from spdm_core.scenario.model.damage import Damage
from spdm_core.scenario.model.layer import HeightLayer, Held, Layer, PeopleLayer, Roads
from spdm_core.scenario.model.making.fixed_layers import FixedFacilities, FixedRoads
from spdm_core.scenario.model.making.origin import layers_of
from spdm_core.scenario.model.protection import Hazard
from spdm_core.scenario.model.trips import Trips
from spdm_core.scenario.open_data.copernicus import fetch_heights, with_fetched_heights
from spdm_core.scenario.open_data.ghsl import fetch_people, fetched_homes
from spdm_core.scenario.open_data.jrc_floods import (
    RETURN_PERIODS,
    fetch_river_floods,
    fetched_flood,
    no_flood,
)
from spdm_core.scenario.open_data.services import Fetched, check_on_earth
from spdm_core.scenario.open_data.usgs import fetch_earthquake, fetched_earthquake
from spdm_core.scenario.snapping.nearest_road import SNAP_M


class Place(Roads):
    """OpenStreetMap's roads. `place` is a name, or a latitude and a longitude."""

    kind = "place"

    place: str | tuple[FiniteFloat, FiniteFloat]
    radius_m: FiniteFloat | None = None
    match: Annotated[int, Field(ge=1)] = 1
    tracks: bool = False
    islands: bool = False
    network: Held[Network | None] = None

    def fetched(self, network: Network | None, **progress: Any) -> Self:
        if self.network:
            return self
        choices = self.model_dump(include={"radius_m", "match", "tracks", "islands"})
        return self.changed(network=download_network(self.place, **choices, **progress))

    def read(self) -> Network:
        if not self.network:
            raise InputError("The roads have not been downloaded. Download them first.")
        return self.network

    @property
    def source(self) -> str:
        return f"{self.read().name}, from OpenStreetMap"

    def _digest(self) -> str:
        return FixedRoads(network=self.network).key if self.network else ""


class Download(Layer):
    download: Held[Fetched | None] = None

    def fetched(self, network: Network | None, **progress: Any) -> Self:
        if self.download or network is None:
            return self
        check_on_earth(network)
        return self.changed(download=self._fetch(network, **progress))

    def _fetch(self, network: Network, **progress: Any) -> Fetched:
        raise NotImplementedError

    @property
    def _held(self) -> Fetched:
        if not self.download:
            raise InputError(f"The {self.kind} layer has not been downloaded. Download it first.")
        return self.download

    @property
    def source(self) -> str:
        return self._held.source.name

    def _digest(self) -> str:
        return self.download.source.digest if self.download else ""


class Copernicus(Download, HeightLayer):
    kind = "copernicus"

    def _fetch(self, network: Network, **progress: Any) -> Fetched:
        return fetch_heights(network, **progress)

    def read(self, network: Network) -> Network:
        return with_fetched_heights(network, self._held)


class RiverFlood(Download, Wetting):
    """JRC's flood of one `period`, in years."""

    kind = "river"
    called = "Flood"

    period: int = 100

    @classmethod
    def several(
        cls, network: Network, periods: Sequence[float], must_reach: bool = True, **progress: Any
    ) -> list[Self]:
        """Download floods, and return those that came."""
        came = fetch_river_floods(network, periods, **progress)
        floods = [cls(period=period, download=flood) for period, flood in came.items()]
        if must_reach and all(flood.laid(network).speed_kept.min() == 1 for flood in floods):
            raise no_flood(periods)
        return floods

    def _fetch(self, network: Network, **progress: Any) -> Fetched:
        # Among the floods of a protection, a small one that wets no road is no surprise.
        return self.several(network, [self.period], not self.years, **progress)[0]._held

    def read(self, network: Network) -> Damage:
        return fetched_flood(network, self._held, flood_bridges=self.flood_bridges)


class UsgsEarthquake(Download, Shaking):
    """`id` is USGS's, such as "ci3144585"."""

    kind = "earthquake"
    called = "Earthquake"

    id: str

    def _fetch(self, network: Network, **progress: Any) -> Fetched:
        return fetch_earthquake(self.id, **progress)

    def read(self, network: Network) -> Damage:
        return self._with_bridges(network, fetched_earthquake(network, self._held))


class Ghsl(Download, PeopleLayer):
    kind = "ghsl"
    is_stand_in = True

    def _fetch(self, network: Network, **progress: Any) -> Fetched:
        return fetch_people(network, **progress)

    def read(self, network: Network) -> Homes:
        return scaled(fetched_homes(network, self._held), self.population)

    def stops(self, network: Network) -> Floats:
        try:
            return home_positions(network, self._held.source, ReadOptions(), SNAP_M)
        except InputError:
            return super().stops(network)  # `read` says why.


def download_river_floods(
    network: Network,
    years: Sequence[float] = RETURN_PERIODS,
    *,
    flood_bridges: bool = False,
    must_reach: bool = True,
    time_limit: float = 300.0,
    on_status: OnStatus | None = None,
    cancel: threading.Event | None = None,
) -> list[Hazard]:
    """Download river floods from JRC's global maps, and lay them over the roads.

    The maps have cells of about 90 m. They hold only large rivers, and know no levees. Depths
    are capped at 10 m, and over permanent water at the depth on the bank.

    Args:
        network: roads with longitudes and latitudes.
        years: return periods, from 10, 20, 50, 75, 100, 200 and 500. By default all of them.
        flood_bridges: whether water closes bridges and tunnels too.
        must_reach: whether it is an error if none of these floods reaches a road.
        time_limit: seconds for the whole download.
        on_status: called with a line of text as the download goes on.
        cancel: set this event to stop the download.

    Returns:
        A hazard for each return period, in the order given. Pass them to `with_hazards`, or take
        one's `damage` to plan repairs. If only some fail to come, the others have a warning.

    Raises:
        DownloadError: the service failed, or none of these floods reaches a road.
    """
    floods = RiverFlood.several(
        network, years, must_reach, time_limit=time_limit, on_status=on_status, cancel=cancel
    )
    layers = (flood.changed(flood_bridges=flood_bridges) for flood in floods)
    return [Hazard(years=layer.period, damage=damage_on(network, layer)) for layer in layers]


def download_earthquake(
    network: Network,
    event: str,
    *,
    time_limit: float = 180.0,
    on_status: OnStatus | None = None,
    cancel: threading.Event | None = None,
) -> Damage:
    """Download an earthquake's ShakeMap from USGS, and work out what it does to the bridges.

    Args:
        network: roads with longitudes and latitudes.
        event: USGS's id of a past or scenario earthquake, such as "ci3144585".
        time_limit: seconds for the whole download.
        on_status: called with a line of text as the download goes on.
        cancel: set this event to stop the download.

    Returns:
        Each bridge's `chances` and a typical state. `bridge_damage` changes the assumptions.

    Raises:
        DownloadError: the service failed, or has no ShakeMap of that earthquake.
    """
    progress = {"time_limit": time_limit, "on_status": on_status, "cancel": cancel}
    return damage_on(network, UsgsEarthquake(id=event).fetched(network, **progress))


def download_people(
    network: Network,
    trips: Trips,
    *,
    population: float | None = None,
    time_limit: float = 300.0,
    on_status: OnStatus | None = None,
    cancel: threading.Event | None = None,
) -> Trips:
    """Replace the people of some trips with GHS-POP's for 2025, and keep their facilities.

    A cell's people are shared among its mapped homes by floor area. With none mapped, they stand
    at its middle.

    Args:
        network: roads with longitudes and latitudes.
        trips: trips to the nearest facility, as from `read_access_trips(network, "map", …)`.
        population: scale the people to this many in all.
        time_limit: seconds for the whole download.
        on_status: called with a line of text as the download goes on.
        cancel: set this event to stop the download.

    Returns:
        One trip from each home to the nearest facility of each kind. The notes hold the credit.

    Raises:
        DownloadError: the service failed, or has nobody in the town.
    """
    if not len(trips.facilities):
        raise InputError("GHS-POP's people need facilities to go to. Add some first.")
    progress = {"time_limit": time_limit, "on_status": on_status, "cancel": cancel}
    people = Ghsl(population=population).fetched(network, **progress)
    places = [layer for layer in layers_of(trips) if layer.role == "facilities"]
    places = places or [FixedFacilities(network=network, trips=trips)]
    return replace(trips_on(network, [people, *places]), group_weights=trips.group_weights)
