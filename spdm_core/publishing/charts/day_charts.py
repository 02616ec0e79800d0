"""The Gantt chart and the recovery curve, which a page and a printed report share."""

import math

import numpy as np
from markupsafe import Markup

from spdm_core.analysis.programme.packages import packages_of
from spdm_core.analysis.programme.programme import Programme, Variant
from spdm_core.publishing.charts.tables import bar, bar_table
from spdm_core.publishing.resources.svg import element
from spdm_core.wording import counted

GANTT_NOTE = "Each bar runs from a package's first work to its last."
_CURVE_POINTS = 300


def _ticks(end: float, most: int) -> dict[str, float]:
    """Return round numbers from 0, as text, with their shares of the way to `end`."""
    power = 10.0 ** math.floor(math.log10(end / most))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= end / most)
    return {f"{step * n:,.10g}": step * n / end for n in range(int(end / step) + 1)}


def gantt_chart(programme: Programme) -> str:
    """One row a package, with one bar from its first work to its last."""
    end, jobs, rows = programme.schedule.last_day or 1, programme.jobs, []
    for package in packages_of(programme.outcome):
        own, number, name = jobs.loc[package.roads], package.number, package.name
        label = element("span", str(number), class_="badge") + element("span", name, title=name)
        when = f"{programme.span(package.roads)}, {counted(own['crew'].nunique(), 'crew')}"
        rows.append((label, bar(own["start"].min() / end, own["end"].max() / end), when))
    ticks = (element("u", day, style=f"left: {at:.2%}") for day, at in _ticks(end, 5).items())
    return bar_table(("Package", Markup().join(ticks), "When"), rows)


def recovery_chart(programme: Programme) -> str:
    """Draw who is still cut off on each day; or if the works reconnect nobody, the average trip.

    Places are in percent, so the chart fills any box, and its letters keep their size.
    """
    best, scenario = programme.best, programme.outcome.scenario
    variants = {kind: own for kind, own in programme.variants.items() if kind != "free"}
    end = 1.03 * max(variant.schedule.last_day for _, variant in variants.values()) or 1
    top = 1.05 * best.recovery_metric.max() or 1
    milestone = min(best.milestone, best.schedule.last_day) / end

    def steps(variant: Variant) -> str:
        days, kept = variant.curve.days, np.arange(len(variant.curve.days))
        if len(days) > _CURVE_POINTS:
            kept = np.unique(np.searchsorted(days, np.linspace(0, end, _CURVE_POINTS), "right") - 1)
        xs, ys = 100 * days[kept] / end, 100 - 100 * variant.recovery_metric[kept] / top
        moves = "".join(f"H{x:.2f}V{y:.2f}" for x, y in zip(xs, ys, strict=True))
        return f"M0 {ys[0]:.2f}{moves}H100"

    def label(words: str, x: float, y: float, kind: str) -> Markup:
        return element("text", words, x=f"{x:.2%}", y=f"{1 - y:.2%}", class_=kind)

    levels = _ticks(top if best.reconnects else top / scenario.network.time_unit, 5)
    paths = {
        "grid": "".join(f"M0 {100 - 100 * at:.2f}H100" for at in levels.values()),
        "area": f"{steps(best)}V100H0z",
        "milestone": f"M{100 * milestone:.2f} 0V100",
        **{kind: steps(variant) for kind, (_, variant) in reversed(variants.items())},
    }
    lines = (element("path", d=path, class_=kind) for kind, path in paths.items())
    plot = (
        element("svg", *lines, viewBox="0 0 100 100", preserveAspectRatio="none"),
        *(label(words, 0, at, "level") for words, at in levels.items() if at),
        *(
            label(f"{day} day{'s' * (day != '1')}" if at else "Start", at, 0, "day")
            for day, at in _ticks(end, 6).items()
            if at < 0.97
        ),
        label(f"Day {best.milestone:,}", milestone, 1, "mark late" if milestone > 0.75 else "mark"),
    )
    subject = f"{scenario.trips.unit.capitalize()} still cut off"
    if not best.reconnects:
        subject = "Average trip" if scenario.network.is_abstract else "Average trip in minutes"
        subject += ", with a route" if best.curve.cut_off[0] else ""
    keys = (element("span", name, class_=f"key {kind}") for kind, (name, _) in variants.items())
    return element(
        "figure",
        element("figcaption", element("strong", subject), *keys),
        element("div", element("svg", *plot, role="img", aria_label=f"{subject}, day by day")),
        class_="recovery",
    )
