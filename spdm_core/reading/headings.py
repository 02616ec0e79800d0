"""The documented headings, and the parts of others that tell something. See also `schemas`.

All are folded, as `text.folded` does it. Any other column is judged by its values.
"""

import re
from collections.abc import Mapping, Sequence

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
