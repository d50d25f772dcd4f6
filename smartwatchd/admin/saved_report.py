"""Judge a saved smartctl report, with no daemon and no history."""

import sys
from dataclasses import replace
from pathlib import Path

from smartwatchd.detect.model import Model
from smartwatchd.detect.verdict import first_verdict
from smartwatchd.drives.address import Address
from smartwatchd.drives.identity import drive_id
from smartwatchd.drives.reading import NoReading, State
from smartwatchd.drives.report import MAX_REPORT_BYTES, Report, parse_report, unreadable
from smartwatchd.tracking.state import DriveState, Sight
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.tracking.whereabouts import DrivePath, Whereabouts


def read_report(name: str) -> Report:
    """`-` is standard input."""
    try:
        if name == "-":
            return parse_report(sys.stdin.buffer.read(MAX_REPORT_BYTES + 1))
        with Path(name).open("rb") as file:
            return parse_report(file.read(MAX_REPORT_BYTES + 1))
    except OSError as error:
        return unreadable(f"cannot read the file: {error.strerror}")


def judge_report(report: Report, model: Model, policy: str) -> DriveStatus:
    found = report.outcome
    name = drive_id(found.model, found.serial) if found.model or found.serial else ""
    where = Whereabouts(last=DrivePath(Address(report.device_name)))
    drive = DriveState(name, found.model, found.serial, where=where)
    if isinstance(found, NoReading):
        return DriveStatus(replace(drive, sight=Sight(found.state, found.cause)), 0, samples=0)
    verdict = first_verdict(found, model, policy)
    drive = replace(drive, sight=Sight(State.READ), reading=found, verdict=verdict)
    return DriveStatus(drive, 0, samples=1)
