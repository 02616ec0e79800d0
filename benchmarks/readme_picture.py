"""Records the README's picture from Helsinki's story: python -m benchmarks.readme_picture."""

import io
import tempfile
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
from PIL import Image

from benchmarks import common
from spdm_ui.state.recipe import EXAMPLES
from tests.support.browser import Server, Visitor, chromium

# Each step shown: its title, how many pictures it takes, and how long the last stays, in ms.
STEPS = ("Who is cut off", 1, 2600), ("Deciding", 22, 900), ("The result", 12, 2600)
_FRAME_MS = 140
_POSE = """({widget}, share) => {
  widget.player.show(Math.round(share ** 2 * (widget.player.pictures.length - 1)));
  const swipe = widget.find(".swipe input");
  swipe.value = 0.8 - 0.6 * share;
  swipe.dispatchEvent(new Event("input"));
}"""


def pictures(user: Visitor) -> Iterator[tuple[Image.Image, int]]:
    for title, count, last_ms in STEPS:
        user.press(title)
        user.page.mouse.move(0, 0)
        for index, share in enumerate(np.linspace(0, 1, count).tolist(), start=1):
            user.map.evaluate(_POSE, share)
            user.page.wait_for_timeout(100)
            picture = Image.open(io.BytesIO(user.page.screenshot())).convert("RGB")
            yield picture, last_ms if index == count else _FRAME_MS


def main() -> None:
    link = urlencode(EXAMPLES["helsinki"].link | {"present": "1"})
    with tempfile.TemporaryDirectory() as name, chromium() as browser, Server(Path(name)) as server:
        user = Visitor(browser, f"{server.url}/?{link}", size=(1000, 650))
        user.wait_for_scene("scene.view.days && !scene.view.isPartial")
        frames, durations = zip(*pictures(user), strict=True)
    path = common.ROOT / "docs/images/story.webp"
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=durations, quality=85)


if __name__ == "__main__":
    main()
