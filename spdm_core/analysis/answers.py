"""A mayor's questions about a plan and its programme, answered in sentences."""

import numpy as np

from spdm_core import wording
from spdm_core.analysis.impact import impact_of, in_words
from spdm_core.scenario.outcome import Outcome


def change_of_plan(outcome: Outcome, other: Outcome) -> str:
    """Say what another plan for the same trips would change, comparing like with like."""
    now, then, parts = impact_of(outcome), impact_of(other), []
    if round(more := then.cut_off(then.after) - now.cut_off(now.after)):
        count = in_words(outcome.scenario.trips, abs(more))
        parts.append(
            f"leaves a further {count} cut off" if more > 0 else f"reconnects a further {count}"
        )
    both = np.isfinite(now.after) & np.isfinite(then.after)
    if abs(longer := then.mean(then.after, both) - now.mean(now.after, both)) >= 0.05:
        amount = wording.minutes(abs(longer)) if abs(longer) >= 60 else f"{abs(longer):.2g} s"
        whose = "" if both.all() else " of those with a route in both plans"
        parts.append(
            f"makes the average trip{whose} {amount} {'longer' if longer > 0 else 'shorter'}"
        )
    return (
        f"That {', and '.join(parts) or 'changes neither the number cut off nor the average trip'}."
    )
