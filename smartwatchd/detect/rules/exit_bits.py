"""What smartctl's exit status says, where its report does not show it."""

from collections.abc import Iterator

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.rules.base import Case
from smartwatchd.drives.reading import ExitBit, Part


def exit_bits(case: Case) -> Iterator[Finding]:
    """Before 7.3, this is all that the JSON has of a SAS disk's failed self-test."""
    reading, status = case.reading, case.reading.exit_status
    tests_show_it = any(test.passed is False for test in reading.self_tests)
    if status & ExitBit.SELF_TEST_FAILED and not tests_show_it:
        text = "smartctl says that a self-test failed; `smartctl -l selftest` shows which"
        yield Finding(
            "self_test.unlisted", Topic.SELF_TEST, Level.WARNING, text, source=Part.VERDICT
        )
    failed = {info.when_failed for info in reading.attributes}
    if status & ExitBit.PREFAILURE and "now" not in failed:
        text = "smartctl says that a pre-failure attribute is at or under its threshold"
        yield Finding("attribute.unlisted", Topic.HEALTH, Level.CRITICAL, text, source=Part.VERDICT)
    if status & ExitBit.PAST_THRESHOLD and failed.isdisjoint(("now", "past")):
        text = "smartctl says that an attribute has been at or under its threshold"
        yield Finding("attribute.past", Topic.ATTRIBUTE, Level.WATCH, text, source=Part.VERDICT)
