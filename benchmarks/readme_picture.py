"""Records the README's picture on the workbench: python -m benchmarks.readme_picture."""

import io
import tempfile
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
from PIL import Image

from benchmarks import common
from spdm_core.scenario.examples import EXAMPLES
from tests.support.browser import Server, Visitor, chromium

_WINDOW = 1340, 760
_EM_PICTURES = 36
_FRAME_MS, _PAUSE_MS = 150, 2400


def pictures(user: Visitor) -> Iterator[tuple[Image.Image, int]]:
    """Yield who is cut off, EM from its first frame to its last, the plan, and who it reaches.

    Each picture comes with how long it stays, in milliseconds.
    """

    def picture() -> Image.Image:
        user.page.mouse.move(0, 0)
        user.page.wait_for_timeout(150)
        shot = Image.open(io.BytesIO(user.page.screenshot())).convert("RGB")
        return shot.crop((round(sidebar["width"]), 50, *_WINDOW))

    user.map.wait_for()
    user.settle()
    sidebar = user.page.get_by_test_id("stSidebar").bounding_box()
    assert sidebar
    yield picture(), _PAUSE_MS
    user.press("Run")
    user.sees("Score ")
    user.wait_for_whole_run()
    user.settle()
    # Most is decided early, so the pictures lie closest together there.
    last = user.scene("scene.view.curve.total")
    iterations = (1 + (last - 1) * np.linspace(0, 1, _EM_PICTURES) ** 2.5).tolist()
    for iteration in iterations:
        user.map.evaluate("(root, iteration) => root.widget.showIteration(iteration)", iteration)
        yield picture(), _PAUSE_MS // 2 if iteration == iterations[-1] else _FRAME_MS
    for button in ("Refined plan", "Change"):
        user.press(button)
        yield picture(), _PAUSE_MS


def main() -> None:
    link = urlencode(EXAMPLES["porto-alegre"].link)
    with tempfile.TemporaryDirectory() as name, chromium() as browser, Server(Path(name)) as server:
        user = Visitor(browser, f"{server.url}/?{link}", size=_WINDOW)
        frames, durations = zip(*pictures(user), strict=True)
    path = common.ROOT / "docs/images/story.webp"
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=durations, quality=85)


if __name__ == "__main__":
    main()
