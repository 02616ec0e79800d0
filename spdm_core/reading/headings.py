"""Every heading that spdm knows: the documented ones, and those of published schemas.

All are folded, as `text.folded` does it. Any other column is judged by its values.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from spdm_core.reading.text import folded, words_of
from spdm_core.reading.units import DEPTH, LENGTH, SPEED, TIME

# For each role, the headings that its column may have, likeliest first.
Roles = Mapping[str, Sequence[str]]


def _roles(**headings: str) -> dict[str, list[str]]:
    return {role.replace("_", " "): names.split() for role, names in headings.items()}


def _either_order(firsts: str, seconds: str) -> str:
    return " ".join(f"{a}{b} {b}{a}" for a in firsts.split() for b in seconds.split())


_X, _Y = "lon longitude lng long x xcoord pointx easting", "lat latitude y ycoord pointy northing"
_START, _END = "origin from o start source orig begin", "destination to d end target dest destin"
_NODE = ("", "id", "node", "nodeid", "nid", "zone")
_ENDS = {
    "from": "u from source fromnode fromnodeid initnode tail start anode fromid startnode fnode",
    "to": "v to target tonode tonodeid termnode head end bnode toid endnode tnode",
}
_TIMES = (
    f"{TIME.headings('traveltime freeflowtime drivetime')} {TIME.headings('time', bare=False)} "
    "seconds minutes hours"
)

POSITIONS = _roles(x=_X, y=_Y)
NODES = _roles(node="nodeid id node osmid name")
ROADS = _roles(
    **_ENDS,
    time=_TIMES,
    length=LENGTH.headings("length distance len dist roadlength linklength")
    + " km kilometers kilometres miles meters metres",
    highway="highway fclass roadclass class roadtype linktype type",
    name="name streetname street roadname",
    ref="ref",
    maxspeed=SPEED.headings("maxspeed speedlimit speed freespeed") + " kmh mph",
    oneway="oneway isoneway twoway istwoway bidirectional",
    junction="junction",
    lanes="lanes numlanes numoflanes",
    bridge="bridge isbridge bridges hasbridge",
    tunnel="tunnel istunnel",
    surface="surface paved ispaved",
    access="access",
    id="osmid osmidoriginal osmwayid roadid edgeid linkid segmentid id gid objectid fid ogcfid",
    from_level=_either_order("f from start", "zlev zlevel level elev"),
    to_level=_either_order("t to end", "zlev zlevel level elev"),
)
# In a map layer, "time" is as likely to be hours or a date; an edge list has little else.
EDGE_LIST = ROADS | _roles(time=f"{_TIMES} time {TIME.headings('duration weight cost')}")
CAPACITIES = _roles(
    ahead="capacity capacityab abcapacity capacityvph capacityvehh vdfcap1",
    back="capacityba bacapacity reversecapacity",
    alpha="alpha bpralpha vdfalpha vdfalpha1",
    beta="beta bprbeta vdfbeta vdfbeta1 power",
)

# Under these, 0 to 4 are the five severities.
SCALES = ("severity", "damagelevel", "damagestate", "damagegrade", "damagegra", "damageclass")
# These may be about something else, such as a country's states, so their cells must bear it out.
VAGUE_STATES = ("status", "roadstatus", "state", "condition", "grading", "grade")
# These may only number the table's own rows.
ROW_IDS = ("id", "fid", "objectid", "gid")
LEVELS = _roles(
    severity=" ".join(SCALES) + " damage",
    depth=DEPTH.headings("depth flooddepth waterdepth maxdepth depthmax"),
)
REPORTS = (
    _roles(
        road="roadid osmid osmwayid wayid edgeid linkid segmentid sourceid osmidoriginal road "
        + " ".join(ROW_IDS),
        street="street streetname roadname name road",
        from_street="fromstreet fromroad crossstreet crossstreet1 beginningcrossstreet",
        to_street="tostreet toroad crossstreet2 endingcrossstreet",
        **{"from": f"{_ENDS['from']} nodea node1", "to": f"{_ENDS['to']} nodeb node2"},
        x=f"{_X} {_either_order(_START + ' 1', _X)}",
        y=f"{_Y} {_either_order(_START + ' 1', _Y)}",
        end_x=_either_order(_END + " 2", _X),
        end_y=_either_order(_END + " 2", _Y),
        direction="direction",
        since="",
        until="",
    )
    | LEVELS
)
BRIDGES = _roles(
    bridge_class="hazusclass hwbclass hwb",
    spans="spans numofspans numspans",
    year_built="yearbuilt built",
    structure_type="bridgeclass",
    bridge_length=LENGTH.headings("length structurelength"),
    street="street streetname roadname road",
    material="",
    state="",
    longest_span=LENGTH.headings("maxspanlength longestspan"),
)

# These often count something else, such as a raster's cells.
VAGUE_COUNTS = ("count", "volume", "weight")
PEOPLE = _roles(
    people="people population pop demand trips flow residents inhabitants persons "
    + " ".join(VAGUE_COUNTS),
    group="group district ward neighbourhood neighborhood",
)
TRIPS = (
    _roles(
        origin=" ".join(word + end for word in _START.split() for end in _NODE),
        destination=" ".join(word + end for word in _END.split() for end in _NODE),
        origin_x=_either_order(_START, _X),
        origin_y=_either_order(_START, _Y),
        destination_x=_either_order(_END, _X),
        destination_y=_either_order(_END, _Y),
    )
    | PEOPLE
)
FACILITIES = _roles(facility="", facility_name="name facilityname facname")
DISTRICTS = _roles(district="name districtname wardname shapename")
WORKS = _roles(
    **{name: name for name in ("status", "action", "cost", "currency", "street", "damage")},
    **{name: name for name in ("wkt", "road", "project", "package", "basis")},
    actual_cost="actualcost realcost finalcost",
    per_usd="perusd",
    package_name="packagename",
    source_id="osmid sourceid",
    length_m="lengthm",
)
_OFFERS = _roles(name="name linkname sitename title", cost="cost price costusd", days="days")
SITES = _OFFERS | _roles(need="need kind type")
LINKS = _OFFERS | _roles(minutes="minutes min mins timemin traveltimemin timeminutes")
LINKS |= {role: list(REPORTS[role]) for role in ("x", "y", "end x", "end y")}
ROLES = tuple(
    ROADS | REPORTS | TRIPS | NODES | FACILITIES | BRIDGES | WORKS | DISTRICTS | SITES | LINKS
)

# Patterns for a part of a heading, where the values alone cannot tell what a column is of.
_PARTS = {
    "depth": "depth|profundida|profond|tiefe|diepte|глубин|水深",
    # Of a column of dates: when a row was made, when its closure ends, and when it begins.
    "stamp": "creat|updat|modif|report|edit|sensor|observ|survey|submi|expect|estim|^est|^eta"
    "|^(date|time|datetime|timestamp|day)$",
    "until": "(?<!s)end(?!a)|open|until|expir|clear|lift|restor|^to|to$",
    "date": "date|data|datum|fecha|inici|^fi[nm]$|desde|hasta|debut|^(von|bis)$",
    "since": "start|begin|began|clos|since|from",
    "unit": "^(?!.*(vel|speed|area|time)).*(units?|uom)$|^(unidad|unite|einheit|единиц|单位)",
    "return period": r"^(rp|tr|ari|returnper(iod)?|recurrence|periodo(de)?retorno)(y|yrs?|years)?$",
    # Yes under these means that a road, or a facility, is shut or is in use.
    "shut": "damaged?$|clos(ed|ure)|blocked|flood(ed)?$|destroy|affected|inundated|^(is)?wet$"
    "|impassable|inaccessible",
    "in use": "(?<!im)passable|^(is|road)?(re)?open(ed)?$|(?<!in)accessible|^(is)?dry$|operational"
    "|functional$|functioning|^(is)?working$|cleared|repaired",
    "negated": "^(is)?(no[nt]?(?![rw])|un(?!der))",
    "qualified": "depth|never|without|protect|safe|free|lifted|prevent|formerly|previous|lanes",
    "elsewhere": "detour|diversion|alternat|district|city|town|village|ward|county|region",
    "limits": "limits$|extent|^section|^stretch|^tramo|^trecho|^troncon|abschnitt"
    "|mile(post|marker|point)|chainage|^(beg(in)?|start|end|from|to)?(mp|pk)$"
    "|^(beg(in)?|start|from)(km|mm)$|^(mp|km|pk)(inici[oa]l?|debut|from|start)$",
    "colour": "^(stroke|fill|colou?r|markercolou?r)$",
    "status": "status|statut|stato$|estado|etat$|zustand|situac|functionality|damage$",
    "two-way": "twoway|2way|bothways|bidirec|doblesentido|doublesens|maodupla|双向",
    "barring": "priva|prive|closed|restrict|prohibit|barred|gesperrt|cerrad",
    "oneway": "^dir$|dir(code|ection)|oneway|trafdir|dirtravel|^sens|sentido|einbahn|richt|方向",
    "kind": "class|klass|categor|kategor|typ|tipo|kind|nature|^art$|hierarch|fcc$|тип|種別|等级",
    "maxspeed": "speed|spd|veloc|^vit|^v(max|ms|zul)|geschw|tempo|snelheid",
    "access": "^(is|allow)?(private|driv(e|able)|auto)$|^allowcars?$",
    # The last is Meta's, which is named after the country: mwi_general_2020.
    "people": "population|poblacion|populacao|popolazione|people|persons|personas|pessoas"
    "|resident[se]*|(in)?habitant(s|es)?|abitanti|einwohner|bevolk(erung|ing)|inwoners|penduduk"
    r"|населени[ея]|人口|^(tot|total|sum|est)?pop(?!ula|ola)|^[a-z]{3}general\d{4}$",
    "density": "dens|dichte|(per|pro)q?km|persq|perha|pop.*(km2|qkm|sqmi)|密度|плотност",
    "traveller": "^(agent|person|trip|vehicle|household)id$",
    "share": "pct|percent|share|rate|growth|change|mean|rank|class",
}
# Other things that hazard maps hold, by the whole words in their names.
_QUANTITIES = {
    "water levels": r"wse|wsel|wsl|wsp|bfe|stage|cota|cote|nivel|niveau|livello|pegel|peil|уровень"
    r"|\w*水位|wasserspiegel\w*|waterstand|(water|flood) ?(level|surface)s?",
    "heights": "elev|elevation|dem|dtm|dsm|dgm|mde|mnt|srtm|terrain",
    "shaking": r"pga|pgv|psa|sa \d|mmi|shakemap|shaking|s[ei]+smic\w*|(earth)?quake|intensi\w+",
    "fractions or chances": r"frac\w*|share|percent\w*|pct|proportion|coverage|sfed|mfed|prob"
    "|probability|likelihood|occurrence|susceptibility|frequency|ndwi|index",
    "speeds, times or rain": r"veloci\w+|vel|vitesse|\w*geschwindigkeit|流速|speed|wind|duration"
    r"|arrival|rainfall|precip\w*",
}
# The last words of headings that only label, measure or remark on a row.
_ASIDES = (
    "id fid gid oid objectid globalid uuid guid osmid key index no nr code zip postcode name "
    "names nombre nome nom label title area perimeter length leng len width lon lat longitude "
    "latitude x y z altitude elevation precision accuracy year hour date time timestamp created "
    "updated source src method sensor confidence by author reporter surveyor agency owner "
    "operator url photo link phone address location note notes comment comments remark remarks "
    "description reason cause event incident detour district county city town village ward region "
    "province country group color colour stroke fill opacity style order capacity aadt volume "
    "toll cost material smoothness reversed lit probability prob score ratio fraction "
    "tracktype layer foot bicycle "
)


def suggests(heading: str, what: str) -> bool:
    """Whether a part of a heading suggests one of the things in `_PARTS`."""
    return bool(re.search(_PARTS[what], folded(heading)))


def quantity_in(name: str) -> str:
    """Return what a band, column or file holds in place of a flood's depths, or ""."""
    if re.search("depthto(water|bedrock)|(groundwater|watertable|soil)depth", folded(name)):
        return "depths below the ground"
    words = "" if suggests(name, "depth") else " ".join(words_of(name))
    return next((q for q, form in _QUANTITIES.items() if re.search(rf"\b({form})\b", words)), "")


def less(heading: str, what: str) -> str:
    """Return a folded heading without the parts that suggest `what`."""
    return re.sub(_PARTS[what], "", folded(heading))


def is_aside(heading: str) -> bool:
    """The last word that is not a unit tells, so that "area_km2" counts and "area_type" not."""
    words = [word for word in words_of(heading) if not re.fullmatch(r"\d+|(sq)?k?m|ha|sq", word)]
    is_code = {"class", "type", "zone", "status", "risk", "hazard", "level"} & set(words)
    return not is_code and bool({*words[-1:], folded(heading)} & set(_ASIDES.split()))


def yes_means_open(heading: str) -> bool | None:
    """Whether yes under a heading says that something is in use. None if it does not tell."""
    is_open = suggests(heading, "in use")
    if suggests(heading, "qualified") or not (is_open or suggests(heading, "shut")):
        return None
    return is_open != suggests(heading, "negated")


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
