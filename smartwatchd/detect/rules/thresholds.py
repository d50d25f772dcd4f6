"""ATA attributes at or under the maker's threshold."""

from collections.abc import Iterator

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.rules.base import Case
from smartwatchd.detect.rules.heat import is_temperature
from smartwatchd.drives.reading import Part


def thresholds(case: Case) -> Iterator[Finding]:
    reading = case.reading
    for info, attribute in zip(reading.attributes, reading.sample.attributes, strict=False):
        if info.when_failed not in ("now", "past") or is_temperature(info):
            continue
        if info.when_failed == "past":
            topic, level, how = Topic.ATTRIBUTE, Level.WATCH, "was once"
        elif info.prefailure:
            topic, level, how = Topic.HEALTH, Level.CRITICAL, f"is at {attribute.value},"
        else:
            topic, level, how = Topic.ATTRIBUTE, Level.WARNING, f"is at {attribute.value},"
        name = f"attribute {info.id} ({info.name})"
        yield Finding(
            f"attribute.{info.id}",
            topic,
            level,
            f"{name} {how} at or under its threshold of {info.threshold}",
            mark=-(attribute.value or 0) if info.when_failed == "now" else 0,
            live=info.when_failed == "now",
            attributes=(info.id,),
            source=Part.ATTRIBUTES,
        )
