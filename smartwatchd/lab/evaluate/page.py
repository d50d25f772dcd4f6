"""The evaluation as a page: trade-off curves, lead times, calibration and the tables."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from smartwatchd.lab import page
from smartwatchd.lab.evaluate import tables
from smartwatchd.lab.evaluate.tally import LEVEL_RULES, Tally

_PEERS = ("smartd", "Scrutiny", "any counter")
_LABEL_PLACES = {
    "watch or worse": ((-4, -16), "left"),
    "smartd": ((0, -15), "center"),
    "any counter": ((7, 0), "left"),
}
_LEAD_RULES = (*LEVEL_RULES, "smartd")


def trade_off_chart(tally: Tally, summary: dict[str, Any]) -> Figure:
    figure, axes = page.chart(
        "false alarms per 100 drive-years", "failures caught a day or more ahead"
    )
    budgets = np.geomspace(0.1, 20, 90)
    for name, peaks in tally.rankings.items():
        width = 2.4 if name == "risk_30d" else 1.1
        axes.plot(budgets, [peaks.caught_at(budget) for budget in budgets], label=name, lw=width)
    for name in (*LEVEL_RULES, *_PEERS):
        rule, ours = summary["rules"][name], name in LEVEL_RULES
        point = rule["false_alarms_per_100_drive_years"]["value"], rule["caught"]["value"]
        if all(point):
            axes.plot(*point, "o" if ours else "s", color="black" if ours else "grey")
            offset, side = _LABEL_PLACES.get(name, ((-5, 6), "right"))
            axes.annotate(name, point, xytext=offset, textcoords="offset points", ha=side)
    axes.set(xscale="log", xlim=(0.1, 38), ylim=(0, None))
    axes.set_xticks([0.1, 0.2, 0.5, 1, 2, 5, 10, 20])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.legend(loc="lower right", frameon=False)
    return figure


def _lead_chart(tally: Tally) -> Figure:
    figure, axes = page.chart("days of notice, at least", "share of all failures")
    days = np.arange(1, 31)
    for name in _LEAD_RULES:
        lead = tally.rules[name].lead[tally.failed]
        axes.plot(days, [(lead >= day).mean() for day in days], label=name)
    axes.set(ylim=(0, None))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.legend(frameon=False, ncols=4, loc="lower left")
    return figure


def _calibration_chart(bands: list[dict[str, float]]) -> Figure:
    figure, axes = page.chart("predicted risk", "observed failures within 30 days", (5.5, 4.5))
    axes.plot([5e-4, 1], [5e-4, 1], color="grey", ls="--", label="perfect")
    axes.plot(
        [b["predicted"] for b in bands], [b["observed"] for b in bands], "o-", label="risk_30d"
    )
    axes.set(xscale="log", yscale="log")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    axes.legend(frameon=False)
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
        charts["Calibration"] = _calibration_chart(bands)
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
