"""The course as a whole: its predictions, exercises, links and static pages."""

import math
import pkgutil
import re
from itertools import product
from urllib.parse import parse_qsl

import numpy as np
import pytest
from scipy.optimize import brentq, linprog
from scipy.stats import binom, entropy

from spdm_core import evaluate, paper_grid
from spdm_core.teaching import course
from spdm_core.teaching.course import LESSONS
from spdm_core.teaching.lessons.beyond import SharedBridge, two_narrow_roads
from spdm_core.teaching.lessons.bridges import Town
from spdm_core.teaching.lessons.paths import GraphSettings, em_at, routes_of
from spdm_core.teaching.sandbox.presets import two_routes
from spdm_core.teaching.towns import bridge_town, plan_of
from tests.support import reference
from tests.support.shared import ROOT

pytestmark = pytest.mark.usefixtures("one_core")

# The right options for each of a lesson's examples, in order.
PREDICTIONS = {
    "problem": ["Middle Bridge", "North Bridge"],
    "coins": ["far apart", "equal", "far apart"],
    "route": ["rises in a straight line", "falls", "falls"],
    "mixture": ["above three quarters", "above three quarters", "at three quarters or less"],
    "steps": ["a little higher", "a little lower", "unchanged"],
    "messages": ["better, but not balanced"] * 3,
    "shortest": ["the shortest route", "the shortest route", "a mix of routes"],
    "budget": ["a worse plan", "the best plan", "the best plan"],
    "actions": ["more than $y$", "more than $y$", "equal to $y$"],
    "repairs": ["Middle Bridge", "Middle Bridge", "North Bridge"],
    "tangent": ["likelier, but not certain"] * 3 + ["just as likely as it was"],
    "entropy": ["lower, but not 0"] * 4,
    "experiments": ["10% slower or more", "less than 10% slower"],
    "stuck": ["settles on a worse plan", "finds the best plan", "finds the best plan"],
    "proof": ["both", "the south alone; both; the north alone", "both", "both"],
    "tight": ["finds the best plan, and proves it"] * 2,
    "braess": ["slower", "quicker", "just as long"],
}


def demo_of(lesson, settings):
    return course.demo_data(lesson, settings, is_live=False)


def right_options(lesson, settings):
    return "; ".join(lesson.words.options[option] for option in demo_of(lesson, settings)["right"])


@pytest.mark.parametrize("slug", LESSONS)
def test_the_right_answer_follows_the_example(slug):
    lesson = LESSONS[slug]
    examples = list(lesson.examples.values())
    assert examples[0] == lesson.settings()
    assert [right_options(lesson, each) for each in examples] == PREDICTIONS[slug]
    for each in examples:
        demo = demo_of(lesson, each)
        assert demo["reason"]
        if not demo["hasMap"]:
            assert not re.search(
                r"\bnan\b|\binf\b|\$", "".join(s["picture"] for s in demo["steps"])
            )


@pytest.mark.parametrize(
    ("slug", "query", "right"),
    [
        ("route", {"join": "S–B–T"}, "stays level"),
        ("messages", {"weights": ",1,,,,1,"}, "balanced"),
        ("route", {"weights": "2,0,2,7,2,0,2"}, "falls"),
        ("route", {"weights": ",,1,1,1,1,1"}, ""),
    ],
)
def test_the_right_answer_follows_a_students_own_settings(slug, query, right):
    assert right_options(LESSONS[slug], LESSONS[slug].settings.model_validate(query)) == right


@pytest.mark.parametrize("slug", sorted(set(LESSONS) - {"entropy", "experiments"}))
def test_every_control_works_at_both_ends(slug):
    lesson = LESSONS[slug]
    controls = lesson.controls(lesson.demo(lesson.settings()))
    ends = [(c["low"], c["high"]) if "low" in c else list(c["options"])[::4] for c in controls]
    for values in product(*ends):
        query = {
            control["name"]: str(value) for control, value in zip(controls, values, strict=True)
        }
        demo = demo_of(lesson, lesson.settings.model_validate(query))
        assert demo["reason"]
        assert not re.search(r"\bnan\b|\binf\b", "".join(step["picture"] for step in demo["steps"]))


@pytest.mark.parametrize("slug", ["route", "mixture", "messages", "shortest"])
@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ("1,2,1,2,1,2,1", "tie"),
        ("0,0,0,0,0,0,0", "weight 0"),
        (",1,,,,1,", "Only one route"),
        (",,1,1,1,1,1", "No route leads from S to T"),
    ],
)
def test_odd_weights_get_a_sentence_and_still_compute(slug, weights, words):
    demo = demo_of(LESSONS[slug], LESSONS[slug].settings(weights=weights))
    assert words in demo["controls"]
    assert not re.search(r"\bnan\b|\binf\b", "".join(step["picture"] for step in demo["steps"]))


@pytest.mark.parametrize(
    ("slug", "query"),
    [
        ("route", "weights=2,,2,7,2,8,2&leave=S–A–C–T&join=S–A–B–T"),
        ("mixture", "seed=4"),
        ("steps", "upper=7.0&lower=3.0&start=0.5"),
        ("messages", "node=A"),
        ("shortest", "start=random&seed=3"),
        ("budget", "detour=3.0&bridges=3"),
        ("entropy", "weight=0.0002&start=100&literal=True"),
        ("stuck", "detour=6.0"),
        ("proof", "detour=3.0&toll=1500"),
    ],
)
def test_the_addresses_of_earlier_releases_keep_their_settings(slug, query):
    given = dict(parse_qsl(query)) | {"lesson": slug}
    lesson = LESSONS[slug]
    assert (
        lesson.query(lesson.settings.model_validate(given | {"step": "3", "edge": "SB"})) == given
    )


def worked_answers():
    """Each exercise, worked out from its question."""
    graph = GraphSettings().graph
    routes, (used, unused) = routes_of(graph), em_at(two_routes(6, 8)).e_step()
    coins = binom.pmf(2, 2, [0.8, 0.4])
    price = brentq(lambda at: 0.2 / (at + 1) - 0.6 / (1 - at), -0.99, 0.99)
    bags = [bag for bag in product((0, 1), repeat=3) if np.dot(bag, (3, 2, 2)) <= 4]
    large = paper_grid(20)
    return {
        "problem": [reference.objective(bridge_town(5).problem, plan_of(1)) / 60, 3**10],
        "coins": [coins[0] / coins.sum(), np.average([0.9, 0.3], weights=[0.8, 0.2])],
        "route": [
            em_at(graph, 0.25 * routes["S–B–T"] + 0.75 * routes["S–A–C–T"]).cost,
            max(em_at(graph, x).likelihood for x in routes.values()),
        ],
        "mixture": [used[0] + unused[0], used[0] / (used[0] + unused[0])],
        "steps": [
            0.28 + 0.34,
            np.trace(em_at(two_routes(2, 9), np.array([0.0, 1.0])).e_step()),
        ],
        "messages": [price, 0.6 / (1 - price)],
        "shortest": [next(n for n in range(99) if 2**n / (2**n + 1) >= 0.99)],
        "budget": [np.dot((0.25, 0.75), (4, 16)), max(np.dot(bag, (7, 4, 4)) for bag in bags)],
        "actions": [(1 - 4 / 17) / (2 - 4 / 17 - 16 / 17)],
        # μ is the slope of Q where the budget stops y.
        "repairs": [brentq(lambda y: 30 / y - 10 / (1 - y), 0.1, 0.9), 30 / 0.5 - 10 / 0.5],
        "tangent": [entropy([0.5, 0.5])],
        "entropy": [4 * entropy([1, 1, 1])],
        "experiments": [len(large.tails), len(large.origins) * large.weights.size],
        "stuck": [brentq(lambda y: 4.5 + 4 * y + 16 * (1 - y) - 16, 0, 1)],
        "proof": [SharedBridge(Town()).bound(200, 0.5)],
        "tight": [linprog([8.5, 16], A_eq=[[1, 1]], b_eq=[1], bounds=[(0, 0.25), (0, 1)]).fun],
        "braess": [evaluate(two_narrow_roads(3000), [0, built]).trip_times[0] for built in (0, 1)],
    }


def test_every_exercise_has_the_right_answer():
    for slug, answers in worked_answers().items():
        stated = [exercise.answer for exercise in LESSONS[slug].words.exercises]
        assert stated == pytest.approx(answers, rel=2e-4), slug
    assert set(worked_answers()) == set(LESSONS)


def test_two_decimal_places_pass_every_exercise():
    for lesson in LESSONS.values():
        for exercise in lesson.words.exercises:
            assert math.isclose(
                round(exercise.answer, 2), exercise.answer, abs_tol=exercise.within + 1e-9
            )


def texts(lesson):
    return lesson.words.idea + lesson.words.derivation


def test_the_glossary_is_the_linked_terms_and_names_real_code():
    linked = {name for each in LESSONS.values() for name in re.findall(r"\(#(.+?)\)", texts(each))}
    assert linked == set(course.glossary())
    names = [entry["code"] for entry in course.glossary().values() if "code" in entry]
    assert all(pkgutil.resolve_name(f"spdm_core.{name}") for name in names)


@pytest.mark.parametrize(
    ("symbol", "entry"),
    [
        ("$q$", "q"),
        ("w_{ij}", "w"),
        ("x_{ij}", "x"),
        (r"\tilde x", "x"),
        ("r=1", "r"),
        ("|E|", "graph"),
        (r"w^\star", "w-star"),
        (r"\hat w", "w-hat"),
        ("$L$", "big-l"),
        ("$l$", "l"),
        ("Q", "big-q"),
        (r"\lambda", "lambda"),
        ("y_a", "y"),
        ("c_a", "budget"),
        (r"\delta", "delta"),
        (r"\nu", "nu"),
        (r"\mu", "mu"),
        (r"\rho", "rho"),
        ("H=", "entropy"),
    ],
)
def test_a_symbol_is_linked_to_the_glossary_where_it_first_appears(symbol, entry):
    first = next(each for each in LESSONS.values() if symbol in each.words.idea)
    assert f"](#{entry})" in first.words.idea


def test_every_equation_of_the_paper_is_cited():
    cited = set()
    for lesson in LESSONS.values():
        for first, last in re.findall(r"(?<=\s)\((\d+)(?:–(\d+))?\)", texts(lesson)):
            cited |= set(range(int(first), int(last or first) + 1))
    assert cited - {1983} == set(range(1, 35))


def test_the_docs_map_the_whole_paper_to_lessons_and_code():
    page = (ROOT / "docs/teaching.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (?:Theorem|Prop|Figure|Table).*? \|(.*?)\| `(.*?)` \|$", page, re.M)
    assert len(rows) == 7
    for lessons, code in rows:
        assert set(re.findall(r"`(\w+)`", lessons)) <= set(LESSONS)
        assert pkgutil.resolve_name(f"spdm_core.{code}")
    parts = re.findall(r"^\| [\w ]+ \|(.*?)\|(.*?)\|$", page.partition("## The sandbox")[0], re.M)
    short, optional = (re.findall(r"`(\w+)`", "".join(cells)) for cells in zip(*parts, strict=True))
    assert short == list(course.SHORT_PATH)
    assert optional == [slug for slug in LESSONS if slug not in short]


def test_the_command_writes_pages_whose_links_all_lead_somewhere(spdm, tmp_path):
    folder = tmp_path / "new" / "course"
    for _ in range(2):
        assert spdm("lessons", "--out", folder)[0] == 0
    pages = {path.name: path.read_text(encoding="utf-8") for path in folder.glob("*.html")}
    assert set(pages) == {f"{name}.html" for name in ("index", "glossary", *LESSONS)}
    for page in pages.values():
        for target, anchor in re.findall(r'(?:href|src)="(?!data:)([^"#]+)#?([^"]*)"', page):
            assert (folder / target).exists()
            assert not anchor or f'id="{anchor}"' in pages[target]
        assert "$" not in page.partition("<script")[0]


def test_the_command_spares_other_files(spdm, tmp_path):
    (own := tmp_path / "index.html").write_text("My own page")
    status, _, errors = spdm("lessons", "--out", tmp_path)
    assert (status, own.read_text(), list(tmp_path.glob("*.html"))) == (2, "My own page", [own])
    assert "would be lost" in errors
    assert "cannot be written" in spdm("lessons", "--out", own)[2]
