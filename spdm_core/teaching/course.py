"""The lessons in order, and their HTML and data for the scripts in assets/lessons/."""

import functools
import re
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import parse_qsl, urlencode

from markupsafe import Markup
from pydantic import ValidationError

from spdm_core.errors import InputError
from spdm_core.publishing.resources.assets import asset_text
from spdm_core.publishing.resources.templates import rendered
from spdm_core.teaching.lessons import bayes_nets, beyond, bridges, coins, messages, paths, penalty
from spdm_core.teaching.page.lesson import Lesson, LessonSettings
from spdm_core.teaching.page.typeset import phrase, prose
from spdm_core.teaching.sandbox.page import SANDBOX

PARTS: dict[str, list[Lesson[Any]]] = {
    "A way in": [bridges.PROBLEM, coins.COINS],
    "Shortest paths": [
        paths.ROUTE,
        bayes_nets.MIXTURE,
        paths.STEPS,
        messages.MESSAGES,
        paths.SHORTEST,
    ],
    "Repairs": [bridges.BUDGET, bayes_nets.ACTIONS, bridges.REPAIRS],
    "Deciding": [penalty.TANGENT, penalty.ENTROPY, penalty.EXPERIMENTS],
    "Beyond the paper": [bridges.STUCK, beyond.PROOF, beyond.TIGHT, beyond.BRAESS],
}
LESSONS = {lesson.slug: lesson for part in PARTS.values() for lesson in part}
# About 45 minutes, in order. The other lessons are optional.
SHORT_PATH = [slug for slug, lesson in LESSONS.items() if not lesson.words.is_optional]
GLOSSARY, METHODS = "glossary", "methods"


@functools.cache
def glossary() -> Mapping[str, Mapping[str, str]]:
    """Return each entry's "term", "meaning" and perhaps "code", by the name that links use."""
    return tomllib.loads(asset_text("lessons/text/glossary.toml"))


def _html(template: str, slug: str, is_live: bool, **values: object) -> Markup:
    return rendered(
        f"course/{template}",
        slug=slug,
        is_live=is_live,
        lessons=list(LESSONS.values()),
        short_path=SHORT_PATH,
        extras=[SANDBOX.slug, METHODS] * is_live + [GLOSSARY],
        prose=prose,
        phrase=phrase,
        **values,
    )


@functools.cache
def page_html(slug: str, *, is_live: bool) -> Markup:
    """Return all of a page that does not depend on its settings."""
    if slug not in LESSONS:
        return _html("tabs" if slug == METHODS else slug, slug, is_live, entries=glossary())
    lesson, later = LESSONS[slug], list(LESSONS)[list(LESSONS).index(slug) + 1 :]
    linked = set(re.findall(r"\]\(#([\w-]+)\)", lesson.words.idea + lesson.words.derivation))
    following = later[:1] + [each for each in later if each in SHORT_PATH][:1]
    return _html(
        "lesson",
        slug,
        is_live,
        lesson=lesson,
        words=lesson.words,
        terms={name: glossary()[name] for name in sorted(linked)},
        following=[LESSONS[each] for each in dict.fromkeys(following)],
    )


def contents_html() -> Markup:
    return _html("contents", "index", False, parts=PARTS)


def after_edits(
    lesson: Lesson[Any], settings: LessonSettings, edits: Iterable[tuple[str, str]]
) -> tuple[LessonSettings, str]:
    """Make each edit that can be made. Also return why the last was refused, if it was."""
    complaint = ""
    for name, value in edits:
        try:
            if name == "example":
                settings = lesson.read(dict(parse_qsl(value, keep_blank_values=True)))
            else:
                settings = settings.edited(name, value)
            complaint = ""
        except ValidationError as error:
            complaint = fault_in(error)
        except InputError as error:
            complaint = str(error)
        except IndexError:
            complaint = "That node or edge has just been deleted."
    return settings, complaint


def fault_in(error: ValidationError) -> str:
    first = error.errors()[0]
    if isinstance(cause := first.get("ctx", {}).get("error"), InputError):
        return str(cause)
    return f"The setting {first['loc'][0]!r} is wrong."


@functools.lru_cache(maxsize=32)
def demo_data(lesson: Lesson[Any], settings: LessonSettings, *, is_live: bool) -> dict[str, Any]:
    """Run a lesson's demonstration, and return it as assets/lessons/types.js describes.

    Unless it `is_live`, with Python behind it, its only control is the list of examples.
    """
    demo, query = lesson.demo(settings), urlencode(lesson.query(settings))
    right = sorted(demo.right)
    reason = ""
    if right:
        words = lesson.words
        reason = words.answer if isinstance(words.answer, str) else words.answer[right[0]]
    controls = rendered(
        "course/controls",
        query=query,
        examples={urlencode(lesson.query(each)): name for name, each in lesson.examples.items()},
        controls=lesson.controls(demo) if is_live else (),
        values=settings.model_dump(),
        notice=demo.notice,
    )
    return {
        "query": query,
        "controls": controls,
        "tools": demo.tools,
        "files": demo.files,
        "sketch": urlencode(SANDBOX.query(lesson.sketch(settings))) if lesson.sketch else "",
        "title": demo.title,
        "steps": [
            {"label": label, "picture": picture, "next": button}
            for label, picture, button in demo.steps
        ],
        "hasMap": demo.has_map,
        "answeredAt": len(demo.steps) - 1 if demo.answered_at is None else demo.answered_at,
        "right": right,
        "rightInWords": " or ".join(
            f"“{phrase(lesson.words.options[option])}”" for option in right
        ),
        "reason": phrase(reason),
    }
