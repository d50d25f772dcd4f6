"""Say what the verdict does not rest on: what the drive left out, and what cannot be true."""

from collections.abc import Iterator

from smartwatchd.detect.levels import Finding, Topic, note
from smartwatchd.detect.rules.base import Case
from smartwatchd.detect.rules.counts import words_for
from smartwatchd.drives.raw import COUNTER_IDS


def impossible_values(case: Case) -> Iterator[Finding]:
    reading = case.reading
    given = {row.id for row in reading.sample.attributes if row.raw is not None} - reading.misnamed
    names = [name.replace("_", " ") for name in reading.impossible]
    for counter, number in COUNTER_IDS.items():
        if number in given and counter not in reading.counters:
            names.append(words_for(counter, reading))
    if names:
        text = f"not judged, as the drive gives an impossible value: {', '.join(names)}"
        yield note("impossible", Topic.ATTRIBUTE, text)


def absent_counts(case: Case) -> Iterator[Finding]:
    reading = case.reading
    if reading.sample.passed and not (reading.has_counts or reading.attributes_failed):
        yield note("verdict.alone", Topic.HEALTH, "judged by its own verdict alone, with no counts")
    elif (
        "grown_defects" in reading.sample.health
        and "reported_uncorrectable" not in reading.counters
    ):
        text = "not judged, as the report has no error counter log: uncorrectable errors"
        yield note("no_error_log", Topic.DAMAGE, text)
