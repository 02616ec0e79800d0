"""Solving the workspace's scenario in the background."""

import secrets
import time
from dataclasses import dataclass, field

from spdm_core.problem.progress import Progress
from spdm_core.scenario.outcome import Outcome
from spdm_core.scenario.replay import FramePacker
from spdm_core.scenario.scenario import Scenario
from spdm_core.solver.em.settings import ANNEALED_ITERATIONS, PAPER_ITERATIONS, EMSettings
from spdm_core.solver.solving import compile_kernels, solve
from spdm_ui.map.parts import name_as
from spdm_ui.state.jobs import Job
from spdm_ui.state.workspace import Workspace

SOLVE = "solve"
_PHASES = {
    "em": "The paper's EM is weighing routes and repairs",
    "annealed-em": "Annealed EM is weighing routes and repairs",
    "greedy": "Buying the best value first",
    "mip": "HiGHS is searching",
    "mip-paper": "HiGHS is searching",
    "refine": "Searching for a better plan, and for proof",
}


@dataclass(frozen=True)
class Method:
    name: str = "auto"
    refine: bool = False
    seconds: float = 10.0
    em: EMSettings = field(default_factory=EMSettings)


@dataclass(eq=False)
class LiveRun:
    """A run as far as it has come."""

    scenario: Scenario
    method: Method
    keeper: FramePacker | None
    id: str = field(default_factory=lambda: secrets.token_hex(6))
    progress: Progress | None = None
    began: float = field(default_factory=time.monotonic)

    @property
    def seconds(self) -> float:
        """The time used, by the clock: a slow method may report nothing for a minute."""
        return time.monotonic() - self.began

    @property
    def iterations(self) -> int:
        """How many EM iterations are still to be expected in all; 0 once EM is over."""
        usual = {"em": PAPER_ITERATIONS, "annealed-em": ANNEALED_ITERATIONS}
        total = usual.get(self.progress.phase if self.progress else "", 0)
        return total and (self.method.em.iterations or total)


def start_run(workspace: Workspace, method: Method) -> None:
    scenario = workspace.scenario
    run = LiveRun(scenario, method, FramePacker(scenario))

    def work(job: Job) -> None:
        def report(progress: Progress) -> None:
            run.progress, job.status = progress, _PHASES[progress.phase]

        job.status = "Compiling the solver, which happens only once"
        compile_kernels()
        job.status, run.began = "Preparing the network", time.monotonic()
        result = solve(
            scenario.problem,
            method=method.name,
            refine=method.refine,
            time_limit=method.seconds,
            seed=workspace.recipe.seed,
            em=method.em,
            forced=scenario.forced,
            on_frame=run.keeper,
            on_progress=report,
            cancel=job.cancel,
        )
        outcome = Outcome(scenario, result, run.keeper.frames if run.keeper else ())
        # The player then takes the finished run for the one that it is already showing.
        name_as(outcome, run.id)
        if workspace.jobs.get(SOLVE) is job:
            workspace.finish(outcome)
        run.keeper = None

    workspace.start(SOLVE, run, work)
