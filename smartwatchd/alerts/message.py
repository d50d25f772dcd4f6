"""An alert laid out for a phone: enough to act on without logging in."""

import re
from typing import NamedTuple
from urllib.parse import quote

from smartwatchd.alerts.alert import TEST_SUBJECT, Alert
from smartwatchd.alerts.news import Occasion
from smartwatchd.alerts.subject import headline, reasons
from smartwatchd.common.text import printable
from smartwatchd.tracking.advice import advice
from smartwatchd.tracking.status import DriveStatus

_MOST_REASONS, _MOST_DRIVES = 4, 12


class Message(NamedTuple):
    title: str
    body: str
    link: str


def message_of(alert: Alert, host: str, page: str | None) -> Message:
    """`page` is the front page's address."""
    if drive := alert.drive:
        bay = f", bay {drive.bay}" if drive.bay else ""
        gist = f"{headline(drive)} on {host}: drive {drive.name or drive.id}{bay}"
        lines, path = _of_drive(drive, alert), f"drives/{quote(drive.id, safe='')}"
    else:
        about = f"{len(alert.drives)} drives" if alert.drives else alert.subject
        gist = f"{alert.level_now} on {host}: {about}"
        gist = f"test alert from {host}" if alert.subject == TEST_SUBJECT else gist
        lines, path = _of_other(alert), ""
    body = "\n".join(printable(line, 1500) for line in (f"Host: {host}", *lines))
    return Message(_title(gist, alert), body, f"{page}/{path}" if page else "")


def _title(gist: str, alert: Alert) -> str:
    """Without the characters that could forge a mail header, a link or a mention."""
    occasions = {Occasion.REMINDER: "still ", Occasion.RECOVERY: "better, now "}
    text = printable(occasions.get(alert.news.occasion, "") + gist, 150)
    return "smartwatchd: " + re.sub(r"[^\w .,:()-]", " ", text)


def _of_drive(drive: DriveStatus, alert: Alert) -> list[str]:
    state, why = drive.drive_state, reasons(drive, alert.news.keys)
    more = [f"and {len(why) - _MOST_REASONS} more"] if why[_MOST_REASONS:] else []
    return [
        f"Drive: {state.model or 'unknown model'}, serial {state.serial or 'unknown'}",
        f"Where: {drive.where}" + (f"; in {', '.join(drive.arrays)}" if drive.arrays else ""),
        f"Why: {'; '.join(why[:_MOST_REASONS] + more) or 'no sign of trouble now'}",
        "",
        "What to do:",
        *(line for step in advice(drive) for line in _lines(step.text, step.command)),
    ]


def _lines(text: str, command: str) -> list[str]:
    return [f"{text}:", command] if command else [text]


def _of_other(alert: Alert) -> list[str]:
    places = [f"{drive.id}: {drive.where}" for drive in alert.drives[:_MOST_DRIVES]]
    steps = [step for step in (alert.remedy, alert.action) if step]
    lines = [f"Why: {alert.text.removeprefix(f'{alert.level}: ')}", *places]
    return [*lines, "", "What to do:", *(s[0].upper() + s[1:] for s in steps)] if steps else lines
