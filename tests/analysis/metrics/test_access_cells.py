import numpy as np
import pytest
import shapely

import spdm_core
from spdm_core.analysis.metrics.access_cells import cells_of


def town(homes):
    network, random = spdm_core.grid_network(20), np.random.default_rng(3)
    trips = spdm_core.Trips(
        origins=random.integers(400, size=homes),
        destinations=np.zeros(homes),
        people=random.integers(1, 90, size=homes),
    )
    return spdm_core.Scenario(network=network, damage=spdm_core.random_damage(network), trips=trips)


def test_each_home_lies_in_its_hexagon_and_no_two_hexagons_overlap():
    scenario = town(900)
    cells, network = cells_of(scenario), scenario.network
    angles = np.radians(30 + 60 * np.arange(6))
    corners = cells.radius * np.column_stack([np.cos(angles), np.sin(angles)])
    hexagons = shapely.polygons(cells.centres[:, None] + corners)
    homes = shapely.points(network.flat(network.nodes[scenario.trips.origins]))
    assert shapely.distance(hexagons[cells.of_trips], homes).max() < 1e-6
    assert shapely.union_all(hexagons).area == pytest.approx(shapely.area(hexagons).sum())


@pytest.mark.parametrize("homes", [12, 900])
def test_a_cell_sums_up_its_people_with_no_minute_for_the_cut_off(homes):
    scenario = town(homes)
    cells, people = cells_of(scenario), scenario.trips.people
    assert (cells.radius == 0) == (homes == 12)
    seconds = np.where(np.arange(homes) % 3, np.arange(homes) * 7.0, np.inf)
    access = cells.access(seconds)
    for cell in range(len(cells.centres)):
        here = cells.of_trips == cell
        routed = here & np.isfinite(seconds)
        assert cells.people[cell] == people[here].sum()
        assert access.cut_off[cell] == pytest.approx(1 - people[routed].sum() / people[here].sum())
        mean = np.average(seconds[routed], weights=people[routed]) / 60 if routed.any() else np.nan
        assert access.minutes[cell] == pytest.approx(mean, nan_ok=True)
