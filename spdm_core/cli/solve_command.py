"""spdm solve."""

import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spdm_core.cli.shared import (
    Budget,
    Method,
    Seed,
    SolvableFile,
    TimeLimit,
    amount,
    check_output,
    read_solvable,
)
from spdm_core.cli.terminal import doing, echo, interruptible
from spdm_core.errors import InputError
from spdm_core.solver.methods import FLOOR_NOT_MET, STAGE_NAMES
from spdm_core.wording import certified, counted

if TYPE_CHECKING:
    from spdm_core.problem.problem import Problem
    from spdm_core.problem.progress import Progress
    from spdm_core.problem.result import Result

_STOP_REASONS = {"gap": "the gap is small", "time_limit": "time limit", "work_limit": "work limit"}
_STOP_REASONS[FLOOR_NOT_MET] = "no plan was found that meets the floor"


def solve(
    file: SolvableFile,
    method: Method = "auto",
    refine: Annotated[
        bool, typer.Option("--refine", help="Add the lower bound and the search to the method.")
    ] = False,
    budget: Budget = None,
    time_limit: TimeLimit = None,
    work_limit: Annotated[
        int | None,
        typer.Option(help="Stop by a count of steps. An earlier run's work replays that run."),
    ] = None,
    seed: Seed = 0,
    m_step: Annotated[str, typer.Option(help="For em: newton or messages.")] = "newton",
    iterations: Annotated[int | None, typer.Option(help="How many EM iterations to run.")] = None,
    literal_penalty: Annotated[
        bool, typer.Option("--literal-penalty", help="For em: keep ρ at the paper's 0.005.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(help="A result file; or a .spdm file, for the scenario with its animation."),
    ] = None,
) -> None:
    """Plan the repairs for a problem or scenario file. Ctrl-C keeps the best plan so far."""
    from spdm_core.analysis.metrics.impact import chosen_minutes, impact_of
    from spdm_core.analysis.narrative.fairness import floor_note
    from spdm_core.problem.evaluation import evaluate
    from spdm_core.problem.problem import cost_of_everything
    from spdm_core.problem.result import write_result
    from spdm_core.reading.json_files import write_bytes
    from spdm_core.reading.source import naming
    from spdm_core.scenario.model.frames import FramePacker
    from spdm_core.scenario.model.outcome import Outcome
    from spdm_core.scenario.model.scenario import Scenario
    from spdm_core.scenario.storage.scenario_file import work_bytes
    from spdm_core.scenario.storage.work import Work
    from spdm_core.solver import solving
    from spdm_core.solver.em.settings import EMSettings

    settings = EMSettings(m_step=m_step, iterations=iterations, literal_penalty=literal_penalty)
    solving.check_settings(method, time_limit, seed, work_limit)
    began = time.perf_counter()
    subject = read_solvable(file, out)
    work = subject if isinstance(subject, Work) else None
    posed = subject.scenario if isinstance(subject, Work) else subject
    if budget is not None:
        whole = cost_of_everything(posed.problem if isinstance(posed, Scenario) else posed)
        posed = replace(posed, budget=amount(budget, whole, "--budget"))
    scenario, problem = (posed, posed.problem) if isinstance(posed, Scenario) else (None, posed)
    reading = time.perf_counter() - began
    keeps_scenario = out is not None and out.suffix.lower() == ".spdm"
    if out:
        check_output(out, None if keeps_scenario else file)
    if keeps_scenario and not scenario:
        raise InputError(f"{out}: only a scenario can be saved as .spdm. Name a .json file.")
    keeper = FramePacker(scenario) if scenario and keeps_scenario else None

    def show(progress: "Progress") -> None:
        doing(f"{STAGE_NAMES[progress.phase]}: best so far {progress.objective:,.1f}")

    doing("Preparing the solver")
    solving.compile_kernels(method, congestion=problem.capacities is not None)
    with naming(file), interruptible() as cancel:
        result = solving.solve(
            problem,
            method=method,
            refine=refine,
            time_limit=time_limit,
            work_limit=work_limit,
            seed=seed,
            em=settings,
            on_frame=keeper,
            on_progress=show,
            cancel=cancel,
        )
    doing("Summing up the plan")
    if out and work and scenario and keeper:
        outcome = Outcome(scenario, result, keeper.frames)
        write_bytes(out, work_bytes(replace(work, scenario=scenario, outcome=outcome)))
    elif out:
        write_result(result, out)
    if scenario:
        impact = impact_of(Outcome(scenario, result))
        notes = impact.headline(), impact.times_note(), impact.within_note(chosen_minutes(scenario))
        echo("\n".join(filter(None, (*notes, floor_note(scenario, result)))))
    echo(_summary(problem, result, evaluate(problem).objective, reading))


def _summary(problem: "Problem", result: "Result", unrepaired: float, reading: float) -> str:
    repaired = counted(int((result.actions > 0).sum()), "road")
    rows = [
        ("No repair", f"{unrepaired:,.2f}"),
        *(
            (STAGE_NAMES[s.name], f"{s.objective:,.2f} after {s.seconds:.2f} s")
            for s in result.stages
        ),
        ("Spent", f"{result.spent:,.2f} of {problem.budget:,.2f}, on {repaired}"),
    ]
    if result.free_flow_objective is not None:
        rows.insert(1, ("Plan for free flow", f"{result.free_flow_objective:,.2f}"))
    if result.lower_bound is not None:
        rows.insert(-1, ("Lower bound", f"{result.lower_bound:,.2f} ({certified(result.gap)})"))
    if result.em_shortened:
        made = counted(len(result.history.get("entropy", ())), "iteration")
        rows.append(("EM", f"shortened to {made}"))
    rows.append(("Stopped", _STOP_REASONS.get(result.stop_reason, result.stop_reason)))
    if result.work is not None:
        rows.append(("Work", f"{result.work} (--work-limit {result.work} replays this run)"))
    if reading >= 1:
        rows.append(("Reading the file", f"{reading:.1f} s, before the solve and its time limit"))
    title = "Objective: total travel time"
    if result.relative_gap is not None:
        title += f" at user equilibrium (relative gap {result.relative_gap:.0e})"
    if problem.events:
        title += f" in {counted(len(problem.events), 'event')}, each times its weight"
    if problem.cutoff_penalty is not None:
        title += f", plus a penalty of {problem.cutoff_penalty:,g} for each unit of demand cut off"
    return "\n".join([title, *(f"  {name:<26}{text}" for name, text in rows)])
