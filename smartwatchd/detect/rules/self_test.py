"""A failed self-test stands until a later long test passes."""

from collections.abc import Iterator

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.rules.base import Case
from smartwatchd.drives.self_test_log import standing_failure, when_run


def failed_self_test(case: Case) -> Iterator[Finding]:
    false_hours = {hour for quirk in case.reading.quirks for hour in quirk.false_test_hours}
    if test := standing_failure(t for t in case.reading.self_tests if t.hours not in false_hours):
        words = ("a self-test failed", when_run(test, case.reading), f"({test.status})")
        text = " ".join(filter(None, words))
        yield Finding(f"self_test.{test.hours}", Topic.SELF_TEST, Level.WARNING, text)
