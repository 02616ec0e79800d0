"""A scenario's terms: all that it holds besides its layers, as a saved file or a recipe has them.

A field that `Terms` and `Scenario` both have is saved with no further code.
"""

from dataclasses import asdict, replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from spdm_core.problem.problem_file import Index, Number
from spdm_core.scenario.model.catalogue import Catalogue
from spdm_core.scenario.model.congestion import Congestion
from spdm_core.scenario.model.crews import Crews, Durations
from spdm_core.scenario.model.layer import Point
from spdm_core.scenario.model.making.road_edits import Marks, RoadEdit
from spdm_core.scenario.model.protection import Valuation, usual_valuation
from spdm_core.scenario.model.scenario import Aim, Scenario

_OF_CREWS = ("count", "depots", "setup_days")


class CrewTerms(BaseModel):
    """`Crews` and its `Durations` as one table. They check the values."""

    count: Index = Crews.count
    depots: tuple[Index, ...] = ()
    setup_days: Number = Crews.setup_days
    reopening: tuple[Number, ...] = Durations.reopening
    rebuilding: tuple[Number, ...] = Durations.rebuilding
    lane_km: Number = Durations.lane_km
    bridge_reopening: tuple[Number, ...] = Durations.bridge_reopening
    bridge_rebuilding: tuple[Number, ...] = Durations.bridge_rebuilding
    bridge_lane_km: Number = Durations.bridge_lane_km
    # Road, action and days.
    overrides: tuple[tuple[Index, Index, Number], ...] = ()

    model_config = ConfigDict(extra="forbid", defer_build=True)

    @classmethod
    def of(cls, crews: Crews) -> Self:
        days = [(*work, float(count)) for work, count in crews.durations.overrides.items()]
        own = {name: getattr(crews, name) for name in _OF_CREWS}
        return cls.model_validate(own | asdict(crews.durations) | {"overrides": days})

    def crews(self) -> Crews:
        days = {(road, action): count for road, action, count in self.overrides}
        durations = self.model_dump(exclude={*_OF_CREWS, "overrides"})
        own = self.model_dump(include=set(_OF_CREWS))
        return Crews(**own, durations=Durations(**durations, overrides=days))


class Terms(BaseModel):
    """`road_edits` and `depot_places` hold by place what the other fields hold by number."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    name: str = ""
    budget: Number | None = None
    budget_share: Number = Scenario.budget_share
    aim: Aim = Scenario.aim
    cutoff_minutes: Number | None = None
    within_minutes: Number | None = None
    floor: Number | None = None
    edits: dict[Index, Index] = {}
    forced: dict[Index, Index] = {}
    picked: dict[Index, Index] = {}
    group_weights: dict[str, Annotated[Number, Field(ge=0)]] = {}
    catalogue: Catalogue = Catalogue()
    crews: CrewTerms = CrewTerms.model_construct()
    congestion: Congestion | None = None
    valuation: Valuation | None = None
    road_edits: tuple[RoadEdit, ...] = ()
    depot_places: tuple[Point, ...] = ()

    @staticmethod
    def fields_of(scenario: Scenario) -> dict[str, Any]:
        return {name: getattr(scenario, name) for name in _SHARED} | {
            "group_weights": scenario.trips.group_weights,
            "crews": CrewTerms.of(scenario.crews),
            "valuation": scenario.protection and scenario.protection.valuation,
            "road_edits": scenario._marks.roads,
            "depot_places": scenario._marks.depots,
        }

    def as_json(self, **choices: Any) -> dict[str, Any]:
        # A program may have given NumPy's numbers, or a list for a tuple.
        return self.model_dump(mode="json", fallback=np.generic.item, warnings=False, **choices)

    def applied(self, scenario: Scenario) -> Scenario:
        """Return a scenario with the same layers, and these terms."""
        fields = {name: getattr(self, name) for name in _SHARED}
        if protection := scenario.protection:
            valuation = self.valuation or usual_valuation(self.catalogue)
            fields["protection"] = replace(protection, valuation=valuation)
        if self.group_weights != scenario.trips.group_weights:
            fields["trips"] = replace(scenario.trips, group_weights=self.group_weights)
        marks = Marks(self.road_edits, self.depot_places)
        fields["crews"] = self.crews.crews()
        return replace(scenario, **fields, _marks=marks)


_SHARED = [name for name in Terms.model_fields if name in Scenario.__dataclass_fields__]
