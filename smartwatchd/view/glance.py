"""A drive in one line."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from smartwatchd.detect.levels import Level
from smartwatchd.drives.identity import is_real_serial
from smartwatchd.drives.reading import Kind, State
from smartwatchd.drives.wear import percent_used
from smartwatchd.tracking.status import DriveStatus
from smartwatchd.view.host import is_unseen

BLIND, QUIET = "blind", "quiet"  # tones, beside the levels' names
_KINDS = {Kind.HDD: "HDD", Kind.SSD: "SSD", Kind.NVME: "NVMe", Kind.UNKNOWN: ""}


class Badge(NamedTuple):
    word: str
    tone: str


class Bay(NamedTuple):
    """`holder` is the enclosure or the controller, which matters only if there are several."""

    holder: str
    slot: str


def badge(drive: DriveStatus) -> Badge:
    """Only a drive that we see, and that has nothing wrong with it, gets the tone of ok."""
    state = drive.drive_state
    if not state.is_shown:
        return Badge("retired" if state.has_left else "excluded", QUIET)
    if drive.level >= Level.WARNING:
        return Badge(drive.headline, drive.headline)
    if is_unseen(drive):
        return Badge(str(drive.blindness or Level.UNKNOWN), BLIND)
    if state.is_away:
        return Badge("away", QUIET)
    if drive.headline in ("ok", "watch"):
        return Badge(drive.headline, drive.headline)
    return Badge(drive.headline, QUIET)


def marks(drive: DriveStatus) -> list[str]:
    """Its state, and what else holds."""
    others = {"stale": drive.stale, "acked": drive.ack, "retired": drive.drive_state.retirement}
    return [str(drive.state), *(word for word, holds in others.items() if holds)]


class Labels:
    """What to call each drive in a sentence: nothing that would fit another of them as well."""

    def __init__(self, drives: Sequence[DriveStatus]) -> None:
        self._of_all = _bearers(drives)
        self._of_present = _bearers(filter(is_present, drives))

    def __call__(self, drive: DriveStatus) -> str:
        """One that has gone yields its name and its device to its replacement."""
        bearers = self._of_present if is_present(drive) else self._of_all
        own = (name for name in _names(drive) if bearers.get(name, set()) <= {drive.id})
        return next(own, drive.id)


def _names(drive: DriveStatus) -> list[str]:
    serial = drive.drive_state.serial
    names = (drive.name, serial if is_real_serial(serial) else None, str(drive.address))
    return [name for name in names if name]


def _bearers(drives: Iterable[DriveStatus]) -> dict[str, set[str]]:
    bearers: dict[str, set[str]] = {}
    for drive in drives:
        for name in _names(drive):
            bearers.setdefault(name, set()).add(drive.id)
    return bearers


def is_present(drive: DriveStatus) -> bool:
    return drive.state != State.MISSING and not drive.drive_state.has_left


def is_out_of_sight(drive: DriveStatus) -> bool:
    """What we have of it is from when it was last read, and no more is on its way."""
    state = drive.drive_state
    return bool(drive.blindness) or state.is_away or not state.is_shown


def where(drive: DriveStatus) -> str:
    """Another drive may be there by now."""
    has_gone = str(drive.address) and not is_present(drive)
    return f"last seen at {drive.where}" if has_gone else drive.where


def make(drive: DriveStatus) -> str:
    """Such as `ST4000DM000, 4 TB HDD`."""
    size = byte_size(drive.reading.capacity) if drive.reading and drive.reading.capacity else ""
    what = f"{size} {_KINDS[drive.kind]}".strip()
    return ", ".join(filter(None, (drive.drive_state.model, what)))


def bay(drive: DriveStatus) -> Bay:
    if found := re.fullmatch(r"enclosure (\S+) (.+)|(pci-[\w:.]+)-(.+)", drive.bay or ""):
        slot = found[2] or found[4]
        return Bay(found[1] or found[3], f"Slot {slot}" if slot.isdecimal() else slot)
    return Bay("", f"Bay {drive.bay}" if drive.bay else "")


def byte_size(count: int) -> str:
    return (
        f"{count / 1e12:,.1f} TB".replace(".0 ", " ") if count >= 1e12 else f"{count / 1e9:.0f} GB"
    )


def percent(share: float) -> str:
    if share < 0.001:
        return f"{share:.2%}"
    return f"{share:.1%}" if share < 0.1 else f"{share:.0%}"


def risk(drive: DriveStatus) -> str:
    if drive.verdict.risk is None:
        return ""
    figure = percent(drive.verdict.risk)
    return f">{figure}" if drive.risk_is_understated else figure


def wear(drive: DriveStatus) -> str:
    used = percent_used(drive.reading) if drive.reading else None
    return "" if used is None else f"{used}%"


def temperature(drive: DriveStatus) -> str:
    """An old one would pass for today's."""
    is_current = drive.state == State.READ and not drive.stale
    celsius = drive.sample.temperature if is_current else None
    return "" if celsius is None else f"{celsius} °C"
