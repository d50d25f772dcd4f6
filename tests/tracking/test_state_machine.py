"""Anything may happen to a simulated host, in any order. The rules of docs/alerts.md must hold.

STATE_MACHINE_RUNS=2000 makes it a long run, with a fresh seed.
"""

import os
import tempfile
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from smartwatchd.detect.levels import Level
from tests.support.bench import DAY, HOUR, INFO, WARNING
from tests.support.simulated_host import Disk, SimulatedHost

CONFIG = """reminder_interval: off
drives: [{model: "TESTDISK*", array: tank}, {serial: D4, removable: true}]"""
NAMES = [f"sd{letter}" for letter in "bcdefgh"]
RUNS = int(os.environ.get("STATE_MACHINE_RUNS", "0"))
disk_numbers, then_poll = st.integers(0, 4), st.sampled_from([True, True, False])
# The wall clock's step, and how long the drives really ran.
PASSAGES = [(600, 600), (DAY, DAY), (6 * DAY, 6 * DAY), (15 * DAY, 15 * DAY), (90 * DAY, HOUR)]
PASSAGES += [(4000 * DAY, 600), (-4000 * DAY, 600), (-3 * DAY, 600)]


class HostMachine(RuleBasedStateMachine):
    @initialize(udev=st.booleans(), plugged=st.integers(1, 4))
    def boot(self, udev, plugged):
        self.folder = tempfile.TemporaryDirectory()
        self.host = SimulatedHost(Path(self.folder.name), CONFIG, udev=udev)
        self.host.now += 4000 * DAY
        self.disks = [Disk(f"D{n}", NAMES[n : n + 1] if n < plugged else []) for n in range(5)]
        self.host.disks = [Disk("BOOT", ["sda"]), *self.disks]
        self.unpolled, self.calm_polls = True, 0
        self.poll()

    def teardown(self):
        if hasattr(self, "host"):
            self.host.close()
            self.folder.cleanup()

    def rows(self):
        return self.host.overview().drives

    def row_of(self, disk, rows=None):
        return next((r for r in rows or self.rows() if r.drive_state.serial == disk.serial), None)

    def free_name(self):
        return next((name for name in NAMES if not self.host.disk_at(name)), None)

    def changed(self, poll):
        self.unpolled, self.calm_polls = True, 0
        if poll:
            self.poll()

    # What happens to the hardware

    @rule(number=disk_numbers, poll=then_poll)
    def plug_or_add_a_path(self, number, poll):
        disk = self.disks[number]
        if len(disk.names) < 2 and (name := self.free_name()):
            disk.names.append(name)
            disk.mode = "awake" if disk.mode == "asleep" else disk.mode
            self.changed(poll)

    @rule(number=disk_numbers, poll=then_poll)
    def pull_a_path(self, number, poll):
        self.disks[number].names = self.disks[number].names[1:]
        self.changed(poll)

    @rule(old=disk_numbers, new=disk_numbers, poll=then_poll)
    def swap(self, old, new, poll):
        old, new = self.disks[old], self.disks[new]
        if not new.names:
            new.names, old.names = old.names, []
            new.mode = "awake" if new.mode == "asleep" else new.mode
            self.changed(poll)

    @rule(order=st.permutations(NAMES))
    def reboot_with_new_names(self, order):
        for disk in self.disks:
            disk.names = [order[NAMES.index(name)] for name in disk.names]
            if disk.mode == "asleep" and not self.host.udev:
                disk.mode = "awake"
        self.host.reboot()
        self.changed(poll=True)

    @rule(
        number=disk_numbers,
        mode=st.sampled_from(["awake", "asleep", "partial", "dead"]),
        poll=then_poll,
    )
    def behave(self, number, mode, poll):
        disk = self.disks[number]
        # Without udev, nothing tells one sleeper from another that has silently taken its name.
        if mode != "asleep" or self.host.udev or (disk.read_at == disk.names and not self.unpolled):
            disk.mode = mode
            self.changed(poll)

    @rule(number=disk_numbers, poll=then_poll)
    def gain_or_lose_damage(self, number, poll):
        self.disks[number].dying = not self.disks[number].dying
        self.changed(poll)

    @rule(number=disk_numbers, poll=then_poll)
    def count_cable_errors(self, number, poll):
        self.disks[number].crc_errors += 3
        self.changed(poll)

    @rule()
    def lose_the_controller(self):
        if self.unpolled:
            return
        lost = [
            r for r in self.rows() if r.reading and not (r.blindness or r.drive_state.retirement)
        ]
        lost = [r for r in lost if r.drive_state.serial not in ("BOOT", "D4")]
        calm = all(not r.drive_state.dropouts.count and not r.ack for r in lost)
        for disk in self.disks:
            disk.names = []
        self.changed(poll=False)
        alerts = [text for severity, text in self.poll() if severity < INFO]
        if len(lost) >= 3 and calm:  # rule 5
            assert len(alerts) == 1, alerts
            assert all(row.id in alerts[0] for row in lost)

    # What the administrator does

    @rule(reload=st.booleans())
    def restart_or_reload(self, reload):
        before = [row.to_json() for row in self.rows()]
        self.host.reload() if reload else self.host.restart()
        if not reload:
            assert [row.to_json() for row in self.rows()] == before  # rule 1
        self.poll()

    @rule(index=st.integers(0, 9))
    def ack(self, index):
        before = self.host.overview()
        self.host.ctl("ack", before.drives[index % len(before.drives)].id)
        after = self.host.overview()
        for view in (underlying_levels, members_at_risk):  # rule 6
            assert view(after) == view(before)

    @rule()
    def ack_everything(self):
        if self.unpolled:
            return
        overview = self.host.overview()
        for row in overview.drives:
            self.host.ctl("ack", row.id)
        if overview.arrays["tank"].alarming:
            self.host.ctl("ack", "tank")
        if all(row.reading or row.blindness for row in overview.drives):  # rule 8
            assert self.host.exit_status() == 0

    @rule(number=disk_numbers, failed=st.booleans())
    def retire(self, number, failed):
        disk = self.disks[number]
        if row := self.row_of(disk):
            self.host.ctl("retire", row.id, *(["--failed"] if failed else []))
            disk.retired, disk.has_left = True, row.drive_state.is_silent
            disk.may_stay_retired = failed and not disk.has_left
            self.changed(poll=False)

    # Time

    @rule(passage=st.sampled_from(PASSAGES))
    def let_time_pass(self, passage):
        if self.host.now + passage[0] > DAY:
            self.poll(*passage)

    def poll(self, after=600, powered=600):
        before = self.rows() if self.host.service.views.drives or self.disks[0].met else ()
        clean = {disk: disk.clean_for is None for disk in self.disks}
        self.host.poll_disks(after, powered)
        rows, news = self.rows(), self.host.news()
        for disk in self.disks:
            was, now = before and self.row_of(disk, before), self.row_of(disk, rows)
            if was and now:
                check_change(disk, was, now, news)
            if clean[disk] and disk.clean_for is not None:  # rule 4
                assert any(disk.serial in text for severity, text in news if severity <= WARNING)
        if self.calm_polls and after == 600 and not any(map(may_yet_be_news, before)):
            assert [text for severity, text in news if severity < INFO] == []  # rule 4
        slept = any(disk.mode == "asleep" and disk.names for disk in self.disks)
        self.unpolled, self.calm_polls = False, 0 if slept else self.calm_polls + 1
        return news

    @invariant()
    def the_rules_hold(self):
        if self.unpolled:
            return
        overview = self.host.overview()
        rows = overview.drives
        serials = Counter(row.drive_state.serial for row in (*rows, *overview.gone) if row.reading)
        assert serials == Counter(d.serial for d in self.host.disks if d.met)  # rule 7
        for disk in self.disks:
            check_sight(disk, self.row_of(disk, rows), rows)
        at_risk = members_at_risk(overview)
        for disk in self.disks:
            lost = not disk.answers and (disk.names or disk.serial != "D4")
            if disk.met and lost and not disk.retired and disk.serial != "D4":
                assert f"TESTDISK-4T_{disk.serial}" in at_risk  # rule 6
        if any(row.blind or row.level >= Level.WARNING for row in rows):
            assert self.host.exit_status() != 0
        assert {
            row.id: row.drive_state for row in rows
        }.keys() >= self.host.service.views.drives.keys()


def underlying_levels(overview):
    return {row.id: row.underlying_level for row in overview.drives}


def members_at_risk(overview):
    return [row.id for row in overview.arrays["tank"].at_risk]


def may_yet_be_news(row):
    return row.drive_state.dropouts.outage_is_usual


def check_change(disk, was, now, news):
    if not disk.gave_counts:  # rule 1
        assert now.drive_state.verdict.level >= was.drive_state.verdict.level
    if now.level > max(was.level, Level.OK):  # rule 4
        assert any(now.id in text for severity, text in news if severity < INFO), news
    if now.blind and not was.blind and not now.drive_state.dropouts.outage_is_usual:
        assert any(now.id in text for severity, text in news if severity <= WARNING), news


def check_sight(disk, row, rows):
    if disk.met and not disk.retired:
        assert row is not None
        if not disk.answers or disk.mode == "partial":  # rule 3
            assert row.blindness or (disk.serial == "D4" and row.state == "missing")
        elif disk.gave_counts:
            assert row.state in ("read", disk.mode)  # its other path may say that it sleeps
            assert row.address.name.removeprefix("/dev/") in disk.names
    if row and disk.clean_for is not None and disk.clean_for < 12 * DAY:  # rules 1 and 2
        assert row.underlying_level == Level.CRITICAL
    if disk.mode == "dead" and not disk.retired:  # rule 3
        reported = {
            path.location
            for other in rows
            for path in other.drive_state.where.paths
            if other.blindness or path.fault
        }
        assert {f"/dev/{name}" for name in disk.names[:1]} <= reported or len(disk.names) > 1


TestHost = pytest.mark.timeout(0 if RUNS else 300)(HostMachine.TestCase)
TestHost.settings = settings(max_examples=RUNS or 25, stateful_step_count=40, derandomize=not RUNS)
if RUNS:  # shrinking a story takes longer than finding it
    TestHost.settings = settings(TestHost.settings, phases=[Phase.generate])
