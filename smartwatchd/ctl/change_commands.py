"""`ack` and `retire`."""

import shlex

import click

from smartwatchd.admin import actions
from smartwatchd.admin.naming import find_drive
from smartwatchd.admin.overview import Overview
from smartwatchd.common.dates import span, when
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import printable
from smartwatchd.config.values import duration
from smartwatchd.ctl.host_commands import drive_argument, usable_overview
from smartwatchd.detect.levels import Level
from smartwatchd.tracking.ack import Ack
from smartwatchd.tracking.arrays import ArrayStatus
from smartwatchd.tracking.state import Retirement


@click.command()
@drive_argument
@click.option("--comment", default="", help="Shown beside the drive.")
@click.option(
    "--for",
    "--expires",
    "lasts",
    type=duration,
    metavar="DURATION",
    help="Such as 30d. A bare number is seconds.",
)
@click.option("--clear", is_flag=True, help="End the acknowledgement.")
def ack(wanted: str, comment: str, lasts: float | None, clear: bool) -> None:
    """Silence what is wrong with a drive today, until it gets worse.

    DRIVE may also be an address that cannot be read, or an array, as array:NAME.
    """
    overview = usable_overview()
    now = overview.now
    terms = None if clear else Ack(now, {}, {}, printable(comment), lasts and now + lasts)
    array = overview.array_named(wanted)
    print(_ack_array(overview, array, terms) if array else _ack_drive(overview, wanted, terms))


def _until(terms: Ack) -> str:
    if terms.until is None:
        return "until it gets worse"
    end = when(terms.until, "%Y-%m-%d %H:%M:%S")
    return f"for {span(terms.until - terms.time)}, until {end}, or until it gets worse"


def _ack_array(overview: Overview, array: ArrayStatus, terms: Ack | None) -> str:
    if terms and not array.alarming:
        raise SmartwatchError(f"array {array.name} has no alert to acknowledge")
    actions.acknowledge_array(overview.folder, array, terms)
    if terms is None:
        return f"array {array.name} is no longer acknowledged"
    return f"{array.summary}; that is acknowledged {_until(terms)}"


def _ack_drive(overview: Overview, wanted: str, terms: Ack | None) -> str:
    drive = actions.acknowledge(overview.folder, overview.find(wanted, to_change=True), terms)
    if terms is None:
        return f"{drive.id} is no longer acknowledged; its level is {drive.level}"
    lines = [f"{drive.id} is acknowledged {_until(terms)}"]
    if drive.blindness:
        lines.append(f"it is still {drive.blindness}, so nothing watches its health")
    if drive.findings:
        lines.append(
            f"this cannot be acknowledged, and only stops its reminders: {drive.findings[0].text}"
        )
    elif drive.underlying_level > Level.OK:
        lines.append(f"that silences it; its underlying level is still {drive.underlying_level}")
    return "\n".join(lines)


@click.command()
@drive_argument
@click.option("--failed", is_flag=True, help="It failed, rather than being taken out healthy.")
@click.option("--clear", is_flag=True, help="Undo the retirement.")
def retire(wanted: str, failed: bool, clear: bool) -> None:
    """Let a drive leave without an alert, and record how it left. Its history is kept."""
    if failed and clear:
        raise click.UsageError("--failed and --clear exclude each other")
    overview = usable_overview()
    if clear:
        print(_unretire(overview, wanted))
        return
    drive = overview.find(wanted, to_change=True)
    after = actions.retire(overview.folder, drive, Retirement(overview.now, failed)).drive_state
    print(f"{drive.id} is retired as failed" if failed else f"{drive.id} is retired")
    if not after.has_left:
        print(f"it is watched until it leaves: serial {after.serial or 'unknown'}, {drive.where}")
    elif after.where.paths and not after.is_anonymous and after.where.place.serial != after.serial:
        print(f"nothing shows who is at {drive.address}, so further failures there are reported")
        print(f"to accept them, run then: smartwatchctl ack {shlex.quote(str(drive.address))}")
    print(f"to undo this, run: smartwatchctl retire {shlex.quote(drive.id)} --clear")


def _unretire(overview: Overview, wanted: str) -> str:
    retired = [d for d in (*overview.drives, *overview.gone) if d.drive_state.retirement]
    try:
        drive = find_drive(wanted, retired, to_change=True)
    except SmartwatchError:
        drive = overview.find(wanted, to_change=True)
    if drive.drive_state.retirement is None:
        return f"{drive.id} is not retired"
    actions.retire(overview.folder, drive, None)
    return f"{drive.id} is no longer retired; it is {drive.state}"


COMMANDS = (ack, retire)
