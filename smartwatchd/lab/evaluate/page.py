"""The evaluation as a page: trade-off curves, lead times, calibration and the tables."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, PercentFormatter

from smartwatchd.lab import page
from smartwatchd.lab.evaluate import tables
from smartwatchd.lab.evaluate.tally import LEVEL_RULES, Tally

_PEERS = ("smartd", "Scrutiny", "any counter")
_MARKERS = "o^sDvP"
_LEAST_ALARMS, _MOST_ALARMS = 0.1, 20
_LEAD_RULES = (*LEVEL_RULES, "smartd")
_DASHES = ("-", "--", "-.", ":")  # so that lines which coincide all show


def trade_off_chart(tally: Tally, summary: dict[str, Any]) -> Figure:
    """The rules are named in the legend: on a small fleet their points can lie on one another."""
    figure, axes = page.chart(
        "false alarms per 100 drive-years", "failures caught a day or more ahead"
    )
    points = {name: _point(summary["rules"][name]) for name in (*LEVEL_RULES, *_PEERS)}
    most = max([_MOST_ALARMS, *(alarms for alarms, _ in points.values())])
    budgets = np.geomspace(_LEAST_ALARMS, most, 90)
    for name, peaks in tally.rankings.items():
        width = 2.4 if name == "risk_30d" else 1.1
        axes.plot(budgets, [peaks.caught_at(budget) for budget in budgets], label=name, lw=width)
    for (name, (alarms, caught)), marker in zip(points.items(), _MARKERS, strict=True):
        label = _point_label(name, alarms)
        fill = "black" if name in LEVEL_RULES else "none"
        place = max(alarms, _LEAST_ALARMS), caught  # a log axis has no zero
        axes.plot(*place, marker, ms=8, mec="black", mfc=fill, label=label, clip_on=False)
    axes.set(xscale="log", xlim=(_LEAST_ALARMS, 1.2 * most), ylim=(0, None))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if most < 200 else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    _legend_beside(axes)
    return figure


def _point(rule: dict[str, Any]) -> tuple[float, float]:
    return rule["false_alarms_per_100_drive_years"]["value"] or 0, rule["caught"]["value"] or 0


def _point_label(name: str, alarms: float) -> str:
    """To have seen none, perhaps in a few drive-years, is not to know that the rate is low."""
    if alarms == 0:
        return f"{name} (no false alarm seen)"
    return name if alarms >= _LEAST_ALARMS else f"{name} (under {_LEAST_ALARMS})"


def _legend_beside(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)


def _lead_chart(tally: Tally) -> Figure:
    figure, axes = page.chart("days of notice, at least", "share of all failures")
    days = np.arange(1, 31)
    for name, dashes in zip(_LEAD_RULES, _DASHES, strict=True):
        lead = tally.rules[name].lead[tally.failed]
        axes.plot(days, [(lead >= day).mean() for day in days], label=name, ls=dashes)
    axes.set(ylim=(0, None))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    _legend_beside(axes)
    return figure


def calibration_chart(bands: list[dict[str, float]]) -> Figure:
    """A log axis has no zero, so the bands without a failure are marked at its foot."""
    figure, axes = page.chart("predicted risk", "observed failures within 30 days", (6.5, 4.5))
    axes.plot([5e-4, 1], [5e-4, 1], color="grey", ls="--", label="perfect")
    observed = [band["observed"] or np.nan for band in bands]
    axes.plot([band["predicted"] for band in bands], observed, "o-", label="risk_30d")
    if unmet := [band["predicted"] for band in bands if not band["observed"]]:
        foot = axes.get_xaxis_transform()
        axes.plot(unmet, [0] * len(unmet), "v", transform=foot, clip_on=False, label="none failed")
    axes.set(xscale="log", yscale="log")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    _legend_beside(axes)
    return figure


def _charts(tally: Tally, summary: dict[str, Any]) -> list[str]:
    if not (tally.failed.any() and tally.years.any()):
        return [
            page.paragraph("No charts: they need failures, and healthy drives seen for 30 days.")
        ]
    charts = {
        "Failures caught against false alarms": trade_off_chart(tally, summary),
        "Lead time": _lead_chart(tally),
    }
    if bands := summary["calibration"]["bands"]:
        charts["Calibration"] = calibration_chart(bands)
    return [page.heading(title) + page.picture(chart, title) for title, chart in charts.items()]


def evaluation_page(tally: Tally, summary: dict[str, Any]) -> str:
    method = (
        "A failure is caught by an alarm from 30 days to 1 day before it. A false alarm is a drive "
        "that never failed, yet had an alarm at least 30 days before its last row."
    )
    texts = (
        f"{tables.extent(summary)}. {tables.LEGEND}",
        method,
        tables.THIN_LEGEND,
        *summary["notes"],
    )
    parts = [*map(page.paragraph, texts), *_charts(tally, summary)]
    for table in tables.all_tables(summary):
        parts += [page.heading(table.title), page.table(table.headers, table.rows)]
    return page.document("smartwatchd evaluation", parts)
