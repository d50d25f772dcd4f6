"""Judge saved smartctl reports, with no daemon and no history."""

import sys
from dataclasses import replace
from pathlib import Path

from smartwatchd.config.settings import Config
from smartwatchd.detect.levels import Level
from smartwatchd.detect.model import Model
from smartwatchd.detect.verdict import first_verdict
from smartwatchd.drives.address import Address
from smartwatchd.drives.bundle import MAX_BUNDLE_BYTES, reports_in
from smartwatchd.drives.cut_short import what_is_missing
from smartwatchd.drives.identity import drive_id
from smartwatchd.drives.reading import STOPPED, NoReading, State
from smartwatchd.drives.report import Report, unreadable
from smartwatchd.tracking.state import DriveState, Sight
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.tracking.whereabouts import DrivePath, Whereabouts

_WHOLE = "save all that `smartctl -x` prints"
_NOT_READY = "not ready, so it gave no health data: it is stopped, or else broken"


def read_reports(name: str) -> list[Report]:
    """`-` is standard input."""
    try:
        if name == "-":
            return reports_in(sys.stdin.buffer.read(MAX_BUNDLE_BYTES + 1))
        with Path(name).open("rb") as file:
            return reports_in(file.read(MAX_BUNDLE_BYTES + 1))
    except OSError as error:
        return [unreadable(f"cannot read the file: {error.strerror}")]


def judge_report(
    report: Report, model: Model, policy: str, config: Config | None = None
) -> DriveStatus:
    found = report.outcome
    name = drive_id(found.model, found.serial) if found.model or found.serial else ""
    where = Whereabouts(last=DrivePath(Address(report.device_name)))
    drive = DriveState(name, found.model, found.serial, where=where)
    if isinstance(found, NoReading):
        cause = _NOT_READY if found.power_mode == STOPPED else found.cause
        return DriveStatus(replace(drive, sight=Sight(found.state, cause)), 0, samples=0)
    overrule = config.for_drive(None, found.model, found.serial).overrule if config else ()
    verdict, sight = first_verdict(found, model, policy, overrule), Sight(State.READ)
    if missing := what_is_missing(found, report.document):
        sight = Sight(State.UNREADABLE, f"the report lacks {missing}; {_WHOLE}", partial=True)
        level = Level.UNKNOWN if verdict.level == Level.OK else verdict.level
        verdict = replace(verdict, level=level, risk=None)
    return DriveStatus(replace(drive, sight=sight, reading=found, verdict=verdict), 0, samples=1)
