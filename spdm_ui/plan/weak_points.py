"""The ten roads whose loss would hurt most."""

from spdm_core.analysis.metrics.weak_points import WeakPoints, weak_points_of
from spdm_core.scenario.model.outcome import Outcome
from spdm_ui.controls import text
from spdm_ui.controls.widgets import remembered, switch


def weak_points_panel(outcome: Outcome) -> WeakPoints:
    is_planned = switch(
        "When", {False: "Now", True: "With the plan"}, remembered("weak_with_plan", True)
    )
    weak = weak_points_of(outcome, bool(is_planned))
    text.say(weak.headline, "headline")
    text.table(weak.listing)
    text.say(weak.note, "quiet")
    return weak
