"""Turn smartd's -m and -M exec into notifications and a hook that work in the sandbox."""

import re
import shlex
import socket
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

from smartwatchd.admin.hook_risks import MAILERS, sandbox_obstacles, sends_mail

_RUNNER, _RUNNER_SCRIPTS = "smartd-runner", Path("/etc/smartmontools/run.d")  # Debian's
_MAIL_NAME = Path("/etc/mailname")
_BY_SMTP = (
    "mail now goes to the mail server on this host's port 25. "
    "If `smartwatchctl test-alert` finds none, name another in the URL under `notify`"
)
_SANDBOXED = (
    "runs in the service's sandbox, without root; `smartwatchctl test-alert` tries it there"
)


@dataclass
class Recipients:
    """smartd has them by drive, and we for the host. So whoever was mailed of any drive is kept."""

    mailed: list[str] = field(default_factory=list)
    hook: str | None = None
    hook_addresses: list[str] = field(default_factory=list)
    _has_runner: bool = False

    def add(self, addresses: list[str], program: str | None) -> str | None:
        """Of one entry. Returns why it was not carried over."""
        is_mailer = program is None or Path(program).name in MAILERS
        if program is None or sends_mail(program):
            self.mailed += addresses
        if is_mailer:
            self._has_runner |= Path(program or "").name == _RUNNER
            return None
        if self.hook not in (None, program):
            return f"there is one hook for all drives, and it stays {self.hook}"
        self.hook = program
        self.hook_addresses += addresses
        return None

    def config(self) -> dict[str, Any]:
        config: dict[str, Any] = {}
        if self.mailed:
            config["notify"] = _mail_targets(self.mailed)
        if self.hook:
            config["hook"] = {"command": shlex.quote(self.hook)}
        if self.hook_addresses:
            config["hook"]["addresses"] = list(dict.fromkeys(self.hook_addresses))
        return config

    def warnings(self) -> list[str]:
        warnings = [_BY_SMTP] if self.mailed else []
        if self.hook:
            stops = [
                f"the sandbox will stop {self.hook}: {why}" for why in sandbox_obstacles(self.hook)
            ]
            warnings += stops or [f"{self.hook} {_SANDBOXED}"]
        for script in _runner_scripts() if self._has_runner else ():
            warnings.append(
                f"{script} is no longer run; make it the hook, if the sandbox lets it work"
            )
        if not (self.mailed or self.hook):
            warnings.append("smartd mailed nobody, so alerts go to syslog alone; see `notify`")
        return warnings


def _runner_scripts() -> list[Path]:
    return [path for path in sorted(_RUNNER_SCRIPTS.glob("*")) if path.name != "10mail"]


def _mail_targets(addresses: list[str]) -> list[dict[str, str]]:
    """One each, as Apprise drops a local address from a list without a word."""
    whole = dict.fromkeys(map(_whole_address, addresses))
    start = f"mailto://localhost:25?from=smartwatchd@{_domain()}&format=text"
    return [
        {
            "name": f"mail {number}" if len(whole) > 1 else "mail",
            "url": f"{start}&to={quote(address, safe='@')}",
            "min_level": "watch",
        }
        for number, address in enumerate(whole, 1)
    ]


def _whole_address(address: str) -> str:
    """Apprise takes no user without a host, and no short host name such as nas."""
    user, _, host = address.partition("@")
    is_local = host.lower() in ("", socket.gethostname().partition(".")[0].lower())
    return f"{user}@localhost" if is_local else address


def _domain() -> str:
    """Other mail servers refuse a sender at localhost."""
    try:
        name = _MAIL_NAME.read_text(errors="replace").strip()
    except OSError:
        return "localhost"
    return name if re.fullmatch(r"([a-z0-9-]+\.)+[a-z]{2,}", name, re.I) else "localhost"
