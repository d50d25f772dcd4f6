"""The study as one page, with a chart wherever the data can bear one."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from smartwatchd.common.text import printable
from smartwatchd.fleet.study import tables
from smartwatchd.fleet.study.tables import Study
from smartwatchd.lab import page

_MOST_BARS = 12
_SPLITS = {"all": "after the first event", "by_age": "by age", "by_count": "by count"}
_METHOD = (
    "After Pinheiro, Weber and Barroso, Failure Trends in a Large Disk Drive Population (2007). "
    "Brackets, whiskers and bands are 95% intervals."
)


def _rate_chart(rows: Sequence[Study]) -> Figure:
    figure, axes = page.chart("annualised failure rate", "", (7, 0.8 + 0.3 * len(rows)))
    value, low, high = np.array([list(row["afr"].values()) for row in rows]).T
    places = np.arange(len(rows))
    axes.barh(places, value, 0.6, xerr=(value - low, high - value), color="#8fb4d9", capsize=3)
    axes.set_yticks(places, [printable(row["group"], 40) for row in rows])
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _draw_curves(axes: Axes, curves: Sequence[Study]) -> None:
    for index, curve in enumerate(curves):
        if curve["too_thin"]:
            continue
        day, value, low, high = np.array([list(point.values()) for point in curve["curve"]]).T
        axes.step(day, value, where="post", label=curve["group"], color=f"C{index}")
        axes.fill_between(day, low, high, step="post", alpha=0.15, color=f"C{index}", lw=0)
    if axes.lines:
        axes.legend(frameon=False, loc="lower right")
    else:
        axes.text(0.5, 0.5, tables.THIN, ha="center", transform=axes.transAxes)


def _survival_chart(name: str, splits: Study) -> Figure:
    figure = Figure(figsize=(10.5, 3.2), layout="constrained")
    figure.suptitle(f"Survival after {name}", x=0.01, ha="left")
    panels = figure.subplots(1, len(_SPLITS), sharex=True, sharey=True)
    for axes, (split, title) in zip(panels, _SPLITS.items(), strict=True):
        _draw_curves(axes, splits[split])
        axes.set(xlabel=f"days, {title}", ylim=(0, 1.02))
        axes.spines[["top", "right"]].set_visible(False)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(alpha=0.25)
    return figure


def _pictures(study: Study, section: tables.Section) -> Iterator[str]:
    if section.key.startswith("by_"):
        rows = [r for r in study[section.key] if not r["too_thin"] and r["group"] != "unknown"]
        if len(rows) > 1:
            yield page.picture(_rate_chart(rows[:_MOST_BARS]), section.title)
    elif section.key == "survival":
        for counter, signal in study["signals"].items():
            if not signal["survival"]["all"][0]["too_thin"]:
                name = tables.SIGNAL_NAMES[counter]
                chart = _survival_chart(name, signal["survival"])
                yield page.picture(chart, f"Survival after {name}")


def as_html(study: Study) -> str:
    parts = [page.paragraph(f"{study['data']}: {tables.extent(study)}."), page.paragraph(_METHOD)]
    for section in tables.sections(study):
        parts += [page.heading(section.title), page.paragraph(section.text)]
        parts += _pictures(study, section)
        if section.rows:
            parts.append(page.table(section.headers, section.rows))
    return page.document("Failure trends in this fleet", parts)
