"""Every channel."""

from collections.abc import Callable

from smartwatchd.alerts.channels.base import Channel
from smartwatchd.alerts.channels.hook import HookChannel
from smartwatchd.alerts.channels.syslog import SyslogChannel
from smartwatchd.config.settings import Config

CHANNELS: tuple[Callable[[Config], Channel], ...] = (SyslogChannel.of, HookChannel.of)


def channels_of(config: Config) -> list[Channel]:
    return [build(config) for build in CHANNELS]
