"""XML from users, which may declare no entities."""

from xml.etree import ElementTree
from xml.parsers import expat

from spdm_core.errors import InputError


def check_xml(data: bytes, format_name: str) -> None:
    def refuse(*_: object) -> None:
        raise InputError(
            f"declares an XML entity or DOCTYPE, which {format_name} never needs. Remove it."
        )

    checker = expat.ParserCreate()
    checker.StartDoctypeDeclHandler = refuse
    try:
        checker.Parse(data, True)
    except InputError:
        raise
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise InputError(f"is not valid {format_name} ({error}). Save it again.") from error


def parse_xml(data: bytes, format_name: str) -> ElementTree.Element:
    """Return the root, with every tag stripped of its namespace."""
    check_xml(data, format_name)
    try:
        root = ElementTree.fromstring(data)
    except ElementTree.ParseError as error:
        raise InputError(f"is not valid {format_name} ({error}). Save it again.") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root
