"""Read the config file into a `Config`, and report all that is wrong with it at once."""

import os
from pathlib import Path

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config import typed_yaml
from smartwatchd.config.settings import Config

DEFAULT_PATH = Path("/etc/smartwatchd/config.yaml")


def config_path(given: Path | None) -> Path | None:
    """The file named, or the one in $SMARTWATCHD_CONFIG, or the default if it exists."""
    if named := given or os.environ.get("SMARTWATCHD_CONFIG"):
        return Path(named)
    return DEFAULT_PATH if os.path.lexists(DEFAULT_PATH) else None


def load_config(path: Path | None) -> Config:
    return Config() if path is None else _checked(typed_yaml.read_small_file(path), path)


def parse_config(text: str, path: Path) -> Config:
    return _checked(text.encode(), path)


def _checked(data: bytes, path: Path) -> Config:
    config, problems = typed_yaml.parse(Config, data, path)
    if problems := problems + [f"{path}: {problem}" for problem in _conflicts(config)]:
        raise SmartwatchError("\n".join(problems))
    return config


def _conflicts(config: Config) -> list[str]:
    problems = []
    if config.metrics.tls_key and not config.metrics.tls_certificate:
        problems.append("metrics.tls_key: needs metrics.tls_certificate")
    if config.hook.addresses and not config.hook.command:
        problems.append("hook.addresses: needs hook.command, such as /usr/bin/mail")
    for index, entry in enumerate(config.drives):
        if not (entry.device or entry.serial or entry.model):
            problems.append(f"drives[{index}]: needs a device, serial or model to choose drives by")
        elif entry.type and not entry.device:
            problems.append(f"drives[{index}].type: needs a device")
    limits = {
        f"drives[{n}].temperature": e.temperature
        for n, e in enumerate(config.drives)
        if e.temperature
    }
    for key, heat in ({"temperature": config.temperature} | limits).items():
        if heat.watch and heat.warning and heat.watch > heat.warning:
            problems.append(f"{key}: watch is above warning")
    return problems + _notify_conflicts(config)


def _notify_conflicts(config: Config) -> list[str]:
    problems, taken = [], {"syslog", "hook", "heartbeat"}
    for index, (target, name) in enumerate(zip(config.notify, config.notify_names, strict=True)):
        if bool(target.url) == bool(target.url_file):
            problems.append(f"notify[{index}]: needs one of url and url_file")
        if name in taken:
            problems.append(f"notify[{index}].name: another channel is called {name}")
        taken.add(name)
    return problems
