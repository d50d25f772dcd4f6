"""The daemon's life: start, the main loop, reload and stop."""

import contextlib
import logging
import signal
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from smartwatchd.alerts.announcer import Announcer, channels_of
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.config.settings import Config
from smartwatchd.daemon import systemd
from smartwatchd.daemon.monitor import Monitor
from smartwatchd.daemon.setup import Setup, prepare, require_smartctl
from smartwatchd.drives.smartctl import DriveSource, Smartctl, new_runner
from smartwatchd.history.buffered import BufferedStore
from smartwatchd.history.store import Store
from smartwatchd.host.udev import Udev
from smartwatchd.polling.rounds import Rounds
from smartwatchd.polling.scheduler import Scheduler
from smartwatchd.tracking import notes
from smartwatchd.web.server import METRICS_TYPE, Route, WebServer, write_textfile
from smartwatchd.web.views import TEXTFILE, Views

log = logging.getLogger(__name__)

_TICK = 1.0
_UDEV_SETTLES = 0.5
_PLACES_INTERVAL = 3600.0
_LAST_WORDS_SECONDS = 5.0


class Service:
    """`simulated` stands in for smartctl in the demo. The caller holds the state folder's lock."""

    def __init__(
        self,
        setup: Setup,
        *,
        simulated: DriveSource | None = None,
        host: Udev | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        config = self.config = setup.config
        self._setup, self._simulated, self._host = setup, simulated, host or Udev()
        self._runner = new_runner()
        self._server: WebServer | None = None
        self._stopping, self._udev_spoke, self._summarised = False, 0.0, 0.0
        self._keeper = BufferedStore(config.state_dir)
        self._announcer = Announcer(self._keeper, channels_of(config), clock)
        self._announcer.reminder_interval = config.reminder_interval
        self.board = Views(config, self._announcer, simulated=simulated is not None)
        self._outside_writes = self._keeper.read(Store.outside_writes)
        self.monitor = Monitor(config, setup.judge, self._keeper, self.board, clock)
        self._poller = Scheduler()
        self._rounds = Rounds(self.monitor, self._source(config), self._host, self._poller)
        self._note: notes.DaemonNote | None = None
        self._written = b""

    def _source(self, config: Config) -> DriveSource:
        return self._simulated or Smartctl(
            config.smartctl.path, config.smartctl.timeout, self._runner
        )

    def poll_once(self) -> None:
        """One whole round."""
        self._rounds.start()
        self._turn()
        while not (self._poller.idle or self._stopping):
            self._turn()

    def run(self, reread: Callable[[], Config]) -> None:
        """Until SIGTERM or SIGINT. SIGHUP calls `reread`."""
        self._listen(self._setup)
        post = self._poller.events.put
        signal.signal(signal.SIGHUP, lambda *_: post(partial(self._reload, reread)))
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: post(self._stop))
        if not self._simulated:
            self._host.watch(lambda action, node: post(partial(self._udev_event, action, node)))
        self._set_timers()
        self._rounds.start()
        self._summarise()
        systemd.notify("READY=1")
        while not self._stopping:
            self._turn()
            if self._poller.is_progressing(2 * self.config.smartctl.timeout):
                systemd.notify("WATCHDOG=1")
        systemd.notify("STOPPING=1")

    def _stop(self) -> None:
        self._stopping = True

    def _set_timers(self) -> None:
        self._poller.every("poll", self.config.poll_interval, self._rounds.start)
        self._poller.every("rescan", self.config.rescan_interval, self._rounds.rescan)
        self._poller.every("places", _PLACES_INTERVAL, self._rounds.refresh_places)

    def _turn(self) -> None:
        self._poller.run_events(min(_TICK, (systemd.watchdog_seconds() or 4 * _TICK) / 4))
        if self._udev_spoke and time.monotonic() - self._udev_spoke > _UDEV_SETTLES:
            self._udev_spoke = 0.0
            self._rounds.rescan()
            self._rounds.refresh_places()
        self._rounds.tend()
        writes = self._keeper.read(Store.outside_writes)
        if writes != self._outside_writes and not self._keeper.problem:
            self._outside_writes = writes
            self.monitor.refresh()
            self._rounds.notice_started_tests()
        self.monitor.save()
        if self._poller.idle or time.monotonic() - self._summarised > _TICK:
            self._summarise()

    def _udev_event(self, action: str, node: str) -> None:
        self._udev_spoke = self._udev_spoke or time.monotonic()
        if action in ("add", "remove"):
            self._rounds.replugged(node)

    def _summarise(self) -> None:
        board, self._summarised = self.board, time.monotonic()
        board.summarise(announce=board.last_round is not None)
        if board.last_round is not None:
            self._write_textfile()
        listen = self._server.listen if self._server else None
        note = notes.DaemonNote(listen, board.simulated, tuple(board.problems.values()))
        if note != self._note:
            self._note = self._keeper.pending.notes[notes.DAEMON, ""] = note
            self.monitor.save()

    def _write_textfile(self) -> None:
        path, problem = self.config.metrics.textfile, None
        try:
            if path and (text := self.board.snapshot.text()) != self._written:
                write_textfile(path, text)
                self._written = text
        except OSError as error:
            problem = f"cannot write the metrics to {path}: {error.strerror}"
        self.board.report(TEXTFILE, problem)

    def _listen(self, setup: Setup) -> None:
        """If the new address cannot be had, the old listener stays."""
        metrics, old = setup.config.metrics, self._server
        routes = {
            metrics.path: Route(METRICS_TYPE, self.board.snapshot.page),
            "/status": Route("application/json", self.board.live_status),
        }
        if old and old.listen == metrics.listen:
            old.routes, old.tls = routes, setup.tls
            return
        if old:
            old.close()  # first, as the new address may differ only in its host
        try:
            self._server = WebServer(metrics.listen, routes, setup.tls) if metrics.listen else None
        except SmartwatchError:
            self._server = WebServer(old.listen, old.routes, old.tls) if old else None
            raise
        if metrics.listen:
            scheme = "https" if setup.tls else "http"
            log.info("metrics are at %s://%s%s", scheme, metrics.listen, metrics.path)

    def _reload(self, reread: Callable[[], Config]) -> None:
        systemd.notify(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            config = reread()
            if config.state_dir != self.config.state_dir:
                log.warning("state_dir changes only with a restart")
            setup = prepare(replace(config, state_dir=self.config.state_dir))
            if not self._simulated:
                require_smartctl(config)
            self._listen(setup)
        except SmartwatchError as error:
            log.error("reload failed, so the old config stays:\n%s", error)
        else:
            self._apply(setup)
            log.info("reloaded the config")
        systemd.notify("READY=1")

    def _apply(self, setup: Setup) -> None:
        config = self.config = self.board.config = self.monitor.config = setup.config
        self.monitor.judge, self._rounds.source = setup.judge, self._source(config)
        self._announcer.use(channels_of(config))
        self._announcer.reminder_interval, self._written = config.reminder_interval, b""
        self.monitor.refresh()
        self._set_timers()
        self._rounds.start()

    def close(self, patience: float = _LAST_WORDS_SECONDS) -> None:
        """Alerts that do not get through in time are sent by the next run."""
        self._runner.stop()
        self._poller.stop()
        for courier in self._announcer.couriers:
            courier.drain(patience)
        self._announcer.collect_receipts()
        self._keeper.flush()
        self._keeper.close()
        if self._server:
            with contextlib.suppress(OSError):
                self._server.close()
