"""The dashboard's map and player as a piece of HTML that needs no server."""

import gzip
import hashlib
import json
from base64 import b64encode

import numpy as np

from spdm_core.analysis.metrics.access_cells import cells_of
from spdm_core.analysis.metrics.weak_points import weak_points_of
from spdm_core.analysis.narrative.streets import streets_of
from spdm_core.analysis.programme.programme import Programme
from spdm_core.analysis.studies.budget_stops import Stops
from spdm_core.publishing.resources.assets import asset_text, linked_modules
from spdm_core.publishing.web_map.map_view import outcome_view, scenario_view
from spdm_core.publishing.web_map.payloads import View, message_for
from spdm_core.publishing.web_map.plan_view import weak_view, works_view
from spdm_core.publishing.web_map.questions_view import budgets_view, streets_view
from spdm_core.scenario.model.outcome import Outcome

# About how many values of x the frames may hold in all, so that the file can be mailed.
_MOST_VALUES = 1_500_000
_FEWEST_FRAMES = 12


def security_policy() -> str:
    """Return what lets a page run the map's own script and no other, and fetch nothing."""
    digest = b64encode(hashlib.sha256(_script().encode()).digest()).decode()
    return (
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
        f"script-src 'sha256-{digest}' blob:"
    )


def plan_map(outcome: Outcome, programme: Programme | None, height: str, stops: Stops) -> str:
    """Return a plan's map with its run, its packages, its days and every answer."""
    scenario = outcome.scenario
    view = scenario_view(scenario, height=height) | outcome_view(outcome, None)
    view |= works_view(outcome, programme) | {
        "lens": "change" if cells_of(scenario).radius else "access"
    }
    streets = sorted({int(roads[0]) for roads in streets_of(scenario.network)})
    view |= budgets_view(outcome, stops) | streets_view(programme or outcome, streets, stops)
    view |= weak_view(weak_points_of(outcome, True))
    return live_map(view, len(scenario.network.edges.tails))


def live_map(view: View, edges: int) -> str:
    """Return markup and a script that draw `view`, which is of a network with so many `edges`."""
    frames, most = view["frames"], max(_FEWEST_FRAMES, _MOST_VALUES // max(edges, 1))
    kept = np.linspace(0, len(frames) - 1, min(len(frames), most)).round().astype(int)
    message, _ = message_for(view | {"frames": [frames[index] for index in kept]}, set())
    content = {
        "markup": f"<style>{asset_text('map/map.css')}</style>{asset_text('map/map.html')}",
        "sources": linked_modules("map/widget.js"),
        "message": message | {"seen": 0, "region": None},
    }
    # Base64 also keeps users' text from ever being read as markup.
    data = b64encode(gzip.compress(json.dumps(content).encode(), 5, mtime=0)).decode()
    return f'<div class="live-map" data-content="{data}"></div><script>{_script()}</script>'


def _script() -> str:
    return asset_text("module_loader.js") + asset_text("map/standalone.js")
