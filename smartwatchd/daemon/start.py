"""From the command line to a running service."""

import argparse
import contextlib
import gc
import logging
import os
import sys
from collections.abc import Callable, Sequence
from functools import partial

from smartwatchd.alerts.channels.notify import unusable_targets
from smartwatchd.alerts.trial import longest_delivery
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config.file import config_path, load_config
from smartwatchd.config.settings import Config
from smartwatchd.daemon.arguments import parser, with_flags
from smartwatchd.daemon.service import LAST_WORDS_SECONDS, Service
from smartwatchd.daemon.setup import Setup, prepare, require_smartctl
from smartwatchd.history.lock import FolderLock
from smartwatchd.tracking.status import worst_first

log = logging.getLogger(__name__)


def start(argv: Sequence[str] | None, reload_wanted: Callable[[], bool]) -> int:
    arguments = parser().parse_args(argv)
    _set_up_logging(arguments)
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        _run(arguments, reload_wanted)
    except SmartwatchError as error:
        print("\n".join(f"smartwatchd: {line}" for line in str(error).split("\n")), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _set_up_logging(arguments: argparse.Namespace) -> None:
    journal = "JOURNAL_STREAM" in os.environ
    layout = "%(message)s" if journal else "%(asctime)s %(message)s"
    logging.basicConfig(level=logging.INFO, format=layout, datefmt="%H:%M:%S")
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    if journal or arguments.once:  # there, syslog or the printed lines already say it
        logging.getLogger("smartwatchd.alerts").setLevel(logging.WARNING)


def _read_config(arguments: argparse.Namespace) -> Config:
    config = with_flags(load_config(config_path(arguments.config)), arguments)
    if not arguments.demo:
        return config
    from smartwatchd.daemon.demo.host import demo_config

    return demo_config(config)


def _demo_service(setup: Setup, lock: FolderLock) -> Service:
    from smartwatchd.daemon.demo import host as demo

    demo.write_past(setup.config.state_dir)
    log.info("demo: all drives are simulated, and DEMO2 degrades over the next minute")
    return Service(setup, lock, simulated=demo.SimulatedDrives(), udev=demo.SimulatedBays())


def _run(arguments: argparse.Namespace, reload_wanted: Callable[[], bool]) -> None:
    setup = prepare(_read_config(arguments))
    config = setup.config
    if arguments.check_config:
        if problems := unusable_targets(config):
            raise SmartwatchError("\n".join(problems))
        print(f"{config_path(arguments.config) or 'no config file, so the default config'}: ok")
        return
    if not arguments.demo:
        require_smartctl(config)
    with contextlib.closing(FolderLock(config.state_dir)) as lock:
        service = _demo_service(setup, lock) if arguments.demo else Service(setup, lock)
        gc.collect()
        gc.freeze()  # what is loaded by now stays, so the collector need not go through it again
        try:
            if arguments.once:
                _once(service)
            else:
                service.run(partial(_read_config, arguments), reload_wanted)
        finally:
            service.close(longest_delivery(config) if arguments.once else LAST_WORDS_SECONDS)


def _once(service: Service) -> None:
    service.poll_once()
    for drive in worst_first(service.views.drives.values()):
        state = "" if drive.state == "read" else f" [{drive.state}]"
        reasons = ": " + "; ".join(drive.reasons) if drive.reasons else ""
        print(f"{drive.headline:8} {drive.id} ({drive.where}){state}{reasons}")
    for problem in service.monitor.host_alerts.problems.values():
        print(f"smartwatchd: {problem}", file=sys.stderr)
