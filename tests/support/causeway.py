"""A town small enough to appraise by hand: 100 people, a causeway and a longer way round."""

from dataclasses import replace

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
# The same again for 20 more people, who live beyond b.
TWIN_ROADS = """4,d,b,1000,36,2,residential,Ford
5,d,e,2000,36,2,residential,Dune Road
6,e,b,2000,36,2,residential,Cliff Road
"""
TWIN_DEPTHS = {10: "4,0.4\n", 100: "4,0.9\n5,1.6\n"}
CAUSEWAY, RIDGE = 0, 1


def causeway_town(folder, *, twin=False):
    """Rebuilding costs 200,000 a kilometre, and a trip with no route counts as 1,800 s."""
    network = spdm_core.read_network(write(folder / "roads.csv", ROADS + TWIN_ROADS * twin))
    tables = {n: write(folder / f"{n}.csv", DEPTHS[n] + TWIN_DEPTHS[n] * twin) for n in DEPTHS}
    hazards = [Hazard(years=n, damage=spdm_core.read_damage(network, tables[n])) for n in tables]
    ends = [[network.node_ids.index(name) for name in names[: 1 + twin]] for names in ("ad", "bb")]
    flooded = Scenario(
        network=network,
        damage=hazards[0].damage,
        trips=Trips(origins=ends[0], destinations=ends[1], people=[100, 20][: 1 + twin]),
        catalogue=Catalogue(rates={"other paved": 100_000}),
        cutoff_minutes=30,
        budget=300_000,
    )
    town = spdm_core.with_hazards(flooded, hazards)
    return replace(town, protection=replace(town.protection, shown=1))
