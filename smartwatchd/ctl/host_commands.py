"""The commands about this host's drives."""

import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from smartwatchd.admin import actions
from smartwatchd.admin.doctor import PROBLEM, examine
from smartwatchd.admin.overview import Overview, read_overview, state_folder
from smartwatchd.admin.saved_report import judge_report, read_reports
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config.file import config_path, load_config
from smartwatchd.config.settings import Config
from smartwatchd.ctl.display import print_json, print_table
from smartwatchd.ctl.drive_display import TREND_DAYS, print_drive, print_drives, print_norms
from smartwatchd.ctl.lab_options import FILE
from smartwatchd.detect.levels import Level
from smartwatchd.detect.model import POLICIES, load_model
from smartwatchd.drives.reading import State
from smartwatchd.history.store import Store, StoreError
from smartwatchd.tracking.arrays import ArrayStatus
from smartwatchd.tracking.status import DriveStatus

_OK, _WARNING, _CRITICAL, _UNKNOWN = range(4)  # as Nagios has them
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


drive_argument = click.argument("wanted", metavar="DRIVE", shell_complete=_drive_ids)


def usable_overview() -> Overview:
    overview = host_overview()
    if overview.problems and not (overview.drives or overview.gone):
        raise SmartwatchError(overview.problems[0])
    return overview


def _nagios_status(
    drives: Sequence[DriveStatus], arrays: Iterable[ArrayStatus] = (), *, incomplete: bool = False
) -> int:
    counted = [drive for drive in drives if drive.state != State.NO_SMART]
    of_arrays = (c.level for a in arrays if not a.acknowledged for c in a.own_concerns)
    worst = max((*(drive.level for drive in drives), *of_arrays), default=Level.OK)
    if worst >= Level.WARNING:
        return _CRITICAL if worst == Level.CRITICAL else _WARNING
    unexcused = [drive for drive in counted if not drive.blindness_excused]
    unseen = any(
        drive.blind or (drive.level == Level.UNKNOWN and not drive.ack) for drive in unexcused
    )
    return _UNKNOWN if unseen or incomplete or not drives else _OK


def _remarks(overview: Overview) -> list[str]:
    remarks = ["These drives are simulated (demo)."] if overview.simulated else []
    if not overview.running:
        last_seen = " This is what it last saw." if overview.drives else ""
        remarks.append(f"The daemon is not running.{last_seen}")
    for array in overview.arrays.values():
        if array.alarming or array.activity:
            members = ", ".join(drive.id for drive in array.named) if array.alarming else ""
            text = ": ".join(filter(None, (array.summary, members)))
            acked = " That is acknowledged." if array.acknowledged else ""
            remarks.append(f"{'' if array.sharing else 'The '}{text}.{acked}")
    remarks += [f"Note: {text}" for text in overview.unread_sources]
    return remarks + [f"Problem: {problem}" for problem in overview.problems]


@click.command()
@_json
def status(as_json: bool) -> int:
    """All drives, worst first. Exits 0 ok or watch, 1 warning, 2 critical, 3 unknown."""
    overview = host_overview()
    if as_json:
        daemon = {"running": overview.running, "simulated": overview.simulated}
        drives = [drive.to_json() for drive in overview.drives]
        sources = {
            name: note.problem or "ok" for name, note in overview.sources.items() if note.present
        }
        arrays = [array.to_json() for array in overview.arrays.values()]
        print_json(
            {
                "drives": drives,
                "arrays": arrays,
                "daemon": {**daemon, "problems": overview.problems, "sources": sources},
            }
        )
    else:
        if overview.drives:
            print_drives(overview.drives)
        if remarks := _remarks(overview):
            print("\n".join(["", *remarks] if overview.drives else remarks))
    return _nagios_status(overview.drives, overview.arrays.values(), incomplete=overview.incomplete)


@click.command()
@drive_argument
@_json
def show(wanted: str, as_json: bool) -> None:
    """One drive's evidence, trends, and what to do. DRIVE is an id, serial, name or device."""
    overview = usable_overview()
    drive = overview.find(wanted)
    if as_json:
        print_json({**drive.to_json(), "evidence": drive.verdict.evidence})
        return
    try:
        with Store(overview.folder, writable=False) as store:
            days = store.days(drive.id, TREND_DAYS)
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
    """Judge every drive in saved smartctl output, JSON or text. Exits as `status`.

    `-` is standard input.
    """
    loaded, config = load_model(model), _config_if_readable()
    drives, entries, places = [], [], []
    for name in files:
        reports = read_reports(name)
        for number, report in enumerate(reports, 1):
            drives.append(judge_report(report, loaded, policy, config))
            entries.append({"file": name, **drives[-1].to_json()})
            places.append(f"{name} ({report.device_name or number})" if reports[1:] else name)
    if as_json:
        print_json({"drives": entries})
    else:
        print_drives(drives, places)
        print_norms(drives, places)
    return _nagios_status(drives, incomplete=all(d.state == State.NO_SMART for d in drives))


def _config_if_readable() -> Config | None:
    """`check` takes only `overrule` from it, and can do without."""
    try:
        return host_config()
    except SmartwatchError as error:
        print(f"smartwatchctl: going on without the config: {error}", file=sys.stderr)
        return None


@click.command()
@drive_argument
@click.option("--long/--short", "long", help="A long test reads the whole surface, for hours.")
def selftest(wanted: str, long: bool) -> None:
    """Start a drive's own self-test. The result feeds its verdict."""
    overview, test = usable_overview(), "long" if long else "short"
    drive = overview.find(wanted)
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
    return _UNKNOWN if any(results.values()) else _OK


@click.command()
@click.pass_context
def doctor(context: click.Context) -> int:
    """Explain what is wrong with the set-up. Exits 1 if something is."""
    checks = list(examine(config_path(context.find_root().params["config"])))
    print_table(("", "", ""), checks)
    return 1 if any(check.result == PROBLEM for check in checks) else 0


COMMANDS = (status, show, check, selftest, test_alert, doctor)
