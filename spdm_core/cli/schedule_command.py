"""spdm schedule."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import spdm_core as spdm
from spdm_core.cli import shared
from spdm_core.cli.shared import Count, Number, Texts, about, need, warn
from spdm_core.cli.terminal import doing, echo, interruptible
from spdm_core.errors import InputError
from spdm_core.wording import certified, counted


def schedule(
    file: shared.SolvableFile,
    crews: Annotated[int, about("How many crews work at once.")],
    horizon: Annotated[Number, about("The days that count; or 1.5 times the works' own.")] = None,
    plan: Annotated[
        Path | None, about("A result to carry out. With none, works are chosen.")
    ] = None,
    depot: Annotated[Texts, about("A node that crews set out from. Repeatable.")] = None,
    packages: Annotated[
        bool, about("Give crews time to move, as the report does.", "--packages")
    ] = False,
    setup_days: Annotated[Number, about("With --packages, the days that a move costs.")] = None,
    budget: shared.Budget = None,
    time_limit: Annotated[
        Number, about("Seconds for the search, without reading, compiling or --packages.")
    ] = None,
    work_limit: Annotated[
        Count, about("Units of work, about 1,000 a second: 2500, or with --plan 1600.")
    ] = None,
    seed: shared.Seed = 0,
    out: Annotated[Path | None, about("A schedule file.")] = None,
) -> None:
    """Give each repair a crew and its days. Ctrl-C keeps the best schedule so far."""
    from spdm_core.analysis.programme.programme import package_numbers, with_moves
    from spdm_core.problem.evaluation import checked_plan
    from spdm_core.reading.source import naming
    from spdm_core.scenario.model.outcome import own_plan
    from spdm_core.scheduling import scheduler
    from spdm_core.scheduling.model.works import check_crews
    from spdm_core.scheduling.stretches import check_packages
    from spdm_core.solver.floor.cover import Cover
    from spdm_core.solver.solving import check_settings

    check_settings("auto", time_limit, seed)
    scheduler.check_work_limit(work_limit)
    check_crews(crews, horizon)
    if out:
        shared.check_output(out, file, plan)
    problem, scenario, _ = shared.read_solvable(file, out, budget)
    with naming(file):
        problem = _with_days(problem, scenario, depot or [])
    actions = None
    if plan:
        result = spdm.read_result(plan)
        with naming(plan):
            actions = checked_plan(problem, result.actions)
    numbers = None
    if packages:
        if scenario is None or actions is None:
            raise InputError("--packages needs a .spdm scenario, and its result as --plan.")
        numbers = package_numbers(own_plan(scenario, actions))
        setup_days = scenario.crews.setup_days if setup_days is None else setup_days
        check_packages(problem, numbers, setup_days)
    need(
        packages or setup_days is None,
        "--setup-days is for moves between packages. Add --packages.",
    )

    doing("Preparing the scheduler")
    with naming(file):

        def show(progress: "spdm.Progress") -> None:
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
        warn(["These works fall short of the floor. Raise the budget, or lower the floor."])
    if out:
        spdm.write_schedule(found, out)
    echo(_summary(problem, scenario, found, usual))


def _with_days(
    problem: "spdm.Problem", scenario: "spdm.Scenario | None", depots: list[str]
) -> "spdm.Problem":
    """A scenario's nodes go by their ids, and a problem's by their index."""
    import numpy as np

    from spdm_core.analysis.narrative.traffic_notes import SCHEDULE_NOTE
    from spdm_core.problem.traffic import free_flow

    names = scenario.network.node_ids if scenario else list(map(str, range(len(problem.nodes))))
    if unknown := set(depots) - set(names):
        raise InputError(f"has no node {min(unknown)!r}. Give --depot one of its nodes.")
    nodes = np.array([names.index(depot) for depot in depots], np.int64)
    warn([] if problem.capacities is None else [SCHEDULE_NOTE])
    if scenario:
        return spdm.problem_with_days(scenario, depots=nodes)
    return free_flow(replace(problem, depots=nodes) if depots else problem)


def _summary(
    problem: "spdm.Problem",
    scenario: "spdm.Scenario | None",
    found: "spdm.Schedule",
    usual: "spdm.Schedule | None",
) -> str:
    people = scenario.trips.head_counts if scenario else None
    curve = spdm.recovery(problem, found, people=people, penalty=False)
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
        ("Stopped", shared.STOP_REASONS.get(found.stop_reason, found.stop_reason)),
    ]
    if usual:
        rows.insert(0, ("Same works, main roads first", f"{usual.objective:,.2f}"))
    title = f"Objective, summed over {found.horizon:,g} days"
    return "\n".join([*lines, shared.summary(title, rows, 30)])
