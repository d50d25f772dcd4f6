"""The timers, and the threads in which smartctl calls run side by side."""

import logging
import math
import os
import queue
import signal
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any, TypeVar

from apscheduler.executors.debug import DebugExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

log = logging.getLogger(__name__)

T = TypeVar("T")
Event = Callable[[], object]

# A call that has run this long gives up its turn, so that hung drives cannot hold up the rest.
_TURNS, _TURN_SECONDS = 16, 0.5
_THREADS = 512
_LATE_SECONDS = 2.0


@dataclass(eq=False)
class _Call:
    work: Callable[[], Any]
    done: Callable[[Any], object]
    lane: str | None


class _Every(BaseTrigger):  # type: ignore[misc]
    """Unlike the stock trigger, it does not walk through every run missed in a clock jump."""

    def __init__(self, seconds: float) -> None:
        self.interval = timedelta(seconds=seconds)

    def get_next_fire_time(self, previous: datetime | None, now: datetime) -> datetime:
        on_beat = (previous or now) + self.interval
        return on_beat if on_beat > now else now + self.interval


class Scheduler:
    """Other threads only queue events. The thread that calls `run_events` does the rest."""

    def __init__(self) -> None:
        self.events: queue.SimpleQueue[Event] = queue.SimpleQueue()
        self._scheduler = BackgroundScheduler(
            executors={"default": DebugExecutor()},  # a timer only queues, so it needs no thread
            job_defaults={"misfire_grace_time": None, "coalesce": True},
            timezone=UTC,
        )
        self._timers: dict[str, tuple[float, float]] = {}  # the period, and when it last fired
        self._waiting: dict[_Call, None] = {}  # in order
        self._running: dict[_Call, float] = {}
        self._scheduler.start()

    def every(self, name: str, seconds: float, event: Event) -> None:
        def fire() -> None:
            self._timers[name] = self._timers[name][0], time.monotonic()
            event()

        self._timers[name] = seconds, time.monotonic()
        self._scheduler.add_job(
            self.events.put, _Every(seconds), [fire], id=name, name=name, replace_existing=True
        )

    def call(
        self, work: Callable[[], T], done: Callable[[T], object], lane: str | None = None
    ) -> None:
        """Run `work` in a thread, and then `done` with its result as an event.

        The calls of one lane run one after the other.
        """
        self._waiting[_Call(work, done, lane)] = None

    def wake(self) -> None:
        """From any thread: end the wait in `run_events`."""
        self.events.put(lambda: None)

    def wake_on_signals(self) -> None:
        """Handlers run in the main thread, which would sleep on if another took the signal."""
        heard, told = os.pipe()
        os.set_blocking(told, False)
        signal.set_wakeup_fd(told, warn_on_full_buffer=False)
        threading.Thread(target=self._wake_on, args=[heard], name="signals", daemon=True).start()

    def _wake_on(self, pipe: int) -> None:
        while os.read(pipe, 64):
            self.wake()

    @property
    def idle(self) -> bool:
        return not (self._waiting or self._running)

    def is_progressing(self, longest_call: float) -> bool:
        """False if a timer has stopped firing, or a call has outlived its own deadline."""
        now, slack = time.monotonic(), 30
        timers = all(now - fired < period + slack for period, fired in self._timers.values())
        return timers and all(now - at < longest_call + slack for at in self._running.values())

    def run_events(self, wait: float) -> None:
        """Wait for an event, and handle those that are ready."""
        self._dispatch()
        wait = min(wait, self._mend_timers())
        try:
            event = self.events.get(timeout=min(wait, _TURN_SECONDS) if self._waiting else wait)
        except queue.Empty:
            return
        event()
        for _ in range(self.events.qsize()):
            self.events.get()()

    def _dispatch(self) -> None:
        now = time.monotonic()
        turns = _TURNS - len([at for at in self._running.values() if now - at < _TURN_SECONDS])
        for call in self._next_calls(min(turns, _THREADS - len(self._running))):
            del self._waiting[call]
            self._running[call] = now
            threading.Thread(target=self._work, args=[call], name="call").start()

    def _next_calls(self, most: int) -> list[_Call]:
        lanes, calls = {call.lane for call in self._running}, list[_Call]()
        for call in self._waiting:
            if len(calls) >= most:
                break
            if call.lane is None or call.lane not in lanes:
                lanes.add(call.lane)
                calls.append(call)
        return calls

    def _work(self, call: _Call) -> None:
        try:
            self.events.put(partial(self._finish, call, call.work()))
        except Exception:  # it then never finishes, which stops the watchdog being fed
            log.exception("a call failed")

    def _finish(self, call: _Call, result: object) -> None:
        del self._running[call]
        call.done(result)

    def _mend_timers(self) -> float:
        """APScheduler goes by the wall clock. When that is set back, its timers would stall.

        Returns how soon one could next be late.
        """
        soonest = math.inf
        for name, (period, fired) in self._timers.items():
            left = fired + period + _LATE_SECONDS - time.monotonic()
            if left < 0:
                self._scheduler.modify_job(name, next_run_time=datetime.now(UTC))
            soonest = min(soonest, left if left > 0 else _LATE_SECONDS)
        return soonest

    def stop(self) -> None:
        # This waits for its thread, which fails if it is stopped while it hands out a job.
        self._scheduler.remove_all_jobs()
        self._scheduler.shutdown(wait=False)
