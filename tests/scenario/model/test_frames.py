import numpy as np
import pytest

from spdm_core import EMSettings, solve
from spdm_core.problem.recording import EvenSample
from spdm_core.scenario.model.frames import FramePacker
from spdm_core.scenario.storage.scenario_parts import frame_fields, frame_from
from spdm_core.teaching.towns import bridge_town


def test_a_frame_keeps_the_moment_before_its_m_step_and_who_asked():
    town = bridge_town(4.5)
    packer = FramePacker(town)
    result = solve(town.problem, method="tight-em", em=EMSettings(iterations=8), on_frame=packer)
    earlier, frame = packer.frames[2:4]
    assert frame.before.tolist() == earlier.y.tolist() != frame.y.tolist()
    _, bids, charges = frame.bids.T
    assert np.array_equal(bids > charges, frame.y[:, 1] > frame.before[:, 1])
    askers = [set(row) - {-1} for row in frame.askers(town).tolist()]
    assert askers == [{0}, {0, 1}, {1}]
    saved = frame_from(frame_fields(frame), town, result)
    assert all(map(np.array_equal, saved, frame))


@pytest.mark.parametrize("count", [10, 34, 35, 36, 100, 600])
def test_expecting_a_count_keeps_the_same_items_and_makes_no_others(count):
    plain, told = (EvenSample(lambda _: 1, 1000, 16, first=5) for _ in range(2))
    told.expect(count)
    made = []
    for number in range(count):
        plain.add(lambda number=number: number)
        told.add(lambda number=number: made.append(number) or number)
    assert told.items == plain.items == made
