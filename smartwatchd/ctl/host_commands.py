"""The commands about this host's drives."""

import os
import sys
import time
from pathlib import Path

import click

from smartwatchd.admin import actions
from smartwatchd.admin.check import PROBLEM
from smartwatchd.admin.daemon_link import request_test_alert
from smartwatchd.admin.doctor import examine
from smartwatchd.admin.overview import Overview, read_overview, state_folder
from smartwatchd.admin.saved_report import judge_report, read_reports
from smartwatchd.alerts.trial import channels_digest, longest_delivery, send_test_alert
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config.file import config_path, load_config
from smartwatchd.config.settings import Config
from smartwatchd.ctl.display import print_json, print_table, print_wrapped
from smartwatchd.ctl.lab_options import FILE
from smartwatchd.ctl.show_display import print_drive
from smartwatchd.ctl.status_display import print_drives, print_norms
from smartwatchd.detect.levels import Level
from smartwatchd.detect.model import POLICIES, load_model
from smartwatchd.drives.reading import State
from smartwatchd.history.lock import is_held
from smartwatchd.tracking.criteria import Criteria
from smartwatchd.view.host import array_sentence, overall_level
from smartwatchd.view.stored import drive_view

# As Nagios has them.
_EXIT_STATUS = {Level.OK: 0, Level.WATCH: 0, Level.WARNING: 1, Level.CRITICAL: 2, Level.UNKNOWN: 3}
_NOT_LOADED = "The daemon has other channels than the config; run `systemctl reload smartwatchd`."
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


def _print_remarks(overview: Overview, *, apart: bool) -> None:
    remarks = ["These drives are simulated (demo)."] if overview.simulated else []
    if not overview.running:
        last_seen = " This is what it last saw." if overview.drives else ""
        remarks.append(f"The daemon is not running.{last_seen}")
    remarks += [array_sentence(a) for a in overview.arrays.values() if a.alarming or a.activity]
    remarks += [f"Note: {text}" for text in overview.notes]
    remarks += [f"Problem: {problem}" for problem in overview.problems]
    if remarks and apart:
        print()
    for remark in remarks:
        print_wrapped(remark, hanging="  ")


@click.command()
@_json
def status(as_json: bool) -> int:
    """All drives, worst first. Exits 0 ok or watch, 1 warning, 2 critical, 3 unknown."""
    overview = host_overview()
    if as_json:
        print_json(overview.to_json())
    else:
        if overview.drives:
            print_drives(overview.drives)
        _print_remarks(overview, apart=bool(overview.drives))
    return _EXIT_STATUS[overview.level]


@click.command()
@drive_argument
@click.option("--verbose", "-v", is_flag=True, help="Add the statistics and the full tables.")
@_json
def show(wanted: str, verbose: bool, as_json: bool) -> None:
    """One drive's verdict, what to do, and why. DRIVE is an id, serial, name or device."""
    overview = usable_overview()
    view = drive_view(overview.find(wanted), overview.folder, _criteria_if_readable())
    if as_json:
        print_json(view.to_json())
        return
    print_drive(view, verbose=verbose)
    _print_remarks(overview, apart=True)


def _criteria_if_readable() -> Criteria | None:
    """Without them, a trend lacks the risk of imported days, and no more."""
    config = host_config()
    try:
        return Criteria(load_model(config.model), config.policy, None)
    except SmartwatchError:
        return None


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
        print_drives(drives, [entry["file"] for entry in entries])
        print_norms(drives, places)
    none_has_smart = all(drive.state == State.NO_SMART for drive in drives)
    return _EXIT_STATUS[overall_level(drives, incomplete=none_has_smart)]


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
@click.option(
    "--strict", is_flag=True, help="Also fail with no daemon, or with no hook or notification."
)
def test_alert(strict: bool) -> int:
    """Have the daemon send a test alert through each channel, and say what each did."""
    config, is_loaded = host_config(), True
    has_daemon = is_held(config.state_dir) or _is_closed_to_us(config.state_dir)
    if has_daemon:
        answer = request_test_alert(config.state_dir, longest_delivery(config))
        results, is_loaded = answer["results"], answer["digest"] == channels_digest(config)
        print("Sent by the running daemon, as a real alert would be.")
    else:
        results = send_test_alert(config, time.time())
        print("The daemon is not running, so this was sent from here, outside its sandbox.")
    for channel, problem in results.items():
        print(
            f"{channel}: {problem or 'sent'}",
            file=sys.stderr if problem else sys.stdout,
            flush=True,
        )
    tells_nobody = results.keys() <= {"syslog", "heartbeat"}
    if tells_nobody:
        print("No hook or notification is configured.")
    if not is_loaded:
        print(_NOT_LOADED, file=sys.stderr)
    proves_little = tells_nobody or not has_daemon
    failed = any(results.values()) or not is_loaded or (strict and proves_little)
    return _EXIT_STATUS[Level.UNKNOWN if failed else Level.OK]


def _is_closed_to_us(folder: Path) -> bool:
    """Then we cannot tell whether a daemon runs on it."""
    return folder.exists() and not os.access(folder, os.R_OK)


@click.command()
@click.pass_context
def doctor(context: click.Context) -> int:
    """Explain what is wrong with the set-up. Exits 1 if something is."""
    checks = list(examine(config_path(context.find_root().params["config"])))
    print_table(("", "", ""), checks)
    return 1 if any(check.result == PROBLEM for check in checks) else 0


COMMANDS = (status, show, check, selftest, test_alert, doctor)
