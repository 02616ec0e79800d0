"""A town small enough to appraise by hand: 100 people, a causeway and a longer way round."""

import spdm_core
from spdm_core import Catalogue, Hazard, Scenario, Trips
from tests.support.files import write

# At 10 m/s the causeway takes 100 s, and the way round 400 s.
ROADS = """id,u,v,length_m,maxspeed,lanes,highway,name
1,a,b,1000,36,2,residential,Causeway
2,a,c,2000,36,2,residential,Ridge Road
3,c,b,2000,36,2,residential,Hill Road
"""
DEPTHS = {10: "id,depth\n1,0.4\n", 100: "id,depth\n1,0.9\n2,1.6\n"}
CAUSEWAY, RIDGE = 0, 1


def causeway_town(folder, **settings):
    """Rebuilding costs 200,000 a kilometre, and a trip with no route counts as 1,800 s."""
    network = spdm_core.read_network(write(folder / "roads.csv", ROADS))
    hazards = [
        Hazard(years=n, damage=spdm_core.read_damage(network, write(folder / f"{n}.csv", text)))
        for n, text in DEPTHS.items()
    ]
    ends = [[network.node_ids.index(name)] for name in "ab"]
    flooded = Scenario(
        network=network,
        damage=hazards[0].damage,
        trips=Trips(origins=ends[0], destinations=ends[1], people=[100]),
        catalogue=Catalogue(rates={"other paved": 100_000}),
        cutoff_minutes=30,
        **{"budget": 300_000} | settings,
    )
    return spdm_core.with_hazards(flooded, hazards)
