"""From a drive's evidence to its verdict. A level rises at once, and falls only on evidence."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from smartwatchd.detect.levels import Finding
from smartwatchd.detect.recurrent import Memory, Network, step
from smartwatchd.detect.series import Floats, Series
from smartwatchd.detect.verdict import Verdict, assess
from smartwatchd.detect.wear_forecast import hours_left, in_real_hours
from smartwatchd.detect.weighing import weigh
from smartwatchd.drives.reading import Part
from smartwatchd.tracking.clocks import DAY, HOUR
from smartwatchd.tracking.criteria import Criteria
from smartwatchd.tracking.state import DriveState, NetworkMemory


def judged_after_reading(
    drive: DriveState, criteria: Criteria, parts: Collection[Part], powered: float
) -> DriveState:
    """What the drive said of itself is held until readings of that part have long been clean.

    Counters need no hold here: theirs is in the evidence, as it is for `replay`.
    """
    if not (drive.weighing and drive.reading and drive.weighing.holds_for(drive.reading)):
        drive = _weighed(drive, criteria)
    fresh, held, clean_for = _assessed(drive, criteria), [], {}
    for finding in drive.verdict.findings:
        if finding.source is None or _is_shown_by(fresh, finding):
            continue
        clean = drive.clean_for.get(finding.key)
        if finding.source in parts:
            clean = 0.0 if clean is None else clean + powered
        if clean is None or clean < finding.hold_days * DAY:
            held.append(replace(finding, held=True, live=False))
        if clean is not None:
            clean_for[finding.key] = clean
    return _holding(replace(drive, clean_for=clean_for), fresh, held)


def judged_afresh(drive: DriveState, criteria: Criteria) -> DriveState:
    """With the same criteria and settings, this changes nothing."""
    drive = _weighed(drive, criteria)
    fresh, ignore = _assessed(drive, criteria), set(drive.preferences.ignore)
    held = [
        finding
        for finding in drive.verdict.findings
        if finding.held
        and ignore.isdisjoint(finding.attributes)
        and not finding.is_overruled(drive.preferences.overrule)
        and not _is_shown_by(fresh, finding)
    ]
    return _holding(drive, fresh, held)


def judged_along_with(drive: DriveState, other: DriveState, criteria: Criteria) -> DriveState:
    """With the peaks and the held findings of another state of the same drive."""
    if drive.evidence and other.evidence:
        drive = replace(drive, evidence=drive.evidence.with_peaks_of(other.evidence))
    again = {f.key: other.clean_for.get(f.key, 0.0) for f in other.verdict.findings if f.held}
    drive = replace(drive, clean_for={**drive.clean_for, **again})
    held = [f for f in other.verdict.findings if f.held and not _is_shown_by(drive.verdict, f)]
    return judged_afresh(_holding(drive, drive.verdict, held + _held_but(drive, held)), criteria)


def _held_but(drive: DriveState, others: list[Finding]) -> list[Finding]:
    keys = {finding.key for finding in others}
    return [f for f in drive.verdict.findings if f.held and f.key not in keys]


def _is_shown_by(verdict: Verdict, finding: Finding) -> bool:
    return any(f.key == finding.key and f.level >= finding.level for f in verdict.findings)


def _holding(drive: DriveState, fresh: Verdict, held: list[Finding]) -> DriveState:
    keys = {finding.key for finding in held}
    shown = [finding for finding in fresh.findings if finding.key not in keys]
    clean_for = {key: seconds for key, seconds in drive.clean_for.items() if key in keys}
    return replace(drive, verdict=fresh.with_findings([*shown, *held]), clean_for=clean_for)


def _weighed(drive: DriveState, criteria: Criteria) -> DriveState:
    reading, preferences = drive.reading, drive.preferences
    if reading is None or drive.evidence is None:
        return replace(drive, weighing=None)
    series = drive.evidence.series(reading, preferences.ignore)
    weighing = weigh(reading, series, criteria.model, criteria.policy, preferences.overrule)
    return replace(drive, weighing=weighing)


def _assessed(drive: DriveState, criteria: Criteria) -> Verdict:
    if drive.reading is None or drive.evidence is None or drive.weighing is None:
        return drive.verdict
    preferences, network = drive.preferences, criteria.network
    verdict = assess(
        drive.reading,
        drive.weighing,
        criteria.model,
        ignore=preferences.ignore,
        overrule=preferences.overrule,
        heat=preferences.heat,
    )
    if drive.wear_steps and (hours := drive.reading.sample.power_on_hours):
        left = hours_left(drive.wear_steps, hours, criteria.model.wear_spread)
        powered = drive.evidence.clock.seconds / HOUR
        verdict = replace(
            verdict, wear_out=left and in_real_hours(left, drive.wear_steps, hours, powered)
        )
    if network is None or verdict.risk is None:
        return verdict
    series = drive.evidence.series(drive.reading, preferences.ignore)
    today = _lived(network, _memory_of(drive, criteria), network.inputs(series)[-1:])
    return replace(verdict, health_level=int(network.health(today.output).level[0]))


def has_memory(drive: DriveState, criteria: Criteria) -> bool:
    basis = criteria.memory_basis(drive.preferences.ignore)
    return drive.memory is not None and drive.memory.basis == basis


def _memory_of(drive: DriveState, criteria: Criteria) -> Memory | None:
    if drive.memory is None or not has_memory(drive, criteria):
        return None
    return Memory(*(np.array([part]) for part in drive.memory.parts))


def _lived(network: Network, memory: Memory | None, days: Floats) -> Memory:
    memory = memory or network.start()
    for inputs in days:
        memory, _ = step(network.weights, memory, inputs[None])
    return memory


def _stored(drive: DriveState, criteria: Criteria, memory: Memory) -> NetworkMemory:
    basis = criteria.memory_basis(drive.preferences.ignore)
    return NetworkMemory(basis, tuple(tuple(part[0].tolist()) for part in memory))


def memory_after_today(drive: DriveState, criteria: Criteria) -> NetworkMemory | None:
    """For when the latest day of the evidence is over."""
    network = criteria.network
    if network is None or drive.reading is None or drive.evidence is None:
        return None
    today = network.inputs(drive.evidence.series(drive.reading, drive.preferences.ignore))[-1:]
    return _stored(drive, criteria, _lived(network, _memory_of(drive, criteria), today))


def memory_of_life(drive: DriveState, criteria: Criteria, life: Series) -> NetworkMemory | None:
    """The network needs a whole life, where the detectors need only its end."""
    if (network := criteria.network) is None:
        return None
    return _stored(drive, criteria, _lived(network, None, network.inputs(life)[:-1]))
