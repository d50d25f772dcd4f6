"""ATA attributes at or under the maker's threshold."""

from collections.abc import Iterator

from smartwatchd.detect.levels import Finding, Level, Topic, note
from smartwatchd.detect.rules.base import Case
from smartwatchd.detect.rules.heat import is_temperature
from smartwatchd.detect.rules.wear import worn_attributes
from smartwatchd.drives.gauges import wear_attributes
from smartwatchd.drives.reading import AttributeInfo, Kind, Part, Reading
from smartwatchd.drives.wear import Wear, wear_of


def thresholds(case: Case) -> Iterator[Finding]:
    reading = case.reading
    for info, attribute in reading.rows:
        if info.when_failed not in ("now", "past") or is_temperature(info):
            continue
        if info.when_failed == "past" and any(info.id in q.false_worst for q in reading.quirks):
            continue
        now, key = info.when_failed == "now", f"attribute.{info.id}"
        how = f"is at {attribute.value}," if now else "was once"
        name = f"attribute {info.id} ({info.name})"
        text = f"{name} {how} at or under its threshold of {info.threshold}"
        topic, level = _meaning(info, reading)
        if level == Level.OK:
            yield note(key, topic, f"{text}, but that does not fit the drive's wear")
            continue
        yield Finding(
            key,
            topic,
            level,
            text,
            mark=-(attribute.value or 0) if now else 0,
            live=now,
            attributes=(info.id,),
            source=Part.ATTRIBUTES,
            claims=(str(info.id),),
        )


def _meaning(info: AttributeInfo, reading: Reading) -> tuple[Topic, Level]:
    if reading.kind == Kind.SSD and info.id in wear_attributes(reading):
        if info.id not in worn_attributes(reading) and wear_of(reading) != Wear():
            return Topic.WEAR, Level.OK
        return Topic.WEAR, Level.WARNING if info.when_failed == "now" else Level.WATCH
    if info.when_failed == "past":
        return Topic.ATTRIBUTE, Level.WATCH
    return (Topic.HEALTH, Level.CRITICAL) if info.prefailure else (Topic.ATTRIBUTE, Level.WARNING)
