"""Print drives: the table of `status` and `check`, and the page of `show`."""

import time
from collections.abc import Sequence

from rich.text import Text

from smartwatchd.common.text import printable
from smartwatchd.ctl.display import coloured, console, percent, print_table
from smartwatchd.detect.detectors.table import DETECTORS
from smartwatchd.detect.norms import count_norms, failure_rate
from smartwatchd.detect.recurrent import HEALTHY, LEVEL_DAYS, SPEEDS
from smartwatchd.detect.rules.counts import WORDS, words_for
from smartwatchd.drives.flash_counts import all_counts
from smartwatchd.drives.reading import Reading, State
from smartwatchd.drives.self_test_log import when_run
from smartwatchd.drives.wear import percent_used
from smartwatchd.tracking.advice import advice
from smartwatchd.tracking.clocks import DAY
from smartwatchd.tracking.evidence import Stored
from smartwatchd.tracking.host_findings import counted_in_words
from smartwatchd.tracking.status import DriveStatus

TREND_DAYS = 60
_BARS = "▁▂▃▄▅▆▇█"
_ROOM_FOR_REASONS = 45
_FAR_OFF_YEARS, _HOST_LOG_LINES = 10, 10
_TITLES = {kind.labels.name: kind.labels.title for kind in DETECTORS.values()}
_ASPECTS = {
    "present": "any at all",
    "count": "how many",
    "unseen": "may be recent",
    "growth_7": "growth in 7 days",
    "growth_30": "growth in 30 days",
    "days_7": "days with growth, of 7",
    "days_30": "days with growth, of 30",
}


def _risk(drive: DriveStatus) -> str:
    risk = drive.verdict.risk
    figure = percent(risk, 2 if risk and risk < 0.001 else 1 if risk and risk < 0.1 else 0)
    return f">{figure}" if drive.risk_is_understated else figure


def _state(drive: DriveStatus) -> str:
    marks = {"stale": drive.stale, "acked": drive.ack, "retired": drive.drive_state.retirement}
    return ", ".join([drive.state, *(word for word, holds in marks.items() if holds)])


def print_drives(drives: Sequence[DriveStatus], files: Sequence[str] | None = None) -> None:
    """On a narrow terminal the reasons go below the table, not beside it."""
    rows: list[list[str | Text]] = []
    for index, drive in enumerate(drives):
        celsius = drive.sample.temperature if drive.state == State.READ else None
        state = _state(drive)
        name = f"{drive.id} ({drive.name})" if drive.name else drive.id or "-"
        where = printable(files[index], 4096) if files else str(drive.address)
        temperature = "-" if celsius is None else f"{celsius} °C"
        rows.append([coloured(drive.headline), name, where, state, _risk(drive), temperature])
    headers = ["LEVEL", "DRIVE", "FILE" if files else "DEVICE", "STATE", ">RISK 30D", ">TEMP"]
    if any(drive.bay for drive in drives):
        headers.append("BAY")
        rows = [[*row, drive.bay or "-"] for row, drive in zip(rows, drives, strict=True)]
    reasons = ["; ".join(drive.reasons) for drive in drives]
    table_width = sum(max(map(len, column)) + 2 for column in zip(headers, *rows, strict=True))
    if console().width >= table_width + _ROOM_FOR_REASONS:
        print_table(
            [*headers, "WHY"], [[*row, why] for row, why in zip(rows, reasons, strict=True)]
        )
        return
    print_table(headers, rows)
    for row, why in zip(rows, reasons, strict=True):
        if why:
            console().print(Text.assemble("\n", (str(row[2]), "bold"), ": ", why))


def print_norms(drives: Sequence[DriveStatus], files: Sequence[str]) -> None:
    """For `check`, which has no page for each drive."""
    for drive, file in zip(drives, files, strict=True):
        _section(f"Is this normal? {printable(file, 4096)}", _norms(drive))


def _norms(drive: DriveStatus) -> list[str]:
    if (reading := drive.reading) is None:
        return []
    return [norm.text for norm in (*count_norms(reading), failure_rate(reading)) if norm]


def print_drive(drive: DriveStatus, days: Sequence[Stored]) -> None:
    console().print(Text.assemble((drive.id, "bold"), ": ", coloured(drive.headline)))
    print_table(("", ""), [(name, text) for name, text in _facts(drive).items() if text])
    _section("Why", drive.reasons)
    _section("Is this normal?", _norms(drive))
    if drive.verdict.detectors:
        print()
        rows = [
            (
                f"{_TITLES.get(d.name, d.name)} ({d.name})",
                f"{d.score:.1f}",
                f"{d.limit:.1f}",
                "alarm" if d.alarm else "quiet",
            )
            for d in drive.verdict.detectors
        ]
        print_table(("Detector", ">score", ">limit", ""), rows)
    _print_risk(drive)
    if drive.reading and days:
        _print_trends(drive.reading, days)
    log = drive.drive_state.host.log[-_HOST_LOG_LINES:]
    _section(
        "What the host saw",
        [f"{when(e.time)}  {counted_in_words(e.trouble, e.errors)}" for e in log],
    )
    _section("What to do", advice(drive))


def _section(title: str, lines: Sequence[str]) -> None:
    if lines:
        console().print(Text(f"\n{title}", "bold"))
        print("\n".join(f"  {line}" for line in lines))


def when(timestamp: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M", time.localtime(timestamp))


def _facts(drive: DriveStatus) -> dict[str, str | None]:
    reading, hours, ack = drive.reading, drive.sample.power_on_hours, drive.ack
    used = percent_used(reading) if reading else None
    size = f", {reading.capacity / 1e12:.2f} TB" if reading and reading.capacity else ""
    whole, last_read = drive.drive_state, drive.drive_state.sight.last_read
    last = f"; last read {when(last_read)}" if last_read else ""
    until = f", until {when(ack.until)}" if ack and ack.until else ""
    tests = (
        [(test.status, when_run(test, reading)) for test in reading.self_tests] if reading else []
    )
    last_test = ", ".join(filter(None, tests[0])) if tests else None
    return {
        "Drive": f"{whole.model or '?'}, serial {whole.serial or 'none'}, {drive.kind}{size}",
        "Where": drive.where,
        "Other paths": ", ".join(path.location for path in whole.where.paths[1:]),
        "Arrays": ", ".join(drive.arrays),
        "State": f"{drive.state}{last}; readings stored: {drive.samples or 0:,}",
        "Age": None if hours is None else f"{hours:,} hours powered ({hours / 8766:.1f} years)",
        "Wear": None if used is None else f"{used}% of rated endurance used",
        "Worn out": _wear_out(drive),
        "Self-test": "running" if reading and reading.self_test_running else last_test,
        "Acknowledged": when(ack.time) + until if ack else None,
        "Retired": when(whole.retirement.time) if whole.retirement else None,
        "Health level": _health(drive.verdict.health_level),
    }


def _wear_out(drive: DriveStatus) -> str | None:
    if drive.wear_out is None:
        return None
    if drive.wear_out[0] - drive.now > _FAR_OFF_YEARS * 365 * DAY:
        return f"not for over {_FAR_OFF_YEARS} years, at its pace so far"
    earliest, latest = (time.strftime("%Y-%m-%d", time.localtime(end)) for end in drive.wear_out)
    return f"between {earliest} and {latest}, at its pace so far, if it stays on"


def _health(level: int | None) -> str | None:
    if level is None or level == HEALTHY:
        return f"{level} of {HEALTHY}: healthy, so no migration is advised" if level else None
    left, speed = LEVEL_DAYS[level - 1], SPEEDS[level - 1]
    return f"{level} of {HEALTHY}: up to {left} days left; migrate {speed:.0%} of its data a day"


def _print_risk(drive: DriveStatus) -> None:
    verdict = drive.verdict
    if verdict.risk is not None:
        base = percent(verdict.base_risk, 2)
        then = ", when it was last read" if drive.blindness else ""
        print(f"\nRisk of failure within 30 days{then}: {_risk(drive)} ({base} with no damage)")
        if drive.risk_is_understated:
            print("That weighs its counts of damaged sectors alone, and not its other trouble.")
    if drive.reading and (total := sum(verdict.evidence.values())):
        rows = []
        for term, part in sorted(verdict.evidence.items(), key=lambda item: -item[1]):
            counter, aspect = term.split(".")
            name = f"{words_for(counter, drive.reading)}: {_ASPECTS[aspect]}"
            rows.append((name, f"{part:.2f}", percent(part / total, 0)))
        print_table(("Evidence", ">adds", ">share"), rows)


def _sparkline(values: Sequence[int | None], floor: int) -> str:
    """A gap is a blank."""
    span = max(value for value in values if value is not None) - floor or 1
    heights = (None if v is None else -((floor - v) * (len(_BARS) - 1) // span) for v in values)
    return "".join(" " if height is None else _BARS[height] for height in heights)


def _print_trends(reading: Reading, days: Sequence[Stored]) -> None:
    by_day = {stored.day: stored.sample for stored in days}
    span = range(max(days[0].day, days[-1].day - TREND_DAYS + 1), days[-1].day + 1)
    peaks = {stored.day: all_counts(reading, stored.peak or stored.sample) for stored in days}
    counters = [peaks.get(day, {}) for day in span]
    trends = {words_for(name, reading): [c.get(name) for c in counters] for name in WORDS}
    trends["temperature, °C"] = [by_day[day].temperature if day in by_day else None for day in span]
    today = {
        words_for(name, reading): count
        for name, count in all_counts(reading, reading.sample).items()
    }
    rows = []
    for name, values in trends.items():
        if known := [value for value in values if value is not None]:
            floor = min(known) if name.startswith("temperature") else 0
            rows.append(
                (
                    name,
                    f"{known[0]:,}",
                    f"{today.get(name, known[-1]):,}",
                    _sparkline(values, floor),
                )
            )
    print()
    print_table(
        ("Trend", ">first", ">now", f"last {len(span)} days" if len(span) > 1 else "today"), rows
    )
