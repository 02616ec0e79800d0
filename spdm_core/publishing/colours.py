"""The colours of every map and chart.

Hues are Okabe and Ito's, and colours that stand side by side also differ in lightness, so that
they stay apart for colour-blind viewers. Damage is warm, travel is blue, repairs are neither.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Palette:
    paper: str
    ink: str
    muted: str
    road: str
    hazard: str
    damage: tuple[str, ...]  # slight to closed
    travel: tuple[str, ...]  # faint to full
    actions: tuple[str, ...]
    series: tuple[str, ...]

    def action(self, action: int) -> str:
        """Return the colour of a repair action, counted from 1."""
        return self.actions[(action - 1) % len(self.actions)]


LIGHT = Palette(
    paper="#f8f7f3",
    ink="#1c2530",
    muted="#5f6b78",
    road="#c9cbc9",
    hazard="#d55e00",
    damage=("#ecc987", "#eda55c", "#d9661a", "#8f2410"),
    travel=("#a9d4ee", "#56b4e9", "#0072b2", "#0a3f73"),
    actions=("#e48fc2", "#00805d", "#6a3d9a", "#b8b400", "#444444", "#62d6b4"),
    series=("#0072b2", "#d55e00", "#00805d", "#cc79a7", "#e69f00", "#5f6b78"),
)
DARK = Palette(
    paper="#141a22",
    ink="#e9edf2",
    muted="#9aa7b5",
    road="#3a4450",
    hazard="#f08a3c",
    damage=("#7a6436", "#b07a34", "#e0712a", "#ff6b4a"),
    travel=("#24496b", "#2b7fbd", "#56b4e9", "#c4e8ff"),
    actions=("#f7c1e1", "#12b386", "#a97bf0", "#f0e442", "#dddddd", "#8ff0d2"),
    series=("#56b4e9", "#f08a3c", "#12b386", "#f0a6d0", "#f0e442", "#9aa7b5"),
)
