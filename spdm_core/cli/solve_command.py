"""spdm solve."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import spdm_core as spdm
from spdm_core.cli import shared
from spdm_core.cli.shared import Count, about
from spdm_core.cli.terminal import doing, echo, interruptible
from spdm_core.errors import InputError
from spdm_core.solver.methods import STAGE_NAMES
from spdm_core.wording import certified, counted


def solve(
    file: shared.SolvableFile,
    method: shared.Method = "auto",
    refine: Annotated[bool, about("Add the lower bound and the search.", "--refine")] = False,
    budget: shared.Budget = None,
    time_limit: shared.TimeLimit = None,
    work_limit: Annotated[Count, about("Stop by a count of steps, to replay a run.")] = None,
    seed: shared.Seed = 0,
    m_step: Annotated[str, about("For em: newton or messages.")] = "newton",
    iterations: Annotated[Count, about("How many EM iterations to run.")] = None,
    literal_penalty: Annotated[
        bool, about("For em: keep ρ at the paper's 0.005.", "--literal-penalty")
    ] = False,
    out: Annotated[
        Path | None, about("A result file; or a .spdm file, for the scenario with its animation.")
    ] = None,
) -> None:
    """Plan the repairs for a problem or scenario file. Ctrl-C keeps the best plan so far."""
    from spdm_core.reading.json_files import write_bytes
    from spdm_core.reading.source import naming
    from spdm_core.solver import solving

    settings = spdm.EMSettings(
        m_step=m_step, iterations=iterations, literal_penalty=literal_penalty
    )
    solving.check_settings(method, time_limit, seed, work_limit)
    began = time.perf_counter()
    problem, scenario, work = shared.read_solvable(file, out, budget)
    reading = time.perf_counter() - began
    keeps_scenario = out is not None and out.suffix.lower() == ".spdm"
    if out:
        shared.check_output(out, None if keeps_scenario else file)
    if keeps_scenario and not scenario:
        raise InputError(f"{out}: only a scenario can be saved as .spdm. Name a .json file.")
    if scenario:
        from spdm_core.analysis.metrics.impact import chosen_minutes, impact_of
        from spdm_core.scenario.model.frames import FramePacker
        from spdm_core.scenario.model.outcome import Outcome
        from spdm_core.scenario.storage.scenario_file import work_bytes
    keeper = FramePacker(scenario) if scenario and keeps_scenario else None

    def show(progress: "spdm.Progress") -> None:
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
        spdm.write_result(result, out)
    if scenario:
        impact = impact_of(Outcome(scenario, result))
        notes = impact.headline(), impact.times_note(), impact.within_note(chosen_minutes(scenario))
        echo("\n".join(filter(None, (*notes, spdm.floor_note(scenario, result)))))
    echo(_summary(problem, result, spdm.evaluate(problem).objective, reading))


def _summary(
    problem: "spdm.Problem", result: "spdm.Result", unrepaired: float, reading: float
) -> str:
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
    rows.append(("Stopped", shared.STOP_REASONS.get(result.stop_reason, result.stop_reason)))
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
    return shared.summary(title, rows, 26)
