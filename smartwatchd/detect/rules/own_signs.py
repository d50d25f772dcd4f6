"""What a drive says about itself today: its verdict, thresholds, self-tests, wear and heat."""

from collections.abc import Collection, Iterator

from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.drives.reading import AttributeInfo, Kind, Reading
from smartwatchd.drives.wear import percent_used, wear_attributes

_NVME_HEAT_BIT = 2
_NVME_WARNINGS = {
    1: "spare blocks are below their threshold",
    4: "reliability is degraded",
    8: "it has gone read-only",
    16: "its power-loss backup has failed",
    32: "its persistent memory is unreliable",
}
_TEMPERATURE_IDS = (190, 194)
_HOT = {Kind.HDD: 55, Kind.SSD: 70, Kind.NVME: 75, Kind.UNKNOWN: 70}
_COOLED_BY = 3
_WEAR_WATCH, _WEAR_WARNING = 80, 99  # normalised ATA values stop at 1, which is 99% used
_SPARE_WATCH, _SPARE_MARGIN = 50, 10


def own_signs(reading: Reading, ignore: Collection[int], *, was_hot: bool) -> list[Finding]:
    """`ignore` holds ATA attribute ids. It cannot silence the drive's overall verdict."""
    return [
        *_verdict(reading),
        *_thresholds(reading, ignore),
        *_self_test(reading),
        *_wear(reading, ignore),
        *_spare(reading),
        *_heat(reading, ignore, was_hot),
    ]


def _says_only_hot(reading: Reading) -> bool:
    bits = reading.sample.health.get("critical_warning")
    return bits == _NVME_HEAT_BIT or "temperature" in reading.health_note.lower()


def _verdict(reading: Reading) -> Iterator[Finding]:
    bits = reading.sample.health.get("critical_warning", 0) & ~_NVME_HEAT_BIT
    if bits or (reading.sample.passed is False and not _says_only_hot(reading)):
        why = ", ".join(text for bit, text in _NVME_WARNINGS.items() if bits & bit)
        detail = f": {why or reading.health_note}".rstrip(": ")
        yield Finding(Topic.HEALTH, Level.CRITICAL, f"the drive says that it is failing{detail}")


def _is_temperature(info: AttributeInfo) -> bool:
    return info.id in _TEMPERATURE_IDS or "Temperature" in info.name


def _thresholds(reading: Reading, ignore: Collection[int]) -> Iterator[Finding]:
    for info, attribute in zip(reading.attributes, reading.sample.attributes, strict=False):
        if info.id in ignore or _is_temperature(info):
            continue
        name = f"attribute {info.id} ({info.name})"
        if info.when_failed == "now":
            text = f"{name} is at {attribute.value}, at or under its threshold of {info.threshold}"
            if info.prefailure:
                yield Finding(Topic.HEALTH, Level.CRITICAL, text)
            else:
                yield Finding(Topic.ATTRIBUTE, Level.WARNING, text, mark=info.id + 256)
        elif info.when_failed == "past":
            text = f"{name} was once at or under its threshold of {info.threshold}"
            yield Finding(Topic.ATTRIBUTE, Level.WATCH, text, mark=info.id, live=False)


def _self_test(reading: Reading) -> Iterator[Finding]:
    """A failure stands until a later extended test passes."""
    for test in reading.self_tests:
        if test.passed and test.extended:
            return
        if test.passed is False:
            when = "" if test.hours is None else f" at {test.hours:,} power-on hours"
            text = f"a self-test failed{when} ({test.status})"
            yield Finding(Topic.SELF_TEST, Level.WARNING, text, mark=test.hours or 0)
            return


def _wear(reading: Reading, ignore: Collection[int]) -> Iterator[Finding]:
    used = percent_used(reading)
    if used is None or used < _WEAR_WATCH or any(n in ignore for n in wear_attributes(reading)):
        return
    level = Level.WARNING if used >= _WEAR_WARNING else Level.WATCH
    text = f"wear: {used}% of its rated write endurance is used"
    yield Finding(Topic.WEAR, level, text, mark=level, live=level == Level.WARNING)


def _spare(reading: Reading) -> Iterator[Finding]:
    spare = reading.sample.health.get("available_spare")
    threshold = reading.sample.health.get("available_spare_threshold", 0)
    if spare is None or not (spare or threshold):
        return
    text = f"{spare}% of its spare blocks are left; its threshold is {threshold}%"
    if spare < threshold:
        yield Finding(Topic.HEALTH, Level.CRITICAL, text)
    elif spare <= _SPARE_WATCH:
        level = Level.WARNING if spare <= threshold + _SPARE_MARGIN else Level.WATCH
        yield Finding(Topic.WEAR, level, text, mark=200 - spare, live=level == Level.WARNING)


def _heat(reading: Reading, ignore: Collection[int], was_hot: bool) -> Iterator[Finding]:
    if any(number in ignore for number in _TEMPERATURE_IDS):
        return
    celsius = reading.sample.temperature
    limit = (reading.temperature_limit or _HOT[reading.kind]) - _COOLED_BY * was_hot
    says_hot = (
        reading.sample.health.get("critical_warning", 0) & _NVME_HEAT_BIT
        or _says_only_hot(reading)
        or any(_is_temperature(info) and info.when_failed == "now" for info in reading.attributes)
    )
    if says_hot or (celsius is not None and celsius >= limit):
        at = "" if celsius is None else f" at {celsius} °C"
        yield Finding(Topic.HEAT, Level.WATCH, f"running hot{at}: check the cooling")
