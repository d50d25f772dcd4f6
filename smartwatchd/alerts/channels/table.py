"""Every channel."""

from smartwatchd.alerts.channels.base import Channel
from smartwatchd.alerts.channels.hook import HookChannel
from smartwatchd.alerts.channels.notify import notify_channels
from smartwatchd.alerts.channels.syslog import SyslogChannel
from smartwatchd.config.settings import Config


def channels_of(config: Config) -> list[Channel]:
    return [SyslogChannel.of(config), HookChannel.of(config), *notify_channels(config)]
