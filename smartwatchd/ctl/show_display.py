"""A drive's view in the terminal: the verdict and what to do first, and the rest on request."""

import math
from collections.abc import Sequence
from typing import TypeVar

from rich.text import Text

from smartwatchd.common.dates import when
from smartwatchd.ctl.display import (
    coloured,
    console,
    print_heading,
    print_section,
    print_table,
    print_wrapped,
)
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.view import glance
from smartwatchd.view.attributes import Attribute
from smartwatchd.view.drive import DriveView
from smartwatchd.view.trends import TEMPERATURE, Trend

T = TypeVar("T")

_TREND_DAYS, _LATEST_ROWS = 60, 3
_BARS = "▁▂▃▄▅▆▇█"


def print_drive(view: DriveView, *, verbose: bool) -> None:
    drive = view.drive
    console().print(_title(drive), soft_wrap=True)
    for reason in drive.reasons:
        print_wrapped(reason, "  ", "    ")
    _print_steps(view)
    print()
    print_table(("", ""), list(view.facts.items()))
    if view.risk:
        print()
        print_wrapped(view.risk)
    print_section("Is this normal?", view.norms)
    _print_trends(view)
    if verbose:
        _print_statistics(view)
    _print_attributes(view, verbose)
    _print_logs(view, verbose)
    if not verbose:
        print("\nWith --verbose: the detectors, and every attribute and log entry.")


def _title(drive: DriveStatus) -> Text:
    name = Text.assemble((drive.id, "bold"), ": ")
    if not drive.drive_state.is_shown:
        return name + glance.badge(drive).word
    return name + coloured(drive.headline) + (f" ({drive.blindness})" if drive.blindness else "")


def _print_steps(view: DriveView) -> None:
    if view.steps:
        print_heading("What to do")
    for step in view.steps:
        print_wrapped(f"{step.text}:" if step.command else step.text, "  ", "    ")
        if step.command:
            print(f"    {step.command}")


def _print_trends(view: DriveView) -> None:
    daily, reading = view.daily, view.drive.reading
    if view.history_problem:
        print_section("Trends", [view.history_problem])
    if not (daily.times and reading):
        return
    day_of = dict(zip(daily.times_in_order(), daily.days, strict=True))
    days = range(max(daily.days[0], daily.days[-1] - _TREND_DAYS + 1), daily.days[-1] + 1)
    trends = daily.trends(min(time for time, day in day_of.items() if day in days))
    moving = [trend for trend in trends if not trend.stayed_at_zero]
    rows = [[t.title, t.spelled(t.values[0]), view.latest(t)] for t in moving]
    headers = ["Trend", ">first", ">last" if view.last_read_if_past else ">now"]
    used = sum(max(map(len, column)) + 2 for column in zip(headers, *rows, strict=True))
    for row, trend in zip(rows, moving, strict=True):
        by_day = dict(zip(map(day_of.get, trend.times), trend.values, strict=True))
        row.append(_sparkline(trend, [by_day.get(day) for day in days], console().width - used))
    print()
    if rows:
        print_table([*headers, _period(view, len(days))], rows)
    if zeros := [trend.title for trend in trends if trend.stayed_at_zero]:
        print_wrapped(f"At zero throughout: {', '.join(zeros)}.")


def _period(view: DriveView, days: int) -> str:
    if last_read := view.last_read_if_past:
        return f"until {when(last_read, '%Y-%m-%d')}"
    return f"last {days} days" if days > 1 else "today"


def _sparkline(trend: Trend, days: Sequence[float | None], room: int) -> str:
    """Where days must share a column, it has their highest value. A gap is a blank."""
    share = math.ceil(len(days) / max(room, 1))
    floor = min(trend.values) if trend.key == TEMPERATURE else 0
    reach = max(max(trend.values) - floor, trend.least_reach)
    bars = []
    for end in range(len(days), 0, -share):
        known = [value for value in days[max(end - share, 0) : end] if value is not None]
        height = (max(known) - floor) / reach * (len(_BARS) - 1) if known else None
        rounded = math.ceil if trend.is_counter else round  # one sector must show
        bars.append(" " if height is None else _BARS[min(rounded(height), len(_BARS) - 1)])
    return "".join(reversed(bars))


def _print_statistics(view: DriveView) -> None:
    if view.detectors:
        print()
        rows = [
            (
                f"{d.title} ({d.name})",
                f"{d.score:.1f}",
                f"{d.limit:.1f}",
                "alarm" if d.alarm else "quiet",
                d.asks,
            )
            for d in view.detectors
        ]
        print_table(("Detector", ">score", ">limit", "", "asks"), rows)
    if view.evidence:
        print()
        parts = [(row.words, f"{row.adds:.2f}", f"{row.share:.0%}") for row in view.evidence]
        print_table(("Evidence", ">adds", ">share"), parts)
    print(f"\nReadings stored: {view.drive.samples or 0:,}")


def _print_attributes(view: DriveView, verbose: bool) -> None:
    if not (rows := [row for row in view.attributes if verbose or row.flag]):
        return
    print_heading("Attributes" if verbose else "Attributes that stand out")
    scaled = any(row.id for row in rows)
    width = max(len(row.name) for row in rows)
    if scaled:
        print(f"  ID  {'NAME':{width}}  VALUE WORST LIMIT  RAW")
    for row in rows:
        print(_scaled_row(row, width) if scaled else f"  {row.name:{width}}  {row.raw}")
        print_wrapped(f"{row.meaning} ({row.flag})" if row.flag else row.meaning, " " * 8)
    if view.attributes_note:
        print_wrapped(view.attributes_note, "  ")


def _scaled_row(row: Attribute, width: int) -> str:
    scale = " ".join(f"{'-' if n is None else n:>5}" for n in (row.value, row.worst, row.threshold))
    return f" {row.id or '':>3}  {row.name:{width}}  {scale}  {row.raw}"


def _print_logs(view: DriveView, verbose: bool) -> None:
    def shown(rows: Sequence[T]) -> Sequence[T]:
        return rows if verbose else rows[:_LATEST_ROWS]

    tests = [
        ", ".join(
            filter(
                None,
                (f"{t.kind} test {t.result}", t.when, "" if t.result == "passed" else t.status),
            )
        )
        for t in shown(view.self_tests)
    ]
    print_section("Self-tests", tests or (["None is logged."] if view.drive.reading else []))
    errors = [
        f"error {e.number}{'' if e.hours is None else f', at {e.hours:,} power-on hours'}: {e.text}"
        for e in shown(view.errors)
    ]
    print_section("Error log", [view.error_summary, *errors] if view.drive.reading else [])
    print_section("What the host saw", [f"{when(t)}  {text}" for t, text in shown(view.host_log)])
    entries = [
        f"{when(entry.time)}  {': '.join(filter(None, (entry.level, entry.text)))}"
        for entry in shown(view.timeline)
    ]
    print_section("Alerts and acknowledgements", entries)
