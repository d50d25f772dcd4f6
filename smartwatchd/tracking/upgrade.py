"""The first verdict on a drive from history format 1, which keeps its ack and raises no alert."""

from dataclasses import replace

from smartwatchd.detect.levels import Finding, Topic
from smartwatchd.drives.flash_counts import FLASH_COUNTS
from smartwatchd.tracking.ack import Ack, accepting
from smartwatchd.tracking.concerns import Concern
from smartwatchd.tracking.state import BLIND_KEYS, Blindness, DriveState


def after_upgrade(stored: DriveState, judged: DriveState, now: float) -> DriveState:
    ack = stored.ack and _carried_over(stored.ack, stored, judged)
    told = judged.told
    if stored.upgrade and stored.upgrade.announced:
        concerns = [c for c in judged.concerns(now) if c.key != Blindness.STALE.key]
        told = told.as_if_of(concerns, now)
    return replace(judged, ack=ack, told=told, upgrade=None)


def _carried_over(ack: Ack, stored: DriveState, judged: DriveState) -> Ack:
    """Format 1's findings had no keys, so they are recognised by what they say."""
    findings = stored.verdict.findings
    accepted = {_gist(finding) for finding in findings if ack.covers(Concern.of(finding))}
    same = [Concern.of(f) for f in judged.verdict.findings if _gist(f) in accepted]
    blind = {key: mark for key, mark in ack.marks.items() if key in BLIND_KEYS}
    marks = accepting(same) | blind
    damage = (Concern.of(f) for f in judged.verdict.findings if f.topic == Topic.DAMAGE)
    uncounted = {name: count for name, count in judged.damage.items() if name in FLASH_COUNTS}
    return replace(ack, marks=marks | accepting(damage), counts={**ack.counts, **uncounted})


def _gist(finding: Finding) -> str:
    return finding.text if finding.topic in (Topic.ATTRIBUTE, Topic.WEAR) else finding.topic
