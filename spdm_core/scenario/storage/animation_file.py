"""A run's frames as a part of a saved file."""

from base64 import b64encode
from typing import Any

import numpy as np
from pydantic import Base64Bytes, BaseModel

from spdm_core.problem.problem_file import Index
from spdm_core.problem.result import Result
from spdm_core.scenario.model.frames import PackedFrame
from spdm_core.scenario.model.scenario import Scenario
from spdm_core.scenario.storage.parts import checked, require

_FRAME_TYPES = {
    "trips": "<u4",
    "starts": "<u4",
    "edges": "<u4",
    "x": "<u2",
    "y": "<u2",
    "shares": "<u2",
    "before": "<u2",
    "bids": "<f4",
}


class _FramePart(BaseModel):
    iteration: Index
    trips: Base64Bytes
    starts: Base64Bytes
    edges: Base64Bytes
    x: Base64Bytes
    y: Base64Bytes
    shares: Base64Bytes = b""
    before: Base64Bytes = b""
    bids: Base64Bytes = b""


def frame_fields(frame: PackedFrame) -> dict[str, Any]:
    packed = {n: getattr(frame, n).astype(kind).tobytes() for n, kind in _FRAME_TYPES.items()}
    texts = {name: b64encode(data).decode() for name, data in packed.items()}
    return {"iteration": frame.iteration, **texts}


def frame_from(fields: Any, scenario: Scenario, result: Result) -> PackedFrame:
    part = checked(fields, _FramePart, "animation")
    place, arrays = f"animation (iteration {part.iteration})", []
    trip_count, edge_count = len(scenario.trips), len(scenario.network.edges.tails)
    for name, kind in _FRAME_TYPES.items():
        require(len(getattr(part, name)) % int(kind[-1]) == 0, place, "is cut short")
        arrays.append(np.frombuffer(getattr(part, name), kind))
    trips, starts, edges, x, y, shares, before, bids = arrays
    shape = len(scenario.damaged), scenario.costs.shape[1]
    fits = (
        len(starts) == len(trips) + 1
        and (starts[0], starts[-1], len(x), len(y))
        == (0, len(edges), len(edges), shape[0] * shape[1])
        and (starts[1:] >= starts[:-1]).all()
        and (edges < edge_count).all()
        and (trips < trip_count).all()
        and len(shares) == (0 if len(trips) == trip_count else edge_count)
        and (len(before), len(bids)) in ((0, 0), (len(y), 3 * shape[0]))
        and np.isfinite(bids).all()
        and 1 <= part.iteration <= len(result.history.get("entropy", ()))
    )
    require(fits, place, "does not fit the scenario")
    frame = PackedFrame(part.iteration, *arrays)
    before, bids = before.reshape(-1, shape[1]), bids.reshape(-1, 3)
    return frame._replace(y=y.reshape(shape), before=before, bids=bids)
