"""Which figures the data is too thin for."""

from typing import NamedTuple

from smartwatchd.lab.evaluate.tally import Tally

RANKINGS, CALIBRATION = "rankings", "calibration"
_FEWEST_FAILURES, _FEWEST_DRIVES, _FEWEST_YEARS = 30, 100, 100
_FEWEST_YEARS_TO_RANK = 600  # the strictest budget then allows three false alarms
_MOST_FAILURES_A_YEAR, _MOST_UNSEEN = 0.25, 0.2
_OF_FAILURES = ("caught", "median_lead_days", "time_in_advance_hours", "migration_rate")


class Shortage(NamedTuple):
    figures: tuple[str, ...]
    text: str


def shortages(tally: Tally) -> list[Shortage]:
    failures, years = int(tally.failed.sum()), float(tally.years.sum())
    healthy = int((tally.years > 0).sum())
    unseen = int((tally.failed & ~tally.seen_in_time).sum())
    possible = [
        (
            failures < _FEWEST_FAILURES,
            (*_OF_FAILURES, "precision", RANKINGS, CALIBRATION),
            f"for what is caught, which takes {_FEWEST_FAILURES} failures; it has {failures}",
        ),
        (
            unseen > _MOST_UNSEEN * failures,
            (*_OF_FAILURES, "precision", RANKINGS),
            f"before the failures: {unseen:,} of {failures:,} have no row in the 30 days before, "
            "and count as missed",
        ),
        (
            healthy < _FEWEST_DRIVES,
            ("false_alarm_rate", "mismigration_rate", "precision"),
            f"for shares of healthy drives, which take {_FEWEST_DRIVES} that are seen for over "
            f"30 days; it has {healthy}",
        ),
        (
            years < _FEWEST_YEARS,
            ("false_alarms_per_100_drive_years",),
            f"for a false-alarm rate, which takes {_FEWEST_YEARS} healthy drive-years; "
            f"it has {years:,.1f}",
        ),
        (
            years < _FEWEST_YEARS_TO_RANK,
            (RANKINGS,),
            f"to compare scores, which takes {_FEWEST_YEARS_TO_RANK} healthy drive-years",
        ),
        (
            failures > _MOST_FAILURES_A_YEAR * years,
            ("precision", CALIBRATION),
            "in healthy drives for precision and calibration: failures look over-sampled",
        ),
    ]
    return [
        Shortage(figures, f"The data is too thin {text}.")
        for holds, figures, text in possible
        if holds
    ]


def thin_figures(tally: Tally) -> set[str]:
    return {name for shortage in shortages(tally) for name in shortage.figures}
