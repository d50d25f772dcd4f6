"""A hard disk's damage, weightiest first, and then which detectors fired."""

from collections.abc import Iterator

from smartwatchd.detect.features import DAMAGE, HOLD_DAYS, Features
from smartwatchd.detect.levels import Finding, Level, Topic
from smartwatchd.detect.policy import Assessment
from smartwatchd.detect.rules.base import CountsCase
from smartwatchd.detect.rules.counts import damage_finding, grew

_WATCH_REMINDS_DAYS = 2
_FIRST_EVENT_DAYS = 7  # most of the failures that follow one come soon, so the figure ages fast


def disk_damage(case: CountsCase) -> Iterator[Finding]:
    judged = case.assessment
    if judged is None or (level := Level(judged.damage_level[-1])) == Level.OK:
        return
    if level == Level.WATCH:
        live = any(grew(case, counter, _WATCH_REMINDS_DAYS) for counter in DAMAGE)
    else:  # it takes a month of watching to know that the counts have stopped
        live = bool(case.features.unseen[-1]) or any(grew(case, counter) for counter in DAMAGE)
    counters = _counters_behind(case, judged, level)
    for counter in counters:
        yield damage_finding(case, counter, level, live=live)
    for text in _explanations(case, judged, level, counters):
        yield Finding("damage", Topic.DAMAGE, level, text, live=live, explains=bool(counters))


def _counters_behind(case: CountsCase, judged: Assessment, level: Level) -> list[str]:
    features = case.features
    if level == Level.WATCH:
        counters = [c for c in DAMAGE if features.series.held(features.count(c) > 0, HOLD_DAYS)[-1]]
    else:  # the detectors also weigh counts that have gone again
        counters = [c for c in DAMAGE if features.count(c).any()]
    weight = dict.fromkeys(DAMAGE, 0.0)
    for term, part in judged.contributions.items():
        weight[term.split(".")[0]] += part[-1]
    return sorted(counters, key=lambda counter: -weight[counter])


def _explanations(
    case: CountsCase, judged: Assessment, level: Level, counters: list[str]
) -> Iterator[str]:
    if judged.alarm("risk")[-1] and case.has_risk:
        yield f"{judged.risk[-1]:.0%} of drives like this fail within 30 days"
    for key, detector in judged.model.detectors.items():
        if judged.alarm(key)[-1] and not (key == "risk" and case.has_risk):
            yield detector.labels.alarm
    today = judged.damage_today
    if today[-1] < level:
        ago = int(case.features.series.steps_since(today >= level)[-1])
        when = "a day ago" if ago == 1 else f"{ago} days ago"
        yield f"it earned {level} {when}, which holds for {HOLD_DAYS} powered days"
    elif level == Level.WATCH and case.has_risk:
        first = [
            c for c in counters if c in case.watch_ratios and _is_first_event(case.features, c)
        ]
        if first:
            times = f"{case.watch_ratios[first[0]]:.0f} times as likely"
            yield f"on Backblaze's older disks, such a first event made failure in 60 days {times}"


def _is_first_event(features: Features, counter: str) -> bool:
    growth = features.growth(counter, _FIRST_EVENT_DAYS)[-1]
    return bool(growth > 0 and growth >= features.count(counter)[-1])
