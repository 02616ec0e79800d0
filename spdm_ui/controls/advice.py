"""Advice as the dashboard gives it: by the names of its controls, not the command line's flags."""

import re
import shlex

NO_COLUMN = "(none)"
_ROLE_LABELS = {
    "from": "From node",
    "to": "To node",
    "highway": "Road class",
    "maxspeed": "Speed",
    "oneway": "One-way",
    "ref": "Road number",
    "road": "Road id",
    "x": "Longitude or x",
    "y": "Latitude or y",
    "facility": "Only rows where this is yes",
}
_CONTROLS = {
    "--values": "in the list of values",
    "--depth-unit": "“Depths are in”",
    "--tracks": "in “Your town”",
    "--islands": "in “Your town”",
    "--snap-m": "“Furthest from a road”",
    "--population": "“Population”, in the sidebar",
    "--decimal": "“Decimal mark”",
    "--encoding": "“Encoding”",
    "--facilities": "“Keep only rows by”",
    "--crop": "the map's crop tool",
    "--event": "in Protect mode",
    "--bridge-states": "“State of each bridge”",
    "--hazard": "“Keep only rows by”",
}
# Flags stand in brackets. A quoted argument may hold brackets of its own.
_FLAGS = re.compile(r"""\((--[a-z-]+(?:'[^']*'|"'"|[^()'"\\])*)\)""")


def role_label(role: str) -> str:
    return _ROLE_LABELS.get(role, role.capitalize())


def for_dashboard(message: str) -> str:
    """Replace each bracket of flags by the controls that do the same."""
    return _FLAGS.sub(lambda found: f"({_controls(found[1]) or found[1]})", message)


def _controls(flags: str) -> str:
    flag, *words = shlex.split(flags)
    settings = [word.rstrip(",").partition("=") for word in words if "=" in word]
    joint = " or " if "or" in words else ", "
    if flag == "--column":
        return joint.join(
            _choice(role_label(role), name or NO_COLUMN) for role, _, name in settings
        )
    if flag == "--unit":
        return joint.join(_choice(f"Unit of {what}", unit) for what, _, unit in settings)
    return _CONTROLS.get(flag, "")


def _choice(label: str, option: str) -> str:
    return f"“{label}”" if option in ("NAME", "UNIT") else f"load it with “{label}” set to {option}"
