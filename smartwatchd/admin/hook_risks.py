"""What the service's sandbox will stop a hook from doing, as far as a look at it can tell."""

import re
import shutil
from pathlib import Path

MAILERS = ("mail", "mailx", "s-nail", "bsd-mailx", "sendmail", "mutt", "smartd-runner")
_MAILS = "it mails through sendmail, which needs to gain privileges; use `notify`"
_HIDDEN = ("/home", "/root", "/tmp", "/var/tmp")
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
    hidden = [f"it is under {top}, which is hidden" for top in _HIDDEN if path.is_relative_to(top)]
    script = _script(path)
    return hidden + [words for sign, words in _SIGNS if re.search(sign, script)]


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
