"""The test alert. A running daemon sends it, so that it meets the same sandbox as a real one."""

import hashlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from smartwatchd.alerts.alert import TEST_SUBJECT, Alert
from smartwatchd.alerts.channels.table import channels_of
from smartwatchd.alerts.courier import attempt
from smartwatchd.alerts.heartbeat import fetch_heartbeat
from smartwatchd.alerts.news import News, Occasion
from smartwatchd.config.settings import Config
from smartwatchd.detect.levels import Level

_TEXT = "test: this is a test alert from smartwatchctl; no drive is in trouble"
_SLACK_SECONDS = 30.0


def send_test_alert(config: Config, now: float) -> dict[str, str | None]:
    """Each channel that is set up, whatever its least level, and what went wrong with it."""
    tries: dict[str, Callable[[], str | None]] = {}
    for channel in channels_of(config):
        if level := next(filter(channel.wants, (Level.WARNING, Level.CRITICAL)), None):
            alert = Alert(TEST_SUBJECT, level, _TEXT, News(Occasion.TROUBLE, (), now))
            tries[channel.name] = partial(attempt, channel, alert)
    if config.heartbeat_url:
        tries["heartbeat"] = partial(fetch_heartbeat, config.heartbeat_url)
    with ThreadPoolExecutor(len(tries) or 1) as pool:
        started = {name: pool.submit(one) for name, one in tries.items()}
    return {name: future.result() for name, future in started.items()}


def longest_delivery(config: Config) -> float:
    return max([config.hook.timeout, *(t.timeout for t in config.notify)]) + _SLACK_SECONDS


def channels_digest(config: Config) -> str:
    """The same for two configs that send alerts the same way."""
    urls = [target.url for target in config.notify]
    parts = (config.syslog, config.hook, config.notify, urls, config.heartbeat_url)
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]
