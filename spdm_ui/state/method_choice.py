"""The settings under Method, which also travel in the link."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from spdm_core.errors import InputError
from spdm_core.solver.em.settings import EMSettings
from spdm_core.solver.methods import METHODS, STAGE_NAMES
from spdm_ui.state.workspace import Workspace

LARGEST_SEED = 999_999
MOST_ITERATIONS = 20_000
LARGEST_RHO = 100.0
LONGEST_SECONDS = 300
# The methods that have iterations and an entropy penalty.
PENALISED = ("auto", "tight-em", "em")


class MethodChoice(BaseModel):
    """How to plan. A field's name is also its name in the link.

    Attributes:
        method: one of the solver's methods.
        refine: add the bound and the search to a method other than "auto".
        seconds: a time limit. With None, the same scenario and seed always give the same plan.
        iterations: how many EM runs; None for the method's usual number.
        rho: the weight of the entropy penalty; 0 for none.
        penalty_start: how many iterations come before the penalty; None for the usual number.
        run_seed: the solver's seed. The damage and the trips have their own.
        m_step: how the paper's EM solves its M-step.
        literal: whether the paper's EM keeps ρ fixed, as the paper reads, or lets it grow.
        both_penalties: also run the paper's EM with the other kind of ρ, for its curves.
    """

    model_config = ConfigDict(frozen=True)

    method: str = "auto"
    refine: bool = False
    seconds: Annotated[int, Field(ge=1, le=LONGEST_SECONDS)] | None = None
    iterations: Annotated[int, Field(ge=1, le=MOST_ITERATIONS)] | None = None
    rho: Annotated[float, Field(ge=0, le=LARGEST_RHO)] = EMSettings.penalty_weight
    penalty_start: Annotated[int, Field(ge=0, le=MOST_ITERATIONS)] | None = None
    run_seed: Annotated[int, Field(ge=0, le=LARGEST_SEED)] = 0
    m_step: Literal["newton", "messages"] = "newton"
    literal: bool = False
    both_penalties: bool = False

    @field_validator("method")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if name == "annealed-em":  # in links from earlier releases
            return "tight-em"
        if name not in METHODS:
            raise ValueError(f"choose from {', '.join(METHODS)}")
        return name

    @property
    def em(self) -> EMSettings:
        return EMSettings(
            iterations=self.iterations,
            penalty_weight=self.rho,
            penalty_start=self.penalty_start,
            m_step=self.m_step,
            literal_penalty=self.literal,
        )

    @property
    def label(self) -> str:
        """A short, true name for a run, by which its curves are told apart."""
        parts = [STAGE_NAMES["tight-em" if self.method == "auto" else self.method]]
        if self.method in PENALISED:
            growing = f"our growing ρ (from {self.rho:g} a trip)"
            papers = f"its literal ρ (fixed at {self.rho:g})" if self.literal else growing
            penalty = papers if self.method == "em" else f"ρ = {self.rho:g}"
            parts.append(penalty if self.rho else "no penalty")
        if self.run_seed:
            parts.append(f"seed {self.run_seed}")
        return ", ".join(parts)

    def but(self, **changes: object) -> Self:
        return self.model_copy(update=changes)

    def with_other_penalty(self) -> Self:
        """Swap a fixed ρ for a growing one, or back. Either M-step gives the same curves."""
        return self.but(literal=not self.literal, m_step="newton", refine=False)


def _usual(workspace: Workspace) -> MethodChoice:
    """The paper's grid opens on its Figure 4(d)."""
    if workspace.scenario.network.source == "paper":
        return MethodChoice(method="em", both_penalties=True)
    return MethodChoice()


def _key(workspace: Workspace) -> str:
    return "paper's method" if workspace.scenario.network.source == "paper" else "method"


def method_choice(workspace: Workspace) -> MethodChoice:
    """Return the workspace's settings. The paper's grid keeps its own."""
    try:
        return MethodChoice.model_validate(workspace.work.settings[_key(workspace)])
    except (KeyError, ValidationError):
        return _usual(workspace)


def _choose(workspace: Workspace, settings: Mapping[str, object], subject: str) -> None:
    try:
        choice = MethodChoice.model_validate(settings)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{subject} {fault['loc'][0]!r} is wrong. {fault['msg']}.") from error
    if choice != method_choice(workspace):
        workspace.note(settings={**workspace.work.settings, _key(workspace): choice.model_dump()})


def choose_method(workspace: Workspace, **changes: object) -> None:
    """Change some of the workspace's settings, named as `MethodChoice` names them."""
    _choose(workspace, dict(method_choice(workspace)) | changes, "The setting")


def method_link(workspace: Workspace) -> dict[str, str]:
    """Return the query for those of the workspace's settings that are not the usual ones."""
    usual = _usual(workspace)
    return {
        name: str(value).lower()
        for name, value in method_choice(workspace)
        if value != getattr(usual, name)
    }


def adopt_method_link(workspace: Workspace, query: Mapping[str, str]) -> None:
    """Give the workspace the settings of a link's `query`. Raises InputError for a wrong one."""
    _choose(workspace, dict(_usual(workspace)) | dict(query), "The link's setting")


def chosen_method(workspace: Workspace) -> MethodChoice:
    """Return what Run does. Settings that its method ignores are left out, so runs are shared."""
    choice = method_choice(workspace)
    ignored = {"refine"} if choice.method == "auto" else set()
    if choice.method != "em":
        ignored |= {"m_step", "literal", "both_penalties"}
    if choice.method not in PENALISED:
        ignored |= {"iterations", "rho", "penalty_start"}
    return MethodChoice(**choice.model_dump(exclude=ignored))
