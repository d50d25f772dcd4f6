"""The daemon's life: start, the main loop, reload and stop."""

import logging
import math
import signal
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from smartwatchd.alerts.channels.notify import unusable_targets
from smartwatchd.alerts.trial import channels_digest, send_test_alert
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.memory import give_back_free_memory
from smartwatchd.common.plain import to_json
from smartwatchd.config.settings import Config
from smartwatchd.daemon import systemd
from smartwatchd.daemon.control import Control
from smartwatchd.daemon.monitor import Monitor
from smartwatchd.daemon.setup import Setup, prepare, require_smartctl
from smartwatchd.drives.smartctl import DriveSource, Smartctl, new_runner
from smartwatchd.history import notes
from smartwatchd.history.folder_watch import FolderWatch
from smartwatchd.history.lock import FolderLock
from smartwatchd.host.sources.base import Machine
from smartwatchd.host.udev import Udev
from smartwatchd.polling.host_watch import HostWatch
from smartwatchd.polling.rounds import Rounds
from smartwatchd.polling.scheduler import Scheduler
from smartwatchd.tracking.inventory import Inventory
from smartwatchd.web.listener import Listener
from smartwatchd.web.metrics_page import write_textfile
from smartwatchd.web.site import Site
from smartwatchd.web.views import LISTENER, NOTIFY, SCAN, TEXTFILE, Views

log = logging.getLogger(__name__)

_TICK, _IDLE_TICK = 1.0, 90.0
_UDEV_QUIET, _UDEV_LONGEST = 0.5, 5.0  # a dying controller takes its drives one by one
_PLACES_INTERVAL = 3600.0
LAST_WORDS_SECONDS = 5.0
_SIGNALS = (signal.SIGHUP, signal.SIGTERM, signal.SIGINT)


class Service:
    """`simulated` stands in for smartctl in the demo. `lock` is that of the state folder."""

    def __init__(
        self,
        setup: Setup,
        lock: FolderLock,
        *,
        simulated: DriveSource | None = None,
        udev: Udev | None = None,
        clock: Callable[[], float] = time.time,
    ) -> None:
        config = self.config = setup.config
        self._setup, self._lock, self._simulated = setup, lock, simulated
        self._udev, self._runner, self._scheduler = udev or Udev(), new_runner(), Scheduler()
        self._stopping, self._summarised, self._written = False, 0.0, -1
        self._folder_changed = True
        self._folder_watch = FolderWatch(config.state_dir, self._note_folder_change)
        self._udev_spoke: tuple[float, float] | None = None  # first and last
        self._note: notes.DaemonNote | None = None
        self.views = Views(config, setup.criteria, clock, simulated=simulated is not None)
        self._listener = Listener(Site(self.views), setup.access)
        routes = {"GET /status": self.views.live_status, "POST /test-alert": self._test_alert}
        self._control = Control(config.state_dir, routes)
        self.monitor = Monitor(setup, self.views, clock, self._scheduler.wake)
        inventory, source = (
            Inventory(self.monitor.roster, self._udev.boot_id()),
            self._source(config),
        )
        self._rounds = Rounds(inventory, source, self._udev, self._scheduler, self.monitor.store)
        machine = Machine(self._udev, self._runner)
        self._watch = HostWatch(
            machine, inventory, self._rounds, self.monitor.store, self._scheduler.wake
        )

    def _source(self, config: Config) -> DriveSource:
        return self._simulated or Smartctl(
            config.smartctl.path, config.smartctl.timeout, self._runner
        )

    def poll_once(self) -> None:
        """One whole round."""
        self._take_requests()
        self._rounds.start()
        while (self._rounds.busy or self._watch.busy) and not self._stopping:
            self._turn()

    def run(self, reread: Callable[[], Config], reload_wanted: Callable[[], bool]) -> None:
        """Until SIGTERM or SIGINT. SIGHUP calls `reread`; `reload_wanted` tells of an early one."""
        self._control.renew()
        self._folder_watch.renew()
        self._listener.configure(self.config, self._setup.access)
        post, reload = self._scheduler.events.put, partial(self._reload, reread)
        self._scheduler.wake_on_signals()
        signal.signal(signal.SIGHUP, lambda *_: post(reload))
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: post(self._stop))
        if reload_wanted():
            post(reload)
        if not self._simulated:
            self._udev.watch(lambda action, node: post(partial(self._udev_event, action, node)))
        self._set_timers()
        self._rounds.start()
        self._pass_on_changes()
        self._summarise()
        systemd.notify("READY=1")
        while not self._stopping:
            if self._turn():
                self._control.renew()
                self._folder_watch.renew()
                self.feed_watchdog()
        for number in _SIGNALS:  # as Python exits it drops our handlers, and a second would kill us
            signal.signal(number, signal.SIG_IGN)
        systemd.notify("STOPPING=1")

    def _test_alert(self) -> bytes:
        """In the caller's thread, and beside the outboxes, so that it holds up no real alert."""
        config = self.config
        results = send_test_alert(config, time.time())
        return to_json({"results": results, "digest": channels_digest(config)})

    def _check_targets(self) -> None:
        """Or a bad URL would show only when a drive fails."""
        self._scheduler.call(partial(unusable_targets, self.config), self._targets_checked, NOTIFY)

    def _targets_checked(self, problems: list[str]) -> None:
        problem = f"notifications cannot be sent to {'; '.join(problems)}" if problems else None
        self.monitor.host_alerts.report(NOTIFY, problem, self.monitor.roster.clock())

    def feed_watchdog(self) -> None:
        """Only while polling goes on, so that systemd restarts a daemon that has stalled."""
        if self._scheduler.is_progressing(2 * self.config.smartctl.timeout):
            systemd.notify("WATCHDOG=1")

    def _stop(self) -> None:
        self._stopping = True

    def _set_timers(self) -> None:
        self._scheduler.every("poll", self.config.poll_interval, self._rounds.start)
        self._scheduler.every("rescan", self.config.rescan_interval, self._between_rounds)
        self._scheduler.every("places", _PLACES_INTERVAL, self._hourly)
        self._check_targets()

    def _hourly(self) -> None:
        self.refresh_places()
        if NOTIFY in self.monitor.host_alerts.problems:
            self._check_targets()

    def _between_rounds(self) -> None:
        self._rounds.rescan()
        self._watch.want(every_source=False)

    def _turn(self) -> bool:
        """Wait for events, and act on them. True if the chores were done too."""
        self._scheduler.run_events(self._patience())
        self._follow_udev()
        self._rounds.tend()
        if self._rounds.concluded:
            self._watch.want()
            give_back_free_memory()
        self._watch.tend()
        self._pass_on_changes(may_gather=self._rounds.busy and not self._rounds.concluded)
        is_quiet = self._scheduler.idle and not self._watch.busy
        if is_quiet or self._folder_changed or time.monotonic() - self._summarised > self._tick:
            self._do_chores()
            return True
        return False

    @property
    def _tick(self) -> float:
        return min(_TICK, (systemd.watchdog_seconds() or math.inf) / 4)

    def _patience(self) -> float:
        """With nothing under way, only a timer, udev or a write to the folder can bring news."""
        if self._udev_spoke:
            return min(self._tick, _UDEV_QUIET / 2)
        under_way = self._rounds.busy or self._watch.busy or self.monitor.store.pending
        if under_way or not self._folder_watch.works:
            return self._tick
        watchdog = (systemd.watchdog_seconds() or math.inf) / 2.5
        return min(_IDLE_TICK, watchdog, self.monitor.announcer.seconds_until_due())

    def _note_folder_change(self) -> None:
        self._folder_changed = True
        self._scheduler.wake()

    def _do_chores(self) -> None:
        self._folder_changed = False
        self._take_requests()
        self._lock.renew()
        self._summarise()

    def _pass_on_changes(self, *, may_gather: bool = False) -> None:
        self.monitor.publish(self._rounds, self._watch)
        self.monitor.save(may_gather=may_gather)

    def _take_requests(self) -> None:
        if self.monitor.take_requests():
            self._rounds.self_tests.notice_those_started_by_hand()
            self._pass_on_changes()

    def _udev_event(self, action: str, node: str) -> None:
        now = time.monotonic()
        self._udev_spoke = (self._udev_spoke[0] if self._udev_spoke else now), now
        if action in ("add", "remove"):
            self._rounds.replugged(node)

    def _follow_udev(self) -> None:
        if self._udev_spoke is None:
            return
        (first, last), now = self._udev_spoke, time.monotonic()
        if now - last > _UDEV_QUIET or now - first > _UDEV_LONGEST:
            self._udev_spoke = None
            self._rounds.rescan()
            self.refresh_places()
            self._watch.want()

    def refresh_places(self) -> None:
        self._rounds.targets.refresh_places()

    def _summarise(self) -> None:
        monitor, self._summarised = self.monitor, time.monotonic()
        monitor.host_alerts.report(LISTENER, self._listener.access.problem, monitor.roster.clock())
        monitor.show_host(self._rounds, self._watch)
        if self._rounds.started is not None:
            self._write_textfile()
        problems, scanned = monitor.host_alerts.problems, self._rounds.targets.scanned
        note = notes.DaemonNote(
            self._listener.address,
            self.views.simulated,
            problems=self.views.health.troubles,
            lasting=(problems[SCAN],) if SCAN in problems else (),
            scanned=None if scanned is None else tuple(map(str, scanned)),
            config_notes=self.views.health.config_notes,
        )
        if note != self._note:
            self._note = note
            monitor.store.pending.note(notes.DAEMON, "", note)
            monitor.save()

    def _write_textfile(self) -> None:
        path, problem = self.config.metrics.textfile, None
        try:
            if path and self.views.page.edition != self._written:
                write_textfile(path, self.views.page.text())
                self._written = self.views.page.edition
        except OSError as error:
            problem = f"cannot write the metrics to {path}: {error.strerror}"
        self.monitor.host_alerts.report(TEXTFILE, problem, self.monitor.roster.clock())

    def _reload(self, reread: Callable[[], Config]) -> None:
        systemd.notify(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            config = reread()
            if config.state_dir != self.config.state_dir:
                log.warning("state_dir changes only with a restart")
            setup = prepare(replace(config, state_dir=self.config.state_dir))
            if not self._simulated:
                require_smartctl(config)
            self._listener.configure(setup.config, setup.access)
        except SmartwatchError as error:
            log.error("reload failed, so the old config stays:\n%s", error)
        else:
            self.apply(setup)
            self._set_timers()
            log.info("reloaded the config")
        systemd.notify("READY=1")

    def apply(self, setup: Setup) -> None:
        self._pass_on_changes()  # so that the ring is whole, should it be relived
        self.config, self._written = setup.config, -1
        self._rounds.source = self._source(setup.config)
        self.monitor.reconfigure(setup)
        self._rounds.start()

    def close(self, patience: float = LAST_WORDS_SECONDS) -> None:
        self._watch.close()
        self._runner.stop()
        self._scheduler.stop()
        self.monitor.close(patience)
        self._listener.close()
        self._control.close()
        self._let_smartctl_finish()

    def _let_smartctl_finish(self) -> None:
        """When we exit, systemd kills what is left, which would leave a borrowed sector written."""
        seconds = self.config.smartctl.timeout
        systemd.notify(f"EXTEND_TIMEOUT_USEC={int((seconds + LAST_WORDS_SECONDS) * 1e6)}")
        if not self._runner.wait_for_spared(seconds):
            log.warning("smartctl has not finished with a JMicron RAID; see docs/drives.md")
