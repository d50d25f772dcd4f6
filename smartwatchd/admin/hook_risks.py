"""What the service's sandbox will stop a hook from doing, as far as a look at it can tell."""

import contextlib
import os
import re
import shutil
import stat
from pathlib import Path

MAILERS = ("mail", "mailx", "s-nail", "bsd-mailx", "sendmail", "mutt", "smartd-runner")
_MAILS = "it mails through sendmail, which needs to gain privileges; use `notify`"
_HIDDEN = ("/home", "/root", "/tmp", "/var/tmp")
_USER, _GROUPS = "smartwatchd", ("smartwatchd", "disk")  # as in the unit
_MOST_BYTES = 1 << 16
_SIGNS = (
    (rf"(bin/|lib/|(?<![\w/.$-]))({'|'.join(MAILERS)})(?![\w/=.-])", _MAILS),
    (r"(?<![\w.$-])(sudo|su|doas|pkexec|runuser)\s", "it changes user, which is not allowed"),
    (r"(?<![\w.$-])(wall|shutdown|poweroff|reboot|systemctl)\s", "it needs root"),
    (r"(?<![\w/])/(home|root)/", "it uses a home folder, and those are hidden"),
    (r">\s*[\"']?/(?!dev/|tmp/|var/tmp/|var/lib/smartwatchd/)", "it writes to a read-only path"),
)


def sandbox_obstacles(program: str) -> list[str]:
    path = Path(shutil.which(program) or program)
    if path.name in MAILERS:
        return [_MAILS]
    script = _script(path)
    return out_of_reach(path) + [words for sign, words in _SIGNS if re.search(sign, script)]


def out_of_reach(file: Path) -> list[str]:
    """Why the service cannot get at a file, though root can."""
    real = Path(os.path.realpath(file))
    for top in _HIDDEN:
        if file.is_relative_to(top) or real.is_relative_to(top):
            return [f"it is under {top}, which is hidden"]
    closed = filter(is_closed_to_service, (*reversed(real.parents), real))
    return [f"the user {_USER} has no access to {path}" for path in closed][:1]


def is_closed_to_service(path: Path) -> bool:
    """By its mode: a folder must be entered, and a file read and run as its owner can."""
    try:
        mode = path.stat().st_mode
    except OSError:
        return False
    needed = stat.S_IXOTH if stat.S_ISDIR(mode) else (mode >> 6) & (stat.S_IROTH | stat.S_IXOTH)
    with contextlib.suppress(KeyError):  # an id without a name
        if path.owner() == _USER:
            return False
    with contextlib.suppress(KeyError):
        if path.group() in _GROUPS:
            mode >>= 3
    return mode & needed != needed


def sends_mail(program: str) -> bool:
    return _MAILS in sandbox_obstacles(program)


def _script(path: Path) -> str:
    """Without its comments. Empty for a compiled program."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            text = file.read(_MOST_BYTES).decode(errors="replace")
    except OSError:
        return ""
    return "" if "\0" in text else re.sub(r"(?m)(^|\s)#.*", "", text)
