"""An evaluation's figures as rows of text, for the terminal and the page alike."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from smartwatchd.common.text import printable

LEGEND = "False alarms are per 100 drive-years; brackets hold 95% intervals over drives."
THIN_LEGEND = "A ? marks a figure that the data is too thin for."
_BY_MODEL = ("warning or worse", "smartd", "Scrutiny", "any counter", "log-sum over")


class Table(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


def extent(counts: Mapping[str, Any]) -> str:
    return (
        f"{counts['drives']:,} drives, {counts['failures']:,} failures, "
        f"{counts['healthy_drive_years']:,.0f} healthy drive-years"
    )


def shown(figure: Mapping[str, float | None], form: str, *, interval: bool = True) -> str:
    if figure["value"] is None:
        return "-"
    value = format(figure["value"], form) + ("?" if figure.get("thin") else "")
    # Resampling a few drives that agree gives an interval of no width, which proves nothing.
    is_hollow = figure.get("thin") and figure["low"] == figure["high"]
    if not interval or figure["low"] is None or is_hollow:
        return value
    low, high = (format(figure[end], form).rstrip("%") for end in ("low", "high"))
    return f"{value} [{low}, {high}]"


def _table(
    title: str, first: str, rows: Mapping[str, Any], columns: dict[str, tuple[str, str]]
) -> Table:
    body = [
        (name, *(shown(figures[key], form) for key, form in columns.values()))
        for name, figures in rows.items()
    ]
    return Table(title, (first, *(f">{header}" for header in columns)), body)


def _alarms(summary: Mapping[str, Any]) -> Table:
    columns = {
        "caught": ("caught", ".1%"),
        "false alarms": ("false_alarms_per_100_drive_years", ".2f"),
        "per healthy drive": ("false_alarm_rate", ".2%"),
        "precision": ("precision", ".0%"),
    }
    return _table("Alarms", "rule", summary["rules"], columns)


def _notice(summary: Mapping[str, Any]) -> Table:
    columns = {
        "median lead, days": ("median_lead_days", ".0f"),
        "time in advance, h": ("time_in_advance_hours", ".0f"),
        "MR": ("migration_rate", ".1%"),
        "MMR": ("mismigration_rate", ".2%"),
    }
    title = "Notice and migration (MR: failing drives' data moved in time; MMR: moved needlessly)"
    return _table(title, "rule", summary["rules"], columns)


def _rankings(summary: Mapping[str, Any]) -> Table:
    columns = {f"at {budget}": (f"caught_at_{budget}", ".1%") for budget in ("0.5", "1", "2")}
    columns |= {"mean": ("mean", ".1%"), "over log-sum": ("gain", "+.1%")}
    return _table("Caught at a false-alarm budget", "score", summary["rankings"], columns)


def _calibration(summary: Mapping[str, Any]) -> Table:
    names = {"overall": "overall", "high_risk": "where risk is 5% or more"}
    rows = [(name, shown(summary["calibration"][key], ".2f")) for key, name in names.items()]
    return Table("Calibration of risk_30d", ("days", ">predicted over observed"), rows)


def _groups(what: str, groups: Mapping[str, Any]) -> Table:
    rows = []
    for model, found in groups.items():
        about = (printable(model, 40), f"{found['drives']:,}", f"{found['failures']:,}")
        for name, rule in found["rules"].items():
            if name.startswith(_BY_MODEL):
                false = shown(rule["false_alarms_per_100_drive_years"], ".2f")
                rows.append((*about, name, shown(rule["caught"], ".0%"), false))
                about = ("", "", "")
    headers = (what, ">drives", ">failures", "rule", ">caught", ">false alarms")
    return Table(f"By {what}", headers, rows)


def all_tables(summary: Mapping[str, Any]) -> list[Table]:
    overall = [make(summary) for make in (_alarms, _notice, _rankings, _calibration)]
    kinds = [_groups("kind of drive", summary["kinds"])] if len(summary["kinds"]) > 1 else []
    return [*overall, *kinds, _groups("drive model", summary["models"])]
