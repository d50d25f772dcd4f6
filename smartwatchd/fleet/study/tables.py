"""The study as rows of text, for the terminal and the page alike."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from smartwatchd.common.text import printable
from smartwatchd.fleet.study.rates import FEW_FAILURES
from smartwatchd.fleet.study.signals import CRITICAL_RATIO, FEW_DRIVES
from smartwatchd.fleet.study.spares import CONFIDENCE, HORIZONS
from smartwatchd.lab.evaluate.tables import shown

Study = Mapping[str, Any]

THIN = "too thin"
SIGNAL_NAMES = {
    "reported_uncorrectable": "uncorrectable errors (187)",
    "offline_uncorrectable": "offline uncorrectable (198)",
    "pending": "pending sectors (197)",
    "reallocated": "reallocated sectors (5)",
}
_RATE_TEXTS = {
    "model": "Failures over the drive-years observed.",
    "age": "By power-on hours. Models differ in age, so this is not the effect of age alone.",
    "temperature": "By each drive's mean temperature.",
    "utilisation": "By sectors read and written a day: each model's lowest and highest quarter, "
    "and the half between. A failing drive may be given less work, which counts against low.",
}


class Section(NamedTuple):
    key: str
    title: str
    text: str
    headers: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()


def extent(study: Study) -> str:
    total = study["overall"]
    doubt = ""
    if total["too_thin"]:
        doubt = f" ({THIN} to rely on)"
    elif total["afr"]["low"] > 0.25:
        doubt = " (so high that the data may hold more than its share of failures)"
    return (
        f"{total['drives']:,} hard disks from {study['first_day']} to {study['last_day']}, "
        f"{total['failures']:,} failures in {total['drive_years']:,.1f} drive-years: "
        f"{shown(total['afr'], '.2%')} a year{doubt}"
    )


def sections(study: Study) -> list[Section]:
    rates = [_rates(study, split) for split in _RATE_TEXTS]
    return [_spares(study), *rates, _signals(study), _silent(study), _survival(study)]


def _name(group: str) -> str:
    return printable(group, 40) or "unnamed"


def _rates(study: Study, split: str) -> Section:
    key, title = f"by_{split}", f"Annualised failure rate by {split}"
    if all(row["group"] == "unknown" for row in study[key]):
        return Section(key, title, f"The data does not give the drives' {split}.")
    rows = [
        (
            *(_name(row["group"]), f"{row['drives']:,}", f"{row['drive_years']:,.1f}"),
            *(f"{row['failures']:,}", THIN if row["too_thin"] else shown(row["afr"], ".2%")),
        )
        for row in study[key]
    ]
    text = f"{_RATE_TEXTS[split]} Under {FEW_FAILURES} failures is {THIN} for a rate."
    return Section(key, title, text, (split, ">drives", ">drive-years", ">failures", ">rate"), rows)


def _signal_row(counter: str, signal: Study) -> tuple[str, ...]:
    first = signal["risk_ratios"][0]
    if not signal["drives_reporting"]:
        cells = ("-", "-", "not reported", "-")
    else:
        ratio = THIN if first["too_thin"] else shown(first["ratio"], ".1f")
        threshold = signal["critical_threshold"] or (THIN if first["too_thin"] else "none found")
        cells = (f"{first['drives']:,}", f"{first['failures']:,}", ratio, str(threshold))
    return (SIGNAL_NAMES[counter], *cells, str(signal["paper_ratio"]))


def _signals(study: Study) -> Section:
    text = (
        "The ratio is of failure rates: in the 60 days after a drive's first event, over that of "
        "drives with a count of zero. The critical threshold is the least count whose whole "
        f"interval is at or above {CRITICAL_RATIO}; the paper found 1 for each. A drive that had "
        "the count when it was first seen is left out."
    )
    headers = ("signal", ">first events", ">failed", ">risk ratio", ">threshold", ">paper's ratio")
    rows = [_signal_row(*item) for item in study["signals"].items()]
    return Section("signals", "Risk in the 60 days after a signal", text, headers, rows)


def _silent(study: Study) -> Section:
    silent = study["silent_failures"]
    text = f"Of {silent['failures']:,} failures, "
    if silent["too_thin"]:
        text += f"the share is {THIN} to give."
    else:
        text += (
            f"{shown(silent['ever'], '.1%')} never showed any signal that the drive reports, and "
            f"{shown(silent['a_day_ahead'], '.1%')} showed none before their last day."
        )
    return Section("silent", "Failures with no signal", f"{text} The paper: {silent['paper']:.0%}.")


def _survival(study: Study) -> Section:
    rows = []
    for counter, signal in study["signals"].items():
        name, splits = SIGNAL_NAMES[counter], signal["survival"]
        for curve in (*splits["all"], *splits["by_age"], *splits["by_count"][1:]):
            if curve["drives"]:
                point = None if curve["too_thin"] else curve["after_60_days"]
                counts = f"{curve['drives']:,}", f"{curve['failures']:,}"
                rows.append((name, curve["group"], *counts, shown(point, ".0%") if point else THIN))
                name = ""
    text = (
        "Kaplan-Meier estimates, by age at the first event and from the day of reaching a count. "
        "A drive that leaves counts for as long as it was seen. A curve ends where fewer than "
        f"{FEW_DRIVES} drives are left."
    )
    headers = ("signal", "drives", ">events", ">failed", ">survive 60 days")
    said = text if rows else f"No drive was seen to have a first event: the data is {THIN}."
    return Section("survival", "Survival after a signal", said, headers, rows)


def _spares(study: Study) -> Section:
    title = "Spares to hold"
    if all(row["too_thin"] for row in study["spares"]):
        needs = f"it takes {FEW_FAILURES} failures, and drives in service"
        return Section("spares", title, f"The data is {THIN} to say: {needs}.")
    rows = [
        (
            *(_name(row["group"]), f"{row['in_service']:,}"),
            *(
                f"{row[f'{n}_days']['hold']:,} ({row[f'{n}_days']['expected']:,.1f})"
                for n in HORIZONS
            ),
            "own" if row["own_rate"] else f"the fleet's: its own is {THIN}",
        )
        for row in study["spares"]
    ]
    text = (
        f"Enough for {CONFIDENCE:.0%} of outcomes if the rates hold, with the expected failures in "
        "parentheses. Drives that you replace before they fail come on top."
    ) + "".join(
        f" {past['days']} days before the end, this advice was {past['hold']:,}; "
        f"{past['failed']:,} of those drives then failed."
        for past in study["spares_in_hindsight"]
    )
    headers = ("model", ">in service", *(f">{days} days" for days in HORIZONS), "rate")
    return Section("spares", title, text, headers, rows)
