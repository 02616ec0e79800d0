"""Still pictures. They are SVG, which resvg turns into pixels if need be."""

import re

import resvg_py
from font_source_sans_pro import font_files_ttf  # type: ignore[import-untyped]
from markupsafe import Markup, escape

FONT = font_files_ttf["SourceSansPro"]
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def element(tag: str, *children: str, **attributes: object) -> Markup:
    """Text is escaped. The attribute `stroke_width` is stroke-width, and `class_` is class."""
    listed = "".join(
        f' {name.strip("_").replace("_", "-")}="'
        f'{f"{value:.6g}" if isinstance(value, float) else escape(value)}"'
        for name, value in attributes.items()
    )
    return Markup(f"<{tag}{listed}>{Markup().join(children)}</{tag}>")


def line(path: str, colour: str, width: float, **more: object) -> Markup:
    ends = {"stroke_linecap": "round", "stroke_linejoin": "round"}
    return element("path", d=path, fill="none", stroke=colour, stroke_width=width, **ends, **more)


def area(path: str, colour: str, **more: object) -> Markup:
    return element("path", d=path, fill=colour, **more)


def dot(x: float, y: float, radius: float, colour: str, **more: object) -> Markup:
    return element("circle", cx=x, cy=y, r=radius, fill=colour, **more)


def text(words: str, x: object, y: object, size: object, colour: str, **more: object) -> Markup:
    return element("text", words, x=x, y=y, font_size=size, fill=colour, **more)


def png(width: int, height: int, background: str | None, *parts: str) -> bytes:
    """Letters that our own font lacks come from the computer's."""
    picture = element("svg", *parts, xmlns="http://www.w3.org/2000/svg", width=width, height=height)
    return resvg_py.svg_to_bytes(
        _NOT_XML.sub("", picture),
        background=background,
        font_files=[FONT],
        font_family="Source Sans Pro",
    )
