"""spdm schedule."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from spdm_core.cli.shared import (
    Budget,
    Seed,
    SolvableFile,
    amount,
    check_output,
    read_solvable,
    warn,
)
from spdm_core.cli.terminal import doing, echo, interruptible
from spdm_core.errors import InputError
from spdm_core.wording import certified, counted

if TYPE_CHECKING:
    from spdm_core.arrays import Ints
    from spdm_core.problem.problem import Problem
    from spdm_core.problem.progress import Progress
    from spdm_core.scenario.model.scenario import Scenario
    from spdm_core.scheduling.model.schedule import Schedule

_STOP_REASONS = {"gap": "the gap is small", "time_limit": "time limit", "work_limit": "work limit"}


def schedule(
    file: SolvableFile,
    crews: Annotated[int, typer.Option(help="How many crews work at once.")],
    horizon: Annotated[
        float | None,
        typer.Option(help="The days that count. By default 1.5 times what the works would take."),
    ] = None,
    plan: Annotated[
        Path | None,
        typer.Option(help="A result, whose works are all done. Without one they are chosen too."),
    ] = None,
    depot: Annotated[
        list[str] | None,
        typer.Option(help="A node that crews set out from, in place of the file's. Repeatable."),
    ] = None,
    packages: Annotated[
        bool,
        typer.Option(
            "--packages", help="Give crews time to move between packages, as the report does."
        ),
    ] = False,
    setup_days: Annotated[
        float | None,
        typer.Option(help="With --packages, the days that a move costs, in place of the file's."),
    ] = None,
    budget: Budget = None,
    time_limit: Annotated[
        float | None,
        typer.Option(help="Seconds for the search, without reading, compiling or --packages."),
    ] = None,
    work_limit: Annotated[
        int | None,
        typer.Option(help="Units of work, about 1,000 a second: 2500, or with --plan 1600."),
    ] = None,
    seed: Seed = 0,
    out: Annotated[Path | None, typer.Option(help="A schedule file.")] = None,
) -> None:
    """Give each repair a crew and its days. Ctrl-C keeps the best schedule so far."""
    from spdm_core.analysis.programme.programme import package_numbers, with_moves
    from spdm_core.problem.evaluation import checked_plan
    from spdm_core.problem.problem import cost_of_everything
    from spdm_core.reading.source import naming
    from spdm_core.scenario.model.outcome import own_plan
    from spdm_core.scenario.model.scenario import Scenario
    from spdm_core.scenario.storage.scenario_file import read_result
    from spdm_core.scenario.storage.work import Work
    from spdm_core.scheduling import scheduler
    from spdm_core.scheduling.model.schedule import write_schedule
    from spdm_core.scheduling.model.works import check_crews
    from spdm_core.scheduling.stretches import check_packages
    from spdm_core.solver.floor.cover import Cover
    from spdm_core.solver.solving import check_settings

    check_settings("auto", time_limit, seed)
    scheduler.check_work_limit(work_limit)
    check_crews(crews, horizon)
    if out:
        check_output(out, file, plan)
    read = read_solvable(file, out)
    subject = read.scenario if isinstance(read, Work) else read
    with naming(file):
        problem = _with_days(subject, depot or [])
    if budget is not None:
        problem = replace(problem, budget=amount(budget, cost_of_everything(problem), "--budget"))
    scenario, actions = subject if isinstance(subject, Scenario) else None, None
    if plan:
        result = read_result(plan)
        with naming(plan):
            actions = checked_plan(problem, result.actions)
    numbers = None
    if packages:
        if scenario is None or actions is None:
            raise InputError("--packages needs a .spdm scenario, and its result as --plan.")
        numbers = package_numbers(own_plan(scenario, actions))
        setup_days = scenario.crews.setup_days if setup_days is None else setup_days
        check_packages(problem, numbers, setup_days)
    elif setup_days is not None:
        raise InputError("--setup-days is for moves between packages. Add --packages.")

    doing("Preparing the scheduler")
    with naming(file):

        def show(progress: "Progress") -> None:
            doing(f"Scheduling: best so far {progress.objective:,.1f}")

        scheduler.compile_schedule_kernels()
        with interruptible() as cancel:
            found = scheduler.schedule(
                problem,
                crews=crews,
                horizon=horizon,
                plan=actions,
                time_limit=time_limit,
                work_limit=work_limit,
                seed=seed,
                on_progress=show,
                cancel=cancel,
            )
        usual, works = None, found.actions(problem)
        classes = scenario.network.roads["highway"] if scenario else None
        # Where repairs close roads, that order may leave the crews no way to some of the works.
        with suppress(InputError):
            usual = scheduler.main_roads_first(
                problem, crews=crews, horizon=found.horizon, plan=works, classes=classes
            )
        if scenario and numbers is not None:
            heads = scenario.pooled.trips.head_counts
            both = with_moves(problem, found, usual or found, numbers, setup_days or 0.0, heads)
            found, usual = (variant.schedule for variant in both)
    if problem.floor and not plan and not Cover(problem).meets(works):
        warn(["These works break the floor. To keep it, solve first, and give that as --plan."])
    if out:
        write_schedule(found, out)
    echo(_summary(problem, scenario, found, usual))


def _with_days(subject: "Problem | Scenario", depots: list[str]) -> "Problem":
    """A scenario's nodes go by their ids, and a problem's by their index."""
    import numpy as np

    from spdm_core.analysis.narrative.traffic_notes import SCHEDULE_NOTE
    from spdm_core.problem.traffic import free_flow
    from spdm_core.scenario.model.durations import problem_with_days
    from spdm_core.scenario.model.scenario import Scenario

    def nodes_among(names: list[str]) -> "Ints":
        if unknown := set(depots) - set(names):
            raise InputError(f"has no node {min(unknown)!r}. Give --depot one of its nodes.")
        return np.array([names.index(depot) for depot in depots], np.int64)

    if (subject.problem if isinstance(subject, Scenario) else subject).capacities is not None:
        echo(f"Warning: {SCHEDULE_NOTE}")
    if isinstance(subject, Scenario):
        return problem_with_days(subject, depots=nodes_among(subject.network.node_ids))
    indices = [str(node) for node in range(len(subject.nodes))]
    return free_flow(replace(subject, depots=nodes_among(indices)) if depots else subject)


def _summary(
    problem: "Problem", scenario: "Scenario | None", found: "Schedule", usual: "Schedule | None"
) -> str:
    from spdm_core.scheduling.recovery import recovery

    people = scenario.trips.head_counts if scenario else None
    curve = recovery(problem, found, people=people, penalty=False)
    lines = [
        f"{counted(len(found.jobs), 'job')} for {counted(found.crews, 'crew')}; "
        f"the last ends on day {found.last_day:,.1f}."
    ]
    if curve.cut_off[0]:
        day = curve.day_reconnected(0.9)
        lines.append(
            f"{scenario.trips.unit.capitalize() if scenario else 'Demand'} cut off: from "
            f"{curve.cut_off[0]:,.0f} to {curve.cut_off[-1]:,.0f}."
            + ("" if day is None else f" Nine in ten are reconnected by day {day:,.1f}.")
        )
    rows = [
        ("Schedule", f"{found.objective:,.2f} after {found.seconds:.2f} s"),
        ("Lower bound", f"{found.lower_bound:,.2f} ({certified(found.gap)})"),
        ("Spent", f"{found.spent:,.2f} of {problem.budget:,.2f}"),
        ("Stopped", _STOP_REASONS.get(found.stop_reason, found.stop_reason)),
    ]
    if usual:
        rows.insert(0, ("Same works, main roads first", f"{usual.objective:,.2f}"))
    title = f"Objective, summed over {found.horizon:,g} days"
    return "\n".join([*lines, title, *(f"  {name:<30}{text}" for name, text in rows)])
