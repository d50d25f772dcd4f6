"""The daemon's flags. Those of smartctl_exporter override the config file."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from smartwatchd import __version__
from smartwatchd.config import values as read
from smartwatchd.config.settings import Config, DriveConfig


def _checked(reader: Callable[[str], Any]) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            return reader(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(f"{error}, not {text!r}") from error

    return convert


def _device(text: str) -> DriveConfig:
    name, _, kind = text.partition(";")
    return DriveConfig(device=read.word(name), type=read.word(kind) or None)


# Flag: the config key that it sets, its reader, and what to call its value.
_EXPORTER_FLAGS: dict[str, tuple[str, Callable[[str], Any], str]] = {
    "--web.listen-address": ("metrics.listen", read.listen_address, "HOST:PORT"),
    "--web.telemetry-path": ("metrics.path", read.url_path, "PATH"),
    "--web.config.file": ("web.config_file", lambda text: Path(text).absolute(), "FILE"),
    "--smartctl.path": ("smartctl.path", str, "FILE"),
    "--smartctl.interval": ("poll_interval", read.duration, "DURATION"),
    "--smartctl.rescan": ("rescan_interval", read.duration_or_off, "DURATION"),
    "--smartctl.device-include": ("include", read.pattern, "REGEX"),
    "--smartctl.device-exclude": ("exclude", read.pattern, "REGEX"),
    "--smartctl.powermode-check": ("sleep.check", read.one_of(*read.POWER_CHECKS), "MODE"),
}


def parser() -> argparse.ArgumentParser:
    flags = argparse.ArgumentParser(
        prog="smartwatchd",
        description="Watch this host's drives, and say which to replace and why.",
        allow_abbrev=False,
    )
    add = flags.add_argument
    add("--config", type=Path, metavar="FILE", help="default: /etc/smartwatchd/config.yaml")
    add("--once", action="store_true", help="poll once, print a line per drive, and exit")
    add("--demo", action="store_true", help="use simulated drives and scratch state")
    add("--check-config", action="store_true", help="report every error in the config, and exit")
    add("--version", action="version", version=f"smartwatchd {__version__}")
    add = flags.add_argument_group("smartctl_exporter's flags").add_argument
    for flag, (key, reader, value) in _EXPORTER_FLAGS.items():
        add(flag, dest=key, type=_checked(reader), metavar=value, help=f"sets {key}")
    add(
        "--smartctl.device",
        dest="devices",
        action="append",
        type=_checked(_device),
        metavar="PATH[;TYPE]",
        help="watch this drive and do not scan; repeatable",
    )
    add("--smartctl.scan", dest="scan", action="store_true", help="scan even so")
    return flags


def with_flags(config: Config, arguments: argparse.Namespace) -> Config:
    for key, _, _ in _EXPORTER_FLAGS.values():
        if (value := getattr(arguments, key)) is not None:
            section, _, name = key.partition(".")
            value = replace(getattr(config, section), **{name: value}) if name else value
            config = replace(config, **{section: value})
    if arguments.devices:
        config = replace(config, drives=(*config.drives, *arguments.devices), scan=arguments.scan)
    return config
