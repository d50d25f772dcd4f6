"""Put one drive's counters and detector scores into words. The series' last row is today."""

from collections.abc import Iterator

import numpy as np

from smartwatchd.detect.features import DAMAGE, RECENT_DAYS, Features
from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.model import HOLD_DAYS
from smartwatchd.detect.policy import NOTE_DAYS, Assessment
from smartwatchd.drives.reading import Reading

WORDS = {
    "reallocated": "reallocated sectors",
    "pending": "pending sectors",
    "offline_uncorrectable": "offline uncorrectable sectors",
    "reported_uncorrectable": "uncorrectable errors",
    "command_timeouts": "command timeouts",
    "crc_errors": "CRC errors",
    "media_errors": "media errors",
}
_RETIRED_BLOCKS_NOTED = 10
_MANY_LOST = 100
_WATCH_REMINDS_DAYS = 2


def words_for(counter: str, reading: Reading) -> str:
    if counter == "reallocated" and reading.protocol == "SCSI":
        return "grown defects"
    return WORDS[counter]


def describe(features: Features, counter: str, words: str, days: int = RECENT_DAYS) -> str:
    """ "pending sectors rose from 0 to 24 in 3 days", or just how many there are."""
    series, counts = features.series, features.count(counter)
    start = int(series.window_start(days)[-1])
    rises = start + np.flatnonzero(features.increment(counter)[start:])
    now = int(counts[-1])
    if not len(rises):
        steady = f", no more for {days} days" if features.unseen[-1] == 0 else ""
        return f"{now:,} {words.removesuffix('s') if now == 1 else words}{steady}"
    before, span = int(counts[rises[0] - 1]), int(series.step[-1] - series.step[rises[0] - 1])
    period = "a day" if span == 1 else f"{span} days"
    if now <= before:
        grown = int(features.growth(counter, days)[-1])
        return f"{words} rose by {grown:,} and fell back to {now:,} in {period}"
    return f"{words} rose from {before:,} to {now:,} in {period}"


def _grew(features: Features, counter: str, days: int = RECENT_DAYS) -> bool:
    return bool(features.growth(counter, days)[-1] > 0)


def disk_signs(judged: Assessment, reading: Reading, *, with_risk: bool) -> Iterator[Finding]:
    """A hard disk's damage, weightiest first, and then which detectors fired."""
    level = Level(judged.damage_level()[-1])
    if level == Level.OK:
        return
    features = judged.features
    weight = dict.fromkeys(DAMAGE, 0.0)
    for term, part in judged.model.risk.contributions(features, [reading.model or ""]).items():
        weight[term.split(".")[0]] += part[-1]
    shown = [c for c in DAMAGE if features.count(c)[-1] > 0 or _grew(features, c)]
    shown.sort(key=lambda counter: -weight[counter])
    texts = [describe(features, counter, words_for(counter, reading)) for counter in shown]
    texts += _verdicts(judged, level, shown, with_risk)
    if level == Level.WATCH:
        live = any(_grew(features, counter, _WATCH_REMINDS_DAYS) for counter in DAMAGE)
    else:  # it takes a month of watching to know that the counts have stopped
        live = bool(features.unseen[-1]) or any(_grew(features, counter) for counter in DAMAGE)
    for text in texts:
        yield Finding(Topic.DAMAGE, level, text, live=live)


def _verdicts(judged: Assessment, level: Level, shown: list[str], with_risk: bool) -> Iterator[str]:
    today, ratios = judged.damage_today(), judged.model.first_event_ratios
    for key, detector in judged.model.detectors.items():
        if judged.alarm(key)[-1]:
            risk = f"{judged.risk[-1]:.0%} of drives like this fail within 30 days"
            yield risk if key == "risk" and with_risk else detector.labels.alarm
    if today[-1] < level:
        ago = int(judged.features.series.steps_since(today >= level)[-1])
        yield f"it earned {level} {ago} day{'s' * (ago != 1)} ago, which holds for {HOLD_DAYS} days"
    elif level == Level.WATCH and with_risk:
        first = [c for c in shown if c in ratios and _is_first_event(judged.features, c)]
        if first:
            times = f"{ratios[first[0]]:.0f} times as likely"
            yield f"after a first such event, failure within 60 days is {times}"


def _is_first_event(features: Features, counter: str) -> bool:
    return _grew(features, counter) and bool(
        features.growth(counter, RECENT_DAYS)[-1] >= features.count(counter)[-1]
    )


def flash_signs(features: Features, reading: Reading) -> Iterator[Finding]:
    """Rules for drives that the hard-disk model must not judge. Lost data that grows warns."""
    guessed = reading.names_guessed
    # On an SSD that smartctl does not know, 198 may as well be gigabytes read.
    lost = ("media_errors", "reported_uncorrectable") + ("offline_uncorrectable",) * (not guessed)
    for counter in lost:
        if features.count(counter)[-1] > 0:
            grew = _grew(features, counter)
            serious = grew or features.count(counter)[-1] >= _MANY_LOST
            level = Level.WARNING if serious and not guessed else Level.WATCH
            yield Finding(Topic.DAMAGE, level, describe(features, counter, WORDS[counter]), 0, grew)
    if features.count("pending")[-1] > 1:  # some firmware shows one in passing
        text = describe(features, "pending", WORDS["pending"])
        yield Finding(Topic.DAMAGE, Level.WATCH, text, live=_grew(features, "pending"))
    if features.count("reallocated")[-1] >= _RETIRED_BLOCKS_NOTED:  # a few are normal wear
        text = describe(features, "reallocated", "retired blocks")
        yield Finding(Topic.DAMAGE, Level.WATCH, text, live=_grew(features, "reallocated"))


def link_signs(features: Features, counters: tuple[str, ...]) -> Iterator[Finding]:
    """Only growth counts here: old errors from a cable long since replaced mean nothing."""
    notes = {
        "crc_errors": (Topic.CABLE, "check the cable or backplane"),
        "command_timeouts": (Topic.TIMEOUTS, "check the power, cable and controller"),
    }
    for counter in counters:
        topic, advice = notes[counter]
        if counter in features.series.values and features.growth(counter, NOTE_DAYS[counter])[-1]:
            text = f"{describe(features, counter, WORDS[counter], NOTE_DAYS[counter])}: {advice}"
            live = bool(features.growth(counter, 2)[-1] > 0)
            yield Finding(topic, Level.WATCH, text, int(features.count(counter)[-1]), live)
