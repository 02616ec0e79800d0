"""Which of OpenStreetMap's features belong on the base map, by their tags."""

import re
from collections.abc import Mapping

from spdm_core.networks.model.basemap import PLACE_KINDS

Tags = Mapping[str, str]
Rule = Mapping[str, tuple[str, ...]]

COAST, WORKPLACES = "coast", "workplaces"
# After buildings, the first rule that fits. Workplaces are not drawn, but nobody lives in them.
LAYER_RULES: dict[str, Rule] = {
    COAST: {"natural": ("coastline",)},
    "water": {
        "natural": ("water",),
        "waterway": ("riverbank", "dock"),
        "landuse": ("reservoir", "basin"),
    },
    "rivers": {"waterway": ("river", "canal", "stream")},
    "railways": {"railway": ("rail", "light_rail", "narrow_gauge", "subway")},
    "green": {
        "leisure": ("park", "garden", "common", "golf_course", "pitch"),
        "landuse": ("forest", "grass", "meadow", "cemetery", "recreation_ground", "village_green"),
        "natural": ("wood", "scrub", "heath", "grassland", "wetland"),
    },
    WORKPLACES: {
        "landuse": ("industrial", "commercial", "retail", "railway", "port", "military", "garages"),
        "amenity": ("school", "university", "college", "hospital"),
    },
}
FACILITY_RULES: dict[str, Rule] = {
    "health": {
        "amenity": ("hospital", "clinic", "doctors", "health_post"),
        "healthcare": ("hospital", "clinic", "centre", "doctor", "health_post"),
    },
    "school": {"amenity": ("school",)},
    "fire": {"amenity": ("fire_station",)},
    # Not amenity=shelter, which is a bus stop's roof or a mountain hut.
    "shelter": {
        "social_facility": ("shelter",),
        "emergency": ("assembly_point", "shelter"),
        "emergency:social_facility": ("shelter",),
        "evacuation_center": ("yes",),
        "amenity": ("community_centre",),
    },
}
_OUT_OF_USE: Rule = {
    "disused": ("yes",),
    "abandoned": ("yes",),
    "operational_status": ("closed", "non_operational"),
}
_SPECIALITY = "healthcare:speciality"
# A practice that names what it does must offer one of these, to be of use to someone in need.
_EVERYDAY_CARE: dict[str, Rule] = {
    "health": {
        "amenity": ("hospital",),
        "healthcare": ("hospital",),
        _SPECIALITY: (
            "general",
            "emergency",
            "urgent",
            "trauma",
            "internal",
            "community",
            "paediatrics",
        ),
    }
}
RULES: tuple[Rule, ...] = (*LAYER_RULES.values(), *FACILITY_RULES.values(), {"place": PLACE_KINDS})
_FEATURE_KEYS = {"building", "admin_level", *(key for rule in RULES for key in rule)}

_HOMES = (
    *("house", "residential", "apartments", "detached", "semidetached_house", "terrace"),
    *("dormitory", "bungalow", "hut", "farm", "static_caravan"),
)
_OTHER_USES = ("amenity", "shop", "office", "tourism", "man_made", "power", "leisure")
AREA_TYPES = ("multipolygon", "boundary")
_STOREY_M, _MOST_STOREYS, _STOREYS_OF_FLATS = 3.0, 100.0, 4.0


def layer_of(tags: Tags) -> str | None:
    """Return one of LAYER_RULES, "buildings", or None for what is not drawn or is underground."""
    if tags.get("tunnel", "no") != "no" or tags.get("location") == "underground":
        return None
    if tags.get("building", "no") != "no":
        return "buildings"
    return next(iter(_fitting(tags, LAYER_RULES)), None)


def facility_kinds(tags: Tags) -> list[str]:
    """A school may be a shelter too."""
    is_out_of_use = any(tags.get(key) in values for key, values in _OUT_OF_USE.items())
    kinds = [] if is_out_of_use else _fitting(tags, FACILITY_RULES)
    is_specialist = _SPECIALITY in tags and not _fitting(tags, _EVERYDAY_CARE)
    return [kind for kind in kinds if not (kind == "health" and is_specialist)]


def place_kind(tags: Tags) -> str | None:
    return tags["place"] if tags.get("place") in PLACE_KINDS and tags.get("name") else None


def district_level(tags: Tags) -> int:
    """Return an administrative area's level, which is higher for smaller ones; otherwise 0."""
    level = tags.get("admin_level", "")
    is_district = tags.get("boundary") == "administrative" and tags.get("name")
    return int(level) if is_district and re.fullmatch("[5-9]|1[012]", level) else 0


def is_feature(tags: Tags) -> bool:
    if _FEATURE_KEYS.isdisjoint(tags):
        return False
    return bool(layer_of(tags) or facility_kinds(tags) or place_kind(tags) or district_level(tags))


def is_home(tags: Tags) -> bool | None:
    """Whether people live in a building; None where its tags do not say."""
    if tags["building"] != "yes":
        return tags["building"] in _HOMES
    return False if any(key in tags for key in _OTHER_USES) else None


def storeys(tags: Tags) -> float | None:
    for key, per_storey in (("building:levels", 1), ("height", _STOREY_M)):
        if number := re.fullmatch(r"(\d{1,3}(?:\.\d+)?) ?m?", tags.get(key, "")):
            return min(max(1.0, float(number[1]) // per_storey), _MOST_STOREYS)
    return _STOREYS_OF_FLATS if tags["building"] == "apartments" else None


def _fitting(tags: Tags, rules: Mapping[str, Rule]) -> list[str]:
    """A tag may list several values, as in amenity=school;clinic."""
    return [
        name
        for name, rule in rules.items()
        if (keys := rule.keys() & tags.keys())
        and any(value.strip() in rule[key] for key in keys for value in tags[key].split(";"))
    ]
