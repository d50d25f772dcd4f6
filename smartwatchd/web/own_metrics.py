"""The `smartwatch_*` families. A value that is unknown has no series."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from smartwatchd.detect.levels import Level
from smartwatchd.detect.recurrent import SPEEDS
from smartwatchd.drives.reading import Kind, State
from smartwatchd.drives.wear import percent_used
from smartwatchd.tracking.arrays import ArrayStatus
from smartwatchd.tracking.status import DriveStatus


class Point(NamedTuple):
    name: str
    labels: Mapping[str, str]
    value: float | None


HELP = {
    "smartwatch_build_info": "The version and policy, and whether the drives are simulated.",
    "smartwatch_store_ok": "1 while history is being written to disk.",
    "smartwatch_scan_ok": "1 while smartctl's scan works and there are drives to watch.",
    "smartwatch_last_round_timestamp_seconds": "When the last round of polls started.",
    "smartwatch_poll_interval_seconds": "How often a round should start.",
    "smartwatch_alerts_undelivered": "Alerts that a channel has failed to take so far.",
    "smartwatch_heartbeat_ok": "1 if the last heartbeat got through.",
    "smartwatch_array_drives_at_risk": "The most members at risk in one redundancy group.",
    "smartwatch_array_missing_members": "Members that md, btrfs or ZFS says the array lacks.",
    "smartwatch_array_running": "0 if the array is inactive, broken or suspended.",
    "smartwatch_array_progress_ratio": "How far a rebuild, scrub or the like has come.",
    "smartwatch_shared_error_drives": "Drives with errors at once, unless that is acknowledged.",
    "smartwatch_source_ok": "1 while a source of the host's own evidence can be read.",
    "smartwatch_drive_host_errors": "Errors that the kernel or an array has put down to the drive.",
    "smartwatch_drive_latency_seconds": "The mean time of its reads and writes in the last round.",
    "smartwatch_array_acknowledged": "1 while the array's risk is acknowledged.",
    "smartwatch_history_damaged_timestamp_seconds": "When history was last damaged.",
    "smartwatch_drive_info": "The drive's identity and where it is.",
    "smartwatch_drive_level": "0 ok, 1 watch, 2 warning, 3 critical.",
    "smartwatch_drive_underlying_level": "The level without acknowledgements.",
    "smartwatch_drive_unseen_excused": "1 if it is not seen, but is acknowledged or removable.",
    "smartwatch_drive_state": "1 for the drive's current state.",
    "smartwatch_drive_stale": "1 if the drive has not been read for too long.",
    "smartwatch_drive_acknowledged": "1 while today's counts are acknowledged.",
    "smartwatch_drive_finding_level": "The level that one topic earns: wear, heat, cable, ...",
    "smartwatch_drive_last_read_timestamp_seconds": "When the drive last gave health data.",
    "smartwatch_drive_poll_duration_seconds": "How long the last smartctl call took.",
    "smartwatch_drive_failure_risk_ratio": "The probability of failure within 30 days.",
    "smartwatch_drive_counter": "A decoded SMART error count. Some can fall.",
    "smartwatch_drive_temperature_celsius": "The drive's temperature.",
    "smartwatch_drive_power_on_seconds": "How long the drive has been powered in its life.",
    "smartwatch_drive_wear_ratio": "The share of rated write endurance that is used.",
    "smartwatch_drive_wear_out_timestamp_seconds": "The range in which wear should reach 100%.",
    "smartwatch_drive_capacity_bytes": "The drive's size.",
    "smartwatch_drive_transferred_sectors": "Sectors that a hard disk has read and written.",
    "smartwatch_drive_array_info": "An array that the drive belongs to.",
    "smartwatch_drive_retired": "1 for 30 days after the drive was retired, with the outcome.",
    "smartwatch_drive_health_level": "The network's level: 1 is under 3 days left, 6 is healthy.",
    "smartwatch_drive_migration_daily_ratio": "The share of the drive's data to move each day.",
    "smartwatch_detector_score": "A detector's score. 0 means no evidence yet.",
    "smartwatch_detector_limit": "The score above which the detector alarms.",
    "smartwatch_detector_alarm": "1 while the detector's score is above its limit.",
}


def drive_points(drive: DriveStatus, poll_seconds: float | None) -> Iterator[Point]:
    whole = drive.drive_state

    def point(name: str, value: float | None, /, **labels: str) -> Point:
        return Point(f"smartwatch_{name}", {"drive": whole.id, **labels}, value)

    identity = {"serial": whole.serial, "model": whole.model, "device": drive.address.name}
    place = {"kind": str(drive.kind), "bay": drive.bay or drive.address.slot, "name": drive.name}
    protocol = {"protocol": drive.reading and drive.reading.protocol}
    yield point("drive_info", 1, **{k: v or "" for k, v in (identity | place | protocol).items()})
    for name, known in (("level", drive.level), ("underlying_level", drive.underlying_level)):
        yield point(f"drive_{name}", None if known == Level.UNKNOWN else known)
    yield point("drive_unseen_excused", drive.blindness_excused)
    yield from (point("drive_state", drive.state == state, state=state) for state in State)
    yield point("drive_stale", drive.stale)
    yield point("drive_acknowledged", drive.ack is not None)
    yield point("drive_poll_duration_seconds", poll_seconds)
    yield from (point("drive_array_info", 1, array=array) for array in drive.arrays)
    yield from (point(f"drive_{name}", value) for name, value in _measurements(drive).items())
    for bound, time in zip(("earliest", "latest"), drive.wear_out or (), strict=False):
        yield point("drive_wear_out_timestamp_seconds", round(time), bound=bound)
    levels = {finding.topic: finding.level for finding in reversed(drive.findings)}
    for topic, level in levels.items():
        yield point("drive_finding_level", level, topic=topic)
    for name, count in (drive.reading.counters if drive.reading else {}).items():
        yield point("drive_counter", count, counter=name)
    for kind, count in whole.host.sums.items():
        yield point("drive_host_errors", count, kind=kind)
    for detector in drive.verdict.detectors:
        for part in ("score", "limit", "alarm"):
            yield point(f"detector_{part}", getattr(detector, part), detector=detector.name)


def array_points(array: ArrayStatus) -> Iterator[Point]:
    if array.sharing:
        count = 0 if array.acknowledged else len(array.sharing)
        yield Point("smartwatch_shared_error_drives", {}, count)
        return
    labels = {"array": array.name}
    yield Point("smartwatch_array_drives_at_risk", labels, array.worst_group)
    yield Point("smartwatch_array_acknowledged", labels, array.acknowledged)
    if health := array.health:
        yield Point("smartwatch_array_missing_members", labels, health.missing)
        yield Point("smartwatch_array_running", labels, health.running)
        yield Point(
            "smartwatch_array_progress_ratio",
            labels | {"activity": health.activity},
            health.progress,
        )


def _measurements(drive: DriveStatus) -> dict[str, float | None]:
    if (reading := drive.reading) is None:
        return {}
    hours, used = reading.sample.power_on_hours, percent_used(reading)
    moved = [a.raw for a in reading.sample.attributes if a.id in (241, 242) and a.raw is not None]
    health = drive.verdict.health_level
    return {
        "last_read_timestamp_seconds": drive.drive_state.sight.last_read,
        "failure_risk_ratio": drive.verdict.risk,
        "temperature_celsius": reading.sample.temperature if drive.state == State.READ else None,
        "power_on_seconds": hours and hours * 3600,
        "wear_ratio": used and used / 100,
        "capacity_bytes": reading.capacity,
        "transferred_sectors": sum(moved) if moved and reading.kind == Kind.HDD else None,
        "health_level": health,
        "migration_daily_ratio": health and float(SPEEDS[health - 1]),
    }
