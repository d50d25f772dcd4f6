"""The commands about this host's drives."""

import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

from smartwatchd.admin import actions
from smartwatchd.admin.doctor import PROBLEM, examine
from smartwatchd.admin.overview import Overview, read_overview, state_folder
from smartwatchd.admin.saved_report import judge_report, read_report
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import printable
from smartwatchd.config.file import config_path, load_config
from smartwatchd.config.settings import Config
from smartwatchd.config.values import duration
from smartwatchd.ctl.display import print_json, print_table
from smartwatchd.ctl.drive_display import TREND_DAYS, print_drive, print_drives
from smartwatchd.ctl.lab_options import FILE
from smartwatchd.detect.levels import Level
from smartwatchd.detect.model import POLICIES, load_model
from smartwatchd.drives.reading import State
from smartwatchd.history.record import Retirement
from smartwatchd.history.store import Store, StoreError
from smartwatchd.tracking import notes
from smartwatchd.tracking.ack import acknowledge
from smartwatchd.tracking.status import DriveStatus, arrays_at_risk

_json = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def host_config() -> Config:
    return load_config(config_path(click.get_current_context().find_root().params["config"]))


def host_overview() -> Overview:
    config, demo = host_config(), click.get_current_context().find_root().params["demo"]
    return read_overview(config, state_folder(config, demo=demo), time.time())


def _drive_ids(context: click.Context, _: click.Parameter, start: str) -> list[str]:
    try:
        with context:
            return [d.id for d in host_overview().drives if d.id and d.id.startswith(start)]
    except SmartwatchError:
        return []


_drive = click.argument("wanted", metavar="DRIVE", shell_complete=_drive_ids)


def _find(wanted: str) -> tuple[Overview, DriveStatus]:
    overview = host_overview()
    if overview.problems and not overview.drives:
        raise SmartwatchError(overview.problems[0])
    return overview, overview.find(wanted)


def _nagios_status(drives: Sequence[DriveStatus]) -> int:
    counted = [drive for drive in drives if drive.state != State.NO_SMART]
    worst = max((drive.level for drive in counted), default=Level.OK)
    if worst >= Level.WARNING:
        return worst - 1
    return 3 * (not drives or any(d.blind or d.level == Level.UNKNOWN for d in counted))


def _remarks(overview: Overview) -> list[str]:
    remarks = ["These drives are simulated (demo)."] * overview.simulated
    if not overview.running:
        remarks.append(
            "The daemon is not running." + " This is what it last saw." * bool(overview.drives)
        )
    for array, at_risk in arrays_at_risk(overview.drives).items():
        if len(at_risk) > 1:
            remarks.append(f"Array {array} has {len(at_risk)} drives at warning or worse.")
    return remarks + [f"Problem: {problem}" for problem in overview.problems]


@click.command()
@_json
def status(as_json: bool) -> int:
    """All drives, worst first. Exits 0 ok or watch, 1 warning, 2 critical, 3 unknown."""
    overview = host_overview()
    if as_json:
        daemon = {"running": overview.running, "simulated": overview.simulated}
        drives = [drive.to_json() for drive in overview.drives]
        print_json({"drives": drives, "daemon": {**daemon, "problems": overview.problems}})
    else:
        if overview.drives:
            print_drives(overview.drives)
        if remarks := _remarks(overview):
            print("\n" * bool(overview.drives) + "\n".join(remarks))
    return _nagios_status(overview.drives)


@click.command()
@_drive
@_json
def show(wanted: str, as_json: bool) -> None:
    """One drive's evidence, trends, and what to do. DRIVE is an id, serial, name or device."""
    overview, drive = _find(wanted)
    if as_json:
        print_json({**drive.to_json(), "evidence": drive.verdict.evidence})
        return
    try:
        with Store(overview.folder, writable=False) as store:
            days = store.days(str(drive.id), TREND_DAYS)
    except StoreError:  # the remarks say so
        days = []
    print_drive(drive, days)
    if remarks := _remarks(overview):
        print("\n" + "\n".join(remarks))


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option("--model", type=FILE, help="Default: the shipped model.")
@click.option("--policy", type=click.Choice(POLICIES), default="balanced")
@_json
def check(files: tuple[str, ...], model: Path | None, policy: str, as_json: bool) -> int:
    """Judge saved smartctl reports, JSON or text. `-` is standard input. Exits as `status`."""
    loaded = load_model(model)
    drives = [judge_report(read_report(name), loaded, policy) for name in files]
    if as_json:
        entries = zip(files, drives, strict=True)
        print_json({"drives": [{"file": name, **drive.to_json()} for name, drive in entries]})
    else:
        print_drives(drives, files)
    return _nagios_status(drives)


@click.command()
@_drive
@click.option("--comment", default="", help="Shown beside the drive.")
@click.option("--for", "--expires", "lasts", type=duration, metavar="DURATION", help="Such as 30d.")
@click.option("--clear", is_flag=True, help="End the acknowledgement.")
def ack(wanted: str, comment: str, lasts: float | None, clear: bool) -> None:
    """Accept a drive's counts as they are today. It alerts again when they grow."""
    (overview, drive), now = _find(wanted), time.time()
    if drive.reading is None:
        raise SmartwatchError(f"{drive.id} has never been read, so there are no counts to accept")
    findings, counters = drive.verdict.findings, drive.reading.counters
    note = acknowledge(findings, counters, now, printable(comment), lasts and now + lasts)
    actions.leave_note(overview.folder, notes.ACK, drive, None if clear else note)
    after = replace(drive, ack=None if clear else note)
    print(f"{drive.id} is {'no longer ' * clear}acknowledged; its level is {after.level}")
    if not clear and after.findings:
        print(f"this cannot be acknowledged: {after.findings[0].text}")


@click.command()
@_drive
@click.option("--failed", is_flag=True, help="It failed, rather than being taken out healthy.")
def retire(wanted: str, failed: bool) -> None:
    """End a drive's missing alert, and record how it left. Its history is kept."""
    overview, drive = _find(wanted)
    actions.leave_note(overview.folder, notes.RETIRED, drive, Retirement(time.time(), failed))
    present = drive.state in (State.READ, State.ASLEEP)
    still = "; it is still watched until it is removed" * present
    print(f"{drive.id} is retired{' as failed' * failed}{still}")


@click.command()
@_drive
@click.option("--long/--short", "long", help="A long test reads the whole surface, for hours.")
def selftest(wanted: str, long: bool) -> None:
    """Start a drive's own self-test. The result feeds its verdict."""
    (overview, drive), test = _find(wanted), "long" if long else "short"
    if overview.simulated:
        raise SmartwatchError("simulated drives have no self-tests")
    actions.start_self_test(host_config(), overview.folder, drive, test, time.time())
    print(f"started a {test} self-test of {drive.id}; `show` will have the result")


@click.command("test-alert")
def test_alert() -> int:
    """Send a test alert to syslog and the hook."""
    results = dict(actions.send_test_alert(host_config(), time.time()))
    for channel, problem in results.items():
        print(f"{channel}: {problem or 'sent'}", file=sys.stderr if problem else sys.stdout)
    if "hook" not in results:
        print("hook: none is configured")
    return 3 * any(results.values())


@click.command()
@click.pass_context
def doctor(context: click.Context) -> int:
    """Explain what is wrong with the set-up. Exits 1 if something is."""
    checks = list(examine(config_path(context.find_root().params["config"])))
    print_table(("", "", ""), checks)
    return int(any(check.result == PROBLEM for check in checks))


COMMANDS = (status, show, check, ack, retire, selftest, test_alert, doctor)
