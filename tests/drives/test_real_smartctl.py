"""The daemon and the real smartctl, with made-up disks."""

import re

import pytest

from smartwatchd.admin.saved_report import judge_report
from smartwatchd.detect.model import shipped_model
from smartwatchd.drives.address import Address
from smartwatchd.drives.bundle import reports_in
from smartwatchd.drives.smartctl import Request, Smartctl
from tests.support.disks.sas import SasDisk
from tests.support.disks.sata import CRC_ERROR, PASSED, READ_FAILURE, UNCORRECTABLE, SataDisk
from tests.support.disks.server import Shelf, needs_real_smartctl

pytestmark = needs_real_smartctl
ERRORS_REPORTED, ENDURANCE = (4, 0x08), (7, 0x08)


@pytest.fixture
def shelf(host):
    made = Shelf()
    host.configure(smartctl={"path": str(made.smartctl)})
    yield made
    host.stop()
    made.close()


def polled(host):
    host.once()
    (drive,) = host.status()
    return drive


def reader(shelf):
    """Gives a reading's outcome, and how many calls it took."""
    smartctl = Smartctl(str(shelf.smartctl), 60)
    smartctl.scan()
    return lambda: (smartctl.read(Request(Address("/dev/sda"), "")).outcome, len(shelf.calls()))


def judged(data):
    return [judge_report(r, shipped_model(), "balanced").to_json() for r in reports_in(data)]


DISKS = [
    (SataDisk(), "ok", ""),
    (SataDisk(errors=[(UNCORRECTABLE, 19990)]), "watch", "within the last powered day"),
    (SataDisk(errors=[(UNCORRECTABLE, 100)]), "ok", "history: .* 2 powered years ago"),
    (SataDisk(errors=[(CRC_ERROR, 20000)]), "ok", ""),
    (SataDisk(hours=70000, errors=[(UNCORRECTABLE, 69900)]), "watch", "4 powered days ago"),
    (SataDisk(hours=70000, tests=[(READ_FAILURE, 69000)]), "warning", "at 69,000 power-on hours"),
    (SataDisk(tests=[(READ_FAILURE, 900), (PASSED, 950)]), "ok", ""),
    (SataDisk(attributes={22: (80, 25, 80)}), "watch", "losing helium"),
    (SataDisk(attributes={24: (80, 75, 0)}), "warning", "losing helium"),
    (SataDisk(rotation=1, statistics={ENDURANCE: 85}), "watch", "wear: 85%"),
    (SataDisk(failing=True), "critical", "says that it is failing"),
    (SasDisk(), "ok", ""),
    (SasDisk(grown_defects=2), "watch", "2 grown defects"),
    (SasDisk(failed_test_at=8000), "warning", "self-test failed at 8,000"),
    (SasDisk(exception=(0x0B, 0x02)), "watch", "gives a warning.*0x0b/0x02"),
    (SasDisk(exception=(0x0B, 0x01)), "watch", "running hot"),
    (SasDisk(exception=(0x5D, 0x10)), "critical", "says that it is failing"),
]


@pytest.mark.parametrize(("disk", "level", "reason"), DISKS)
def test_a_poll_takes_one_call_and_agrees_with_every_saved_layout(host, shelf, disk, level, reason):
    shelf.plug("sda", disk)
    live = polled(host)
    assert len(shelf.calls()) == 1
    assert (live["state"], live["level"]) == ("read", level)
    assert re.search(reason or "^$", "; ".join(live["reasons"]))
    same = ("id", "state", "level", "counters", "wear_percent", "power_on_hours")
    for saved in judged(shelf.run("-x /dev/sda") + shelf.run("-x --json /dev/sda")):
        assert [saved[key] for key in same] == [live[key] for key in same]


def test_a_bad_read_since_the_last_poll_is_damage_whatever_hour_the_log_gives(host, shelf):
    disk = shelf.plug("sda", SataDisk(errors=[(UNCORRECTABLE, 100)]))
    assert polled(host)["level"] == "ok"
    disk.errors.append((UNCORRECTABLE, 101))
    assert polled(host)["level"] == "watch"
    disk.errors += [(CRC_ERROR, 102)] * 5  # and it scrolls out of both logs
    assert polled(host)["level"] == "watch"
    assert len(host.syslog.messages("uncorrectable read")) == 1


def test_a_rise_in_the_statistics_is_damage_too(host, shelf):
    disk = shelf.plug("sda", SataDisk(statistics={ERRORS_REPORTED: 7}))
    assert polled(host)["level"] == "ok"
    disk.statistics[ERRORS_REPORTED] = 9
    assert "2 uncorrectable reads" in polled(host)["reasons"][0]


def test_the_exporter_keeps_its_series_for_the_short_logs(host, shelf):
    shelf.plug("sda", SataDisk(errors=[(CRC_ERROR, 5)], tests=[(PASSED, 9)]))
    host.start()
    for log in ("summary", "extended"):
        host.wait_metric("smartctl_device_error_log_count", [1], error_log_type=log)
    assert host.metric("smartctl_device_self_test_log_count", self_test_log_type="standard") == [0]


def test_a_disk_in_standby_is_left_so(host, shelf):
    disk = shelf.plug("sda", SataDisk())
    polled(host)
    disk.standby = True
    assert (polled(host)["state"], disk.standby) == ("asleep", True)


@pytest.mark.parametrize("met_before", [True, False])
def test_a_disk_that_aborts_every_command_is_not_asleep(host, shelf, met_before):
    disk = shelf.plug("sda", SataDisk())
    if met_before:
        polled(host)
    disk.aborts_all = True
    assert polled(host)["state"] == "unreadable"
    assert len(host.syslog.messages("unreadable")) == 1


def test_the_first_pending_defect_of_a_sas_disk_is_seen_on_the_same_drive(host, shelf):
    disk = shelf.plug("sda", SasDisk())
    before = polled(host)
    disk.pending_defects = 1
    after = polled(host)
    assert (after["id"], after["state"], after["level"]) == (before["id"], "read", "watch")
    assert after["counters"] == before["counters"] | {"pending": 1}
    host.start()
    host.wait_metric("smartctl_scsi_grown_defect_list", [0], device="sda")


def test_a_crash_costs_a_second_call_only_once(shelf):
    shelf.plug("sda", SasDisk(pending_defects=3))
    read = reader(shelf)
    read()
    reading, calls = read()
    assert (reading.counters["pending"], calls) == (3, 1)


def test_a_stopped_sas_disk_rests_until_it_is_started_or_breaks(shelf):
    disk, read = shelf.plug("sda", SasDisk(not_ready=(4, 2))), reader(shelf)
    read()
    stopped, calls = read()
    assert (stopped.state, stopped.serial, calls) == ("asleep", "SAS1", 1)
    disk.not_ready = None
    assert read()[0].counters["reallocated"] == 0
    assert read()[1] == 1
    disk.not_ready = (4, 2)
    read()
    disk.not_ready = (4, 3)
    assert read()[0].state == "unreadable"


@pytest.mark.parametrize(
    ("sense", "state", "reason"),
    [
        ((0x04, 0x02), "asleep", "stopped"),
        ((0x04, 0x00), "unreadable", "not ready, with sense code 0x04/0x00"),
        ((0x31, 0x00), "unreadable", "sense code 0x31/0x00"),
        ((0x3A, 0x00), "unreadable", "NO MEDIUM"),
    ],
)
def test_only_a_stopped_disk_may_be_not_ready_without_an_alert(host, shelf, sense, state, reason):
    disk = shelf.plug("sda", SasDisk())
    polled(host)
    disk.not_ready = sense
    drive = polled(host)
    assert drive["state"] == state
    assert reason in drive["reasons"][0]
    assert bool(host.syslog.messages("SAS1")) == (state == "unreadable")


@pytest.mark.parametrize(
    ("vendor", "product", "kind"),
    [
        ("AVAGO", "MR9361-8i", "megaraid"),
        ("DELL", "PERC H730", "megaraid"),
        ("Areca", "V#0", "areca"),
    ],
)
def test_a_volume_whose_drives_are_out_of_sight_is_blindness(host, shelf, vendor, product, kind):
    shelf.plug("sda", SasDisk(vendor=vendor, product=product))
    drive = polled(host)
    assert (drive["state"], drive["level"]) == ("unreadable", "unknown")
    assert f"they need `-d {kind}," in drive["reasons"][0]


def test_self_tests_start_on_both_protocols(host, shelf):
    disks = shelf.plug("sda", SataDisk()), shelf.plug("sdb", SasDisk())
    host.once()
    host.ctl("selftest", "SAS1", "--long")
    host.ctl("selftest", "SATA1")
    assert [disk.tests_started for disk in disks] == [["short"], ["long"]]
