"""A real city as a scenario, for the benchmark of the map."""

import numpy as np

import spdm_core
from benchmarks import common
from spdm_core import Scenario
from spdm_core.scenario.model.trips import NEAREST

PORTO_ORIGINS, PORTO_CLINICS = 10_000, 12


def porto() -> Scenario:
    """Made-up people, clinics and disaster."""
    network, random = spdm_core.read_network(common.shared(common.PORTO)), np.random.default_rng(0)
    trips = spdm_core.Trips(
        origins=random.choice(len(network.nodes), PORTO_ORIGINS, replace=False),
        destinations=np.full(PORTO_ORIGINS, NEAREST),
        people=random.integers(20, 180, PORTO_ORIGINS).astype(float),
        facilities=random.choice(len(network.nodes), PORTO_CLINICS, replace=False),
        kinds=("health",),
        notes=(),
    )
    damage = spdm_core.disaster_damage(network, centre=_middle(network), radius_m=6000)
    return Scenario(name="Porto", network=network, damage=damage, trips=trips, budget_share=0.05)


def _middle(network: spdm_core.Network) -> tuple[float, float]:
    x, y = np.median(network.nodes, axis=0)
    return float(x), float(y)
