"""spdm sweep."""

from pathlib import Path
from typing import Annotated

from spdm_core.cli import shared
from spdm_core.cli.shared import Count, Text, about, warn
from spdm_core.cli.terminal import doing, echo, say
from spdm_core.errors import InputError
from spdm_core.wording import counted


def sweep(
    file: shared.SolvableFile,
    budgets: Annotated[str, about("Amounts or percentages, such as 1000,2000,10%.")],
    out: Annotated[Path, about("The CSV file. Runs that it already holds are kept.")],
    draws: Annotated[int, about("Solve this many draws of a scenario's damage.", least=0)] = 0,
    scheduler: Annotated[Text, about("A Dask scheduler's address.")] = None,
    workers: Annotated[Count, about("Local processes; or one for two cores.", least=1)] = None,
    method: shared.Method = "auto",
    time_limit: shared.TimeLimit = None,
    seed: shared.Seed = 0,
    one_plan: Annotated[
        bool, about("Make one plan for all --draws, and try it on fresh ones.", "--one-plan")
    ] = False,
) -> None:
    """Solve a file at many budgets. Repeat the command to resume it."""
    from spdm_core.analysis.studies import sweep as sweeping
    from spdm_core.analysis.studies.uncertainty import check_doubtable
    from spdm_core.problem.problem import Problem, cost_of_everything
    from spdm_core.reading.json_files import parse_json, saved_bytes
    from spdm_core.reading.source import naming
    from spdm_core.runtime.compiled import core_count
    from spdm_core.scenario.storage.scenario_file import file_names_in
    from spdm_core.solver.solving import check_settings

    check_settings(method, time_limit, seed)
    if one_plan and not draws:
        raise InputError("--one-plan is for draws of the damage. Add --draws 20.")
    shared.check_output(out, file)
    with naming(file):
        plan = sweeping.Sweep(saved_bytes(file), method, time_limit, seed, draws * one_plan)
        subject = sweeping.subject_of(plan.file)
        if draws and isinstance(subject, Problem):
            raise InputError("is a problem file, with no damage to draw. Use a .spdm scenario.")
        if draws and not isinstance(subject, Problem):
            check_doubtable(subject)
    if not isinstance(subject, Problem):
        shared.check_not_a_layer(out, file_names_in(parse_json(plan.file)))
        warn(subject.warnings)
    draws = 0 if one_plan else draws
    whole = cost_of_everything(subject if isinstance(subject, Problem) else subject.problem)
    amounts = dict.fromkeys(shared.amount(text, whole, "--budgets") for text in budgets.split(","))
    cases = [(budget, draw) for budget in amounts for draw in range(min(1, draws), draws + 1)]
    done = len(set(cases) & set(sweeping.finished_rows(plan, out)))
    workers = max(1, min(len(cases) - done, workers or core_count() // sweeping.CORES_A_RUN))
    doing(f"Solving: {done} of {len(cases)} done")
    with sweeping.executor_at(scheduler, workers, say) as executor, naming(file):
        for count, row in enumerate(sweeping.run_sweep(plan, cases, out, executor), done + 1):
            doing(f"Solving: {count} of {len(cases)} done")
            say("Budget {budget}, draw {draw}: {objective}".format_map(row))
    echo(f"{out} holds {counted(len(cases), 'run')}; {done} were there already.")
