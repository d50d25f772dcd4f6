"""Errors of the cable or controller. Only growth counts: old ones may be a cable long replaced."""

from collections.abc import Iterator

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.policy import NOTE_DAYS, link_growth
from smartwatchd.detect.rules.base import CountsCase
from smartwatchd.detect.rules.counts import describe, grew

_NOTES = {
    "crc_errors": (Topic.CABLE, "check the cable or backplane"),
    "command_timeouts": (Topic.TIMEOUTS, "check the power, cable and controller"),
}
_REMINDS_DAYS = 2


def link_errors(case: CountsCase) -> Iterator[Finding]:
    for counter, grown in link_growth(case.features, is_disk=case.assessment is not None).items():
        days, (topic, advice) = NOTE_DAYS[counter], _NOTES[counter]
        if growth := int(grown[-1]):
            count = int(case.features.count(counter)[-1])
            yield Finding(
                str(topic),
                topic,
                Level.WATCH,
                f"{describe(case, counter, days)}: {advice}",
                mark=count,
                worse_at=count + 10 * growth,  # a bad cable counts fast, and is one matter
                live=grew(case, counter, _REMINDS_DAYS),
            )
