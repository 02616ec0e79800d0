"""The paper's two M-steps: python -m benchmarks.speed."""

from benchmarks import common
from spdm_core import EMSettings, solve
from spdm_core.solver.solving import compile_kernels


def m_steps() -> None:
    problem = common.reference_problem("grid20-b04")

    def run(**settings: object) -> float:
        return solve(problem, method="em", em=EMSettings(**settings)).seconds

    newton, messages = (
        run(iterations=100, penalty_weight=0, m_step=m) for m in ("newton", "messages")
    )
    rows = [
        ["Message passing, first 100 iterations", f"{messages:.1f} s"],
        ["Newton, first 100 iterations", f"{newton:.2f} s, {messages / newton:.0f}× faster"],
        [
            "Newton, all 1,300 iterations (median of 3)",
            f"{sorted(run() for _ in range(3))[1]:.1f} s",
        ],
    ]
    common.print_table("The M-steps on `grid20-b04`", ["Run", "Time"], rows)


if __name__ == "__main__":
    compile_kernels()
    m_steps()
