"""A made-up town on the equator with all that a base map holds. Positions are in blocks.

Its streets run from (0, 0) to (6, 6), and the sea lies south of y = −0.5.
"""

import json
import re
from xml.sax.saxutils import quoteattr

BLOCK_DEGREES = 0.001
# On a sphere of the Earth's mean radius.
BLOCK_M = 111.195
SIDE = 7
# A house is a fifth of a block square.
HOUSE_M2 = (BLOCK_M / 5) ** 2


def at(x, y):
    return round(10 + x * BLOCK_DEGREES, 7), round(y * BLOCK_DEGREES, 7)


def square(x, y, side):
    return [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)]


def streets():
    span, road = range(SIDE), {"highway": "residential"}
    return [([(x, y) for x in span], road | {"name": f"Street {y}"}) for y in span] + [
        ([(x, y) for y in span], road | {"name": f"Avenue {x}"}) for x in span
    ]


def houses():
    """Four around each junction, with as many storeys as its avenue's number, plus one."""
    return [
        (square(x + east, y + north, 0.2), {"building": "house", "building:levels": str(x + 1)})
        for x in range(SIDE)
        for y in range(SIDE)
        for east in (-0.3, 0.1)
        for north in (-0.3, 0.1)
    ]


def scenery():
    return [
        ([(-1, -0.5), (3, -0.5)], {"natural": "coastline"}),
        ([(3, -0.5), (7, -0.5)], {"natural": "coastline"}),
        (square(2.4, 4.4, 0.5), {"leisure": "park"}),
        ([(-1, 6.5), (7, 6.5)], {"railway": "rail"}),
        ([(-1, 5.5), (7, 5.5)], {"railway": "subway", "tunnel": "yes"}),
        ([(3, 3.5)], {"place": "town", "name": "Seatown"}),
        ([(0.1, 5.9)], {"amenity": "clinic", "name": "Hill Clinic"}),
        (square(5.7, 4.7, 0.2), {"amenity": "hospital", "building": "yes", "name": "St Anne's"}),
        ([(5.8, 4.8)], {"amenity": "hospital"}),
        ([(3.1, 3.9)], {"amenity": "school", "name": "Mill School"}),
        ([(1.1, 0.9)], {"amenity": "shelter", "shelter_type": "public_transport"}),
    ]


def seatown():
    return streets() + houses() + scenery()


def elements(features):
    """Number pairs of points and tags. One point is a node; a list of lists is a multipolygon."""
    nodes, ways, relations = {}, [], []

    def node(point):
        lon, lat = at(*point)
        return nodes.setdefault(
            (lon, lat), {"type": "node", "id": len(nodes) + 1, "lon": lon, "lat": lat}
        )

    def way(points, **more):
        refs = [node(point)["id"] for point in points]
        ways.append({"type": "way", "id": len(ways) + 1, "nodes": refs, **more})
        return len(ways)

    for points, tags in features:
        if isinstance(points[0], list):
            members = [{"type": "way", "ref": way(part), "role": ""} for part in points]
            relation = {"type": "relation", "id": len(relations) + 1, "members": members}
            relations.append(relation | {"tags": tags | {"type": "multipolygon"}})
        elif len(points) == 1:
            node(points[0])["tags"] = tags
        else:
            way(points, tags=tags)
    return [*nodes.values(), *ways, *relations]


def as_reply(features):
    return json.dumps({"version": 0.6, "elements": elements(features)})


def answer_to(query):
    """Answer as Overpass would: with the features whose tags the query's filters name."""
    filters = re.findall(r'nw\["([^"]+)"(?:~"([^"]+)")?\]', query)
    found = [
        (points, tags)
        for points, tags in seatown()
        if any(key in tags and re.search(pattern, tags[key]) for key, pattern in filters)
    ]
    return as_reply(found if filters else streets())


def as_xml(features):
    def text(element):
        kind = element["type"]
        own = "".join(f' {key}="{element[key]}"' for key in ("id", "lon", "lat") if key in element)
        parts = [f'<nd ref="{ref}"/>' for ref in element.get("nodes", ())]
        parts += [
            f'<member type="way" ref="{m["ref"]}" role=""/>' for m in element.get("members", ())
        ]
        parts += [f'<tag k="{k}" v={quoteattr(v)}/>' for k, v in element.get("tags", {}).items()]
        return f"<{kind}{own}>{''.join(parts)}</{kind}>"

    body = "\n".join(map(text, elements(features)))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{body}\n</osm>'
