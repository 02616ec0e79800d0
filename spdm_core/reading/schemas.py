"""The headings and codes of published schemas, folded as in `headings`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from spdm_core.reading.headings import Roles
from spdm_core.reading.text import folded


@dataclass(frozen=True)
class Schema:
    """One source's headings and codes.

    Attributes:
        name: the source.
        signs: the headings by which it is known.
        columns: {role: its headings, likeliest first}. With none, no column fills the role.
        words: {role: {a pattern for a whole folded value: its meaning}}. The first fit counts.
        ignored: a pattern for the headings that say nothing that spdm needs.
    """

    name: str = ""
    signs: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    ignored: str = "$^"


# osm2pgrouting numbers the classes by its mapconfig.xml, or differently by mapconfig_for_cars.xml.
_MAIN_TAG_IDS = {
    **{"100": "road", "101": "motorway", "102|103": "motorway_link", "104": "trunk"},
    **{"105": "trunk_link", "106": "primary", "107": "primary_link", "108": "secondary"},
}
_TAG_IDS = _MAIN_TAG_IDS | {
    **{"109": "tertiary", "110": "residential", "111": "living_street", "112|115": "service"},
    **{"113|121|30[1-5]": "track", "114|11[6-9]|120|122": "skip", "123": "unclassified"},
    **{"124": "secondary_link", "125": "tertiary_link", "20[1-4]|401": "road"},
}
TAG_IDS_FOR_CARS = _MAIN_TAG_IDS | {
    **{"109": "secondary_link", "110": "tertiary", "111": "tertiary_link", "112": "residential"},
    **{"113": "living_street", "114": "service", "117": "unclassified"},
}

SCHEMAS = (
    Schema(
        "Geofabrik",
        "fclass osmid",
        words={
            "oneway": {"b": "both", "f": "forward", "t": "backward"},
            "highway": {"trackgrade[1-5]": "track"},
        },
    ),
    Schema(
        "Copernicus EMS",
        "objtype",
        {"highway": "info objtype", "severity": "damagegra damagegrade"},
        {
            "highway": {
                r"2111(\D.*)?|\d*highways?": "motorway",
                r"21120.*|\d*primary(road|route)": "primary",
                r"21121.*|\d*secondary(road|route)": "secondary",
                r"21122.*|\d*localroad": "residential",
                r"\d*carttrack": "track",
                r"211(\D.*)?": "road",
                r"21[23].*|\d*airfieldrunways?": "skip",
            }
        },
        ignored=".",
    ),
    Schema("Copernicus EMS events", "eventtype detmethod", {"depth": "value"}, ignored="."),
    Schema("UNOSAT", "sensordat waterclas", {"severity": "waterclas"}, ignored="."),
    Schema(
        "AequilibraE",
        "anode bnode direction",
        {
            **{"oneway": "direction", "highway": "linktype", "access": "modes", "id": "linkid"},
            **{"maxspeed": "speedab", "reverse speed": "speedba", "time": "traveltimeab"},
            **{"reverse time": "traveltimeba", "lanes": "lanesab", "reverse lanes": "lanesba"},
        },
        {
            "highway": {"default|centroidconnector": "road"},
            "access": {"[a-z]*c[a-z]*": "yes", "[btw]+": "no"},
        },
    ),
    Schema(
        "GMNS",
        "fromnodeid tonodeid",
        {
            **{"oneway": "directed dirflag", "highway": "facilitytype linktypename"},
            **{"maxspeed": "freespeed", "access": "alloweduses", "id": "linkid"},
        },
        {
            # A dir_flag of −1 says only that the link's shape is stored backwards.
            "oneway": {"-1": "forward"},
            "highway": {"highway": "trunk", "(centroid)?connector|hot|hov": "road"},
            "access": {
                r"(walk|bike|bus|truck)*(all|auto|car|sov|hov|drive).*": "yes",
                "(walk|bike|bus|truck|rail|railway|transit|aeroway)+": "no",
            },
        },
    ),
    Schema(
        "pgRouting",
        "source target reversecost",
        {
            **{"time": "costs cost", "reverse time": "reversecosts reversecost"},
            **{"maxspeed": "maxspeedforward kmh", "reverse speed": "maxspeedbackward"},
            **{"length": "lengthm km", "highway": "highway tagid classid", "id": "gid id"},
        },
        {"oneway": {"2|3": "both"}, "highway": _TAG_IDS},
    ),
    Schema(
        "TIGER/Line",
        "mtfcc",
        {"highway": "mtfcc", "name": "fullname", "id": "tlid linearid"},
        {
            "highway": {
                **{"s1100": "motorway", "s1200": "primary", "s1400": "residential"},
                **{"s1500": "track", "s1630": "motorway_link", "s1640": "unclassified"},
                **{"s17[3458]0": "service", r"s17[12]0|s18[123]0|s2000|[chklpr]\d{4}": "skip"},
            }
        },
    ),
    Schema(
        "OS Open Roads",
        "formofway",
        {"highway": "class roadclassification", "name": "name1", "id": "identifier id"},
        {
            "highway": {
                **{"aroad": "primary", "broad": "secondary"},
                **{"classifiedunnumbered": "tertiary", "notclassified": "unclassified"},
            }
        },
    ),
    Schema(
        "New York LION",
        "trafdir",
        {"oneway": "trafdir"},
        {"oneway": {"t": "both", "w": "forward", "a": "backward", "p": "closed"}},
    ),
    Schema(
        "open-gira",
        "taghighway",
        {"highway": "taghighway", "oneway": "tagoneway", "surface": "paved tagsurface"},
    ),
    Schema("RA2CE", "rfid", {"maxspeed": "avgspeed", "depth": "ev1ma ev1me"}),
    Schema("RA2CE", "ev1fr", {"depth": "ev1ma ev1me"}),
    # That fewer lanes make a road slower by these steps is our assumption.
    Schema(
        "WZDx",
        "vehicleimpact",
        {"severity": "vehicleimpact", "street": "roadnames", "road": ""},
        {
            "severity": {
                **{"alllanesopen.*": "intact", "somelanesclosed.*": "slight"},
                **{"alternatingoneway|flagging|temporarytrafficsignal": "moderate"},
            }
        },
        ignored=".",
    ),
    Schema(
        "Open511",
        "headline eventtype state",
        {"severity": "state", "from street": "from", "to street": "to", "road": ""},
        {"severity": {"singlelanealternating": "moderate"}},
        ignored=".",
    ),
    # Zones A and V flood once in 100 years; B, C and X more rarely; D was not studied.
    Schema(
        "FEMA",
        "fldzone",
        {"severity": "fldzone"},
        {
            "severity": {
                r"(ar)?(a|ae|ah|ao|a\d\d?)|ar|v|ve|v\d\d?": "closed",
                **{"[bcx]|x500|openwater": "intact", "d|areanotincluded": "skip"},
            }
        },
        ignored=".",
    ),
    # A survey's start and end are those of the interview.
    *(
        Schema(
            name,
            signs,
            dict.fromkeys(("from", "to", "since", "until"), "") | {"road": "roadid"},
            ignored="^(start|end|today|deviceid|username|status|tags|version|.*validationstatus"
            "|submit.*|.*instance.*|attachments.*|reviewstate|edits|formversion)$",
        )
        for name, signs in (("KoboToolbox", "uuid submissiontime"), ("ODK", "submissiondate key"))
    ),
    Schema(
        "National Bridge Inventory",
        "lat016 long017",
        {
            **{"x": "longdd long017", "y": "latdd lat016", "street": "facilitycarried007"},
            **{"spans": "mainunitspans045", "year built": "yearbuilt027", "state": "statecode001"},
            **{"material": "structurekind043a", "structure type": "structuretype043b"},
            **{"bridge length": "structurelenmt049", "longest span": "maxspanlenmt048"},
        },
    ),
)


def schema_of(headings: Iterable[str]) -> Schema:
    present = set(map(folded, headings))
    return next((schema for schema in SCHEMAS if present >= set(schema.signs.split())), Schema())


def names_in(roles: Roles) -> set[str]:
    """Return every heading that may fill one of `roles`, in any schema."""
    own = (names for s in SCHEMAS for role, names in s.columns.items() if role in roles)
    return {*(name for names in roles.values() for name in names), *" ".join(own).split()}
