"""What a lesson is: its words, its settings, and a demonstration that follows from them."""

import functools
import tomllib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from spdm_core.publishing.resources.assets import asset_text
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.solver.em.settings import EMSettings


class LessonSettings(BaseModel):
    """What a student can change. Each field is also a parameter of the lesson's address."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    def but(self, **changes: object) -> Self:
        return self.model_validate(dict(self) | changes)

    def edited(self, name: str, value: str) -> Self:
        """Return the settings after the student has changed the field `name`."""
        return self.but(**{name: value})


Settings = TypeVar("Settings", bound=LessonSettings)
_MOST_STEPS = 100


def slider(default: float, label: str, low: float, high: float, step: float = 1) -> Any:
    """A setting that has its own control. With very many steps, or none, that is a field."""
    is_slider = high - low <= _MOST_STEPS * step
    control: dict[str, Any] = {"label": label, "low": low, "high": high, "step": step}
    return Field(default, ge=low, le=high, json_schema_extra=control | {"is_slider": is_slider})


class ChoiceControl(NamedTuple):
    """A list for the setting `name`. `options` gives each value's label."""

    name: str
    label: str
    options: Mapping[str, str]
    value: str


class Step(NamedTuple):
    """One picture, as HTML, with its label and the name of the button that leads on from it."""

    label: str
    picture: str
    next_button: str = "Next"


@dataclass(frozen=True, kw_only=True)
class Demo:
    """All that a lesson shows for one choice of settings. The browser plays it unaided.

    Attributes:
        title: what the steps count, such as "Iterations".
        right: which of the prediction's options are right.
        unused: the sliders that make no difference with these settings.
        answered_at: the step that settles the prediction; by default the last.
        notice: what is odd about these settings, if anything.
        has_map: whether the pictures hold the workbench's map, which has a script and a player.
        tools: HTML for more controls, below the picture.
        files: what the buttons among the tools download, by name.
    """

    title: str
    steps: Sequence[Step]
    right: Collection[int]
    choices: Sequence[ChoiceControl] = ()
    unused: Collection[str] = ()
    answered_at: int | None = None
    notice: str = ""
    has_map: bool = False
    tools: str = ""
    files: Mapping[str, str] = field(default_factory=dict)


class Experiment(NamedTuple):
    """A lesson's example as the workbench takes it: a scenario, and how to solve it."""

    scenario: Scenario
    method: str = "em"
    em: EMSettings = EMSettings()


class Exercise(BaseModel):
    """A question whose answer is a number, right if it is `within` so much of `answer`."""

    question: str
    answer: float
    within: float = 0
    hint: str
    working: str


class Words(BaseModel):
    """A lesson's text, in Markdown with TeX.

    Attributes:
        is_optional: whether the short path through the course leaves it out.
        tab: its name in the list of lessons.
        summary: one sentence, for the table of contents.
        idea: the main path, which needs only basic probability.
        question: the prediction, to be answered by one of `options`.
        answer: why the right option is right: one text, or one for each option.
        examples: named settings. The static pages record these, and open with the first.
    """

    model_config = ConfigDict(extra="forbid")

    is_optional: bool = False
    tab: str
    title: str
    summary: str
    idea: str
    derivation: str
    question: str
    options: list[str]
    answer: str | list[str]
    examples: dict[str, dict[str, Any]]
    exercises: list[Exercise]


@dataclass(frozen=True, eq=False)
class Lesson(Generic[Settings]):
    """One lesson.

    Attributes:
        slug: its name in addresses, and the name of its text file.
        presets: its examples, if it has no text to list them.
        experiment: what "Open in the workbench" opens; None if there is no such button.
        sketch: likewise for "Open in the sandbox".
    """

    slug: str
    settings: type[Settings]
    demo: Callable[[Settings], Demo]
    presets: Mapping[str, Settings] | None = None
    experiment: Callable[[Settings], Experiment] | None = None
    sketch: Callable[[Settings], LessonSettings] | None = None

    @functools.cached_property
    def words(self) -> Words:
        return Words.model_validate(tomllib.loads(asset_text(f"lessons/text/{self.slug}.toml")))

    @functools.cached_property
    def examples(self) -> Mapping[str, Settings]:
        return self.presets or {
            name: self.settings.model_validate(each) for name, each in self.words.examples.items()
        }

    def controls(self, demo: Demo) -> list[dict[str, Any]]:
        """Return the demonstration's lists, and then the settings' sliders."""
        sliders = {name: own.json_schema_extra for name, own in self.settings.model_fields.items()}
        return [choice._asdict() for choice in demo.choices] + [
            {"name": name, **control}
            for name, control in sliders.items()
            if isinstance(control, dict) and name not in demo.unused
        ]

    def read(self, query: Mapping[str, str]) -> Settings:
        """Return the settings in an address. With none, they are the first example's."""
        if query.keys() & self.settings.model_fields.keys():
            return self.settings.model_validate(query)
        return next(iter(self.examples.values()))

    def query(self, settings: Settings) -> dict[str, str]:
        """Return the address's parameters for these settings, without those at their default."""
        changed = settings.model_dump(exclude_defaults=True)
        return {"lesson": self.slug} | {name: str(value) for name, value in changed.items()}
