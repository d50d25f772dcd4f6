"""Every setting, with its type, default and reader. etc/config.yaml explains them."""

import os
import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path
from typing import Annotated

from smartwatchd.config import schedule
from smartwatchd.config import values as read
from smartwatchd.detect.levels import Level
from smartwatchd.detect.model import POLICIES
from smartwatchd.drives.address import Address, type_from_scan

Seconds = Annotated[float, read.duration]
SecondsOrOff = Annotated[float | None, read.duration_or_off]
Switch = Annotated[bool, read.boolean]
Text = Annotated[str | None, str]
File = Annotated[Path | None, Path]
Pattern = Annotated[str | None, read.pattern]
Word = Annotated[str | None, read.word]
_notify_url, _heartbeat_url = read.Secret(read.notify_url), read.Secret(read.heartbeat_url)
_url_file, _target_name = read.Secret(read.file_name), read.Secret(read.label)  # in case of a slip


@dataclass(frozen=True)
class SmartctlConfig:
    path: Annotated[str, str] = "smartctl"
    timeout: Seconds = 120.0


@dataclass(frozen=True)
class MetricsConfig:
    listen: Annotated[str | None, read.listen_address] = "127.0.0.1:9633"
    path: Annotated[str, read.url_path] = "/metrics"
    tls_certificate: File = None
    tls_key: File = None
    textfile: File = None
    smartctl_exporter: Switch = True


@dataclass(frozen=True)
class WebConfig:
    enabled: Switch = True
    url: Annotated[str | None, read.page_url] = None
    hosts: Annotated[tuple[str, ...], [read.host_name]] = ()
    config_file: File = None


@dataclass(frozen=True)
class SyslogConfig:
    address: Annotated[str, read.syslog_address] = "/dev/log"
    facility: Annotated[str, read.one_of(*read.FACILITIES)] = "daemon"


@dataclass(frozen=True)
class HookConfig:
    command: Annotated[tuple[str, ...], read.command, [str]] = ()
    timeout: Seconds = 60.0
    addresses: Annotated[tuple[str, ...], [read.word]] = ()
    min_level: Annotated[Level, read.level] = Level.WATCH


@dataclass(frozen=True)
class NotifyConfig:
    url: Annotated[str | None, _notify_url] = field(default=None, repr=False)
    url_file: Annotated[Path | None, _url_file] = None
    name: Annotated[str | None, _target_name] = None
    min_level: Annotated[Level, read.level] = Level.WARNING
    timeout: Seconds = 60.0


@dataclass(frozen=True)
class TemperatureConfig:
    watch: Annotated[int | None, read.celsius] = None
    warning: Annotated[int | None, read.celsius] = None


@dataclass(frozen=True)
class SleepConfig:
    check: Annotated[str, read.one_of(*read.POWER_CHECKS)] = "standby"
    longest_silence: SecondsOrOff = 7 * 86400.0
    idle_wait: SecondsOrOff = 6 * 3600.0


@dataclass(frozen=True)
class SourcesConfig:
    kernel_log: Switch = True
    scsi_timeouts: Switch = True
    md: Switch = True
    btrfs: Switch = True
    zfs: Switch = True
    latency: Switch = True
    slow_after: Seconds = 3 * 3600.0

    @property
    def switched_on(self) -> frozenset[str]:
        return frozenset(name for name, value in vars(self).items() if value is True)


NO_SOURCES = SourcesConfig(**dict.fromkeys(SourcesConfig().switched_on, False))


@dataclass(frozen=True)
class ScheduleConfig:
    short: Annotated[str | None, schedule.readable] = None
    long: Annotated[str | None, schedule.readable] = None
    smartd: Annotated[str | None, schedule.smartd_form] = None

    @property
    def patterns(self) -> tuple[str, ...]:
        """Kept apart: joined, one that was valid alone could be invalid."""
        parts = (self.short and f"S/{self.short}", self.long and f"L/{self.long}", self.smartd)
        return tuple(part for part in parts if part)


@dataclass(frozen=True)
class SelfTestsConfig(ScheduleConfig):
    stagger: SecondsOrOff = 600.0


@dataclass(frozen=True)
class DriveConfig:
    """`device`, `serial` and `model` choose drives; the rest applies to those chosen."""

    device: Word = None
    type: Word = None
    serial: Text = None
    model: Text = None
    name: Text = None
    array: Text = None
    exclude: Switch = False
    removable: Switch = False
    deep_sleep: Switch = False
    ignore: Annotated[tuple[int, ...], [read.attribute]] = ()
    overrule: Annotated[tuple[str, ...], [read.claim]] = ()
    temperature: Annotated[TemperatureConfig | None, TemperatureConfig] = None
    self_tests: Annotated[ScheduleConfig | None, ScheduleConfig] = None

    @property
    def address(self) -> Address:
        return Address(self.device or "", "" if self.type in (None, "auto") else self.type or "")

    def is_at(self, address: Address | None) -> bool:
        if address is None or self.device is None:
            return False
        same_slot = self.address.slot == address.slot
        return same_slot and os.path.realpath(self.device) == os.path.realpath(address.name)

    def chooses(self, address: Address | None, model: str | None, serial: str | None) -> bool:
        return (
            (self.serial is None or self.serial == serial)
            and (self.model is None or fnmatchcase(model or "", self.model))
            and (self.device is None or self.is_at(address))
        )


@dataclass(frozen=True)
class Config:
    state_dir: Annotated[Path, Path] = Path("/var/lib/smartwatchd")
    poll_interval: Seconds = 600.0
    rescan_interval: Seconds = 60.0
    reminder_interval: SecondsOrOff = 86400.0
    diminishing_reminders: Switch = False
    policy: Annotated[str, read.one_of(*POLICIES)] = "balanced"
    model: File = None
    health_levels: Switch = False
    scan: Switch = True
    include: Pattern = None
    exclude: Pattern = None
    drives: Annotated[tuple[DriveConfig, ...], [DriveConfig]] = ()
    smartctl: Annotated[SmartctlConfig, SmartctlConfig] = field(default_factory=SmartctlConfig)
    metrics: Annotated[MetricsConfig, MetricsConfig] = field(default_factory=MetricsConfig)
    web: Annotated[WebConfig, WebConfig] = field(default_factory=WebConfig)
    syslog: Annotated[SyslogConfig, SyslogConfig] = field(default_factory=SyslogConfig)
    hook: Annotated[HookConfig, HookConfig] = field(default_factory=HookConfig)
    notify: Annotated[tuple[NotifyConfig, ...], [NotifyConfig]] = ()
    heartbeat_url: Annotated[str | None, _heartbeat_url] = field(default=None, repr=False)
    temperature: Annotated[TemperatureConfig, TemperatureConfig] = TemperatureConfig()
    sleep: Annotated[SleepConfig, SleepConfig] = field(default_factory=SleepConfig)
    sources: Annotated[SourcesConfig, SourcesConfig] = field(default_factory=SourcesConfig)
    self_tests: Annotated[SelfTestsConfig, SelfTestsConfig] = field(default_factory=SelfTestsConfig)

    @property
    def notify_names(self) -> list[str]:
        return [target.name or f"notify[{index}]" for index, target in enumerate(self.notify)]

    def for_drive(
        self, address: Address | None, model: str | None, serial: str | None
    ) -> DriveConfig:
        """All entries that choose the drive, merged. Of single values, the last wins."""
        entries = [e for e in reversed(self.drives) if e.chooses(address, model, serial)]
        if not entries and self.include is None and self.exclude is None:
            return self._for_any_drive
        return DriveConfig(
            name=next((e.name for e in entries if e.name), None),
            array=next((e.array for e in entries if e.array), None),
            exclude=any(e.exclude for e in entries)
            or (address is not None and self._filtered(address)),
            removable=any(e.removable for e in entries),
            deep_sleep=any(e.deep_sleep for e in entries),
            ignore=tuple(number for e in entries for number in e.ignore),
            overrule=tuple(claim for e in entries for claim in e.overrule),
            temperature=next((e.temperature for e in entries if e.temperature), self.temperature),
            self_tests=next((e.self_tests for e in entries if e.self_tests), self.self_tests),
        )

    @cached_property
    def _for_any_drive(self) -> DriveConfig:
        return DriveConfig(temperature=self.temperature, self_tests=self.self_tests)

    def _filtered(self, address: Address) -> bool:
        label = address.label
        left_out = self.include is not None and not re.search(self.include, label)
        return left_out or (self.exclude is not None and bool(re.search(self.exclude, label)))

    def addresses(self, scanned: list[Address]) -> dict[Address, str]:
        """What to poll, each with the -d type to use until the drive has answered."""
        named = [entry for entry in self.drives if entry.device]
        found = {a: type_from_scan(a) for a in (scanned if self.scan else [])}
        for entry in named:
            listed = next((address for address in found if entry.is_at(address)), None)
            if entry.address.type or listed is None:
                found = {a: kind for a, kind in found.items() if a != listed}
                found[entry.address] = entry.address.type
        return {a: kind for a, kind in found.items() if not self.for_drive(a, None, None).exclude}
