"""Every drive and address that we should be reading, and are not, is reported."""

import pytest

from smartwatchd.host.place import Place
from tests.support.bench import DAY, INFO, WARNING
from tests.support.reports import ASLEEP, DEAD, NO_DEVICE, NO_SMART, failure, hdd, lacking, nvme

A, B = "TESTDISK-4T_A1", "TESTDISK-4T_B1"
VOLUME = failure(2, "DELL or MegaRaid controller, please try adding '-d megaraid,N'")
EVERYTHING = ("ata_smart_attributes", "nvme_smart_health_information_log", "smart_status")


def states(drives):
    return {name: str(drive.state) for name, drive in drives.items()}


def forced_reads(bench):
    return [request.address.name for request in bench.requests if request.power_check == "never"]


def test_a_sleeper_does_not_hide_a_drive_that_vanishes(bench):
    bench.asleep.add("sdb")
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    assert states(bench.poll(sda=None)) == {A: "missing", B: "read"}
    assert states(bench.poll(times=3)) == {A: "missing", B: "asleep"}
    assert (bench.severities(), forced_reads(bench)) == ([WARNING], ["/dev/sdb"])


def test_sleepers_that_we_know_are_not_woken_when_another_drive_goes(bench):
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    bench.asleep.add("sdb")
    assert states(bench.poll(sda=None)) == {A: "missing", B: "asleep"}
    assert forced_reads(bench) == []


def test_after_a_reboot_a_sleeper_with_the_name_of_a_lost_drive_is_found_out(bench):
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    bench.reboot()
    bench.asleep.add("sda")
    assert states(bench.poll(sda=hdd("B1"), sdb=None)) == {A: "missing", B: "read"}


@pytest.mark.parametrize("place", [Place(serial="A1"), Place(bay="slot 3"), Place()])
def test_a_disk_asleep_under_a_new_name_is_one_row_and_is_woken_only_if_udev_cannot_tell(
    bench, place
):
    bench.kernel.places = {"sda": place, "sdb": place}
    bench.poll(sda=hdd("A1"))
    bench.reboot()
    bench.asleep.add("sdb")
    drive = bench.one(times=2, sda=None, sdb=hdd("A1"))
    assert (drive.address.name, drive.state, bench.said()) == ("/dev/sdb", "asleep", [])
    assert len(forced_reads(bench)) == (1 if place == Place() else 0)


def test_a_disk_that_must_never_be_woken_is_not_and_the_doubt_is_reported(bench):
    bench.restart("sleep: {longest_silence: never}")
    bench.poll(sda=hdd("A1"))
    bench.asleep.add("sdb")
    assert bench.poll(sda=None, sdb=hdd("A1"))[A].state == "missing"
    assert forced_reads(bench) == []


@pytest.mark.parametrize(
    ("before", "after"),
    [(Place(serial="A1"), Place(serial="B1")), (Place(bay="slot 1"), Place(bay="slot 2"))],
)
def test_a_sleeper_that_udev_knows_to_be_another_does_not_stand_for_the_old_one(
    bench, before, after
):
    bench.kernel.places["sda"] = before
    bench.poll(sda=hdd("A1"))
    bench.kernel.places["sda"] = after
    bench.reboot()
    bench.asleep.add("sda")
    assert states(bench.poll(sda=hdd("B1"))) == {A: "missing", B: "read"}


def test_sleep_does_not_end_being_unreadable(bench):
    bench.poll(sda=hdd())
    bench.poll(sda=DEAD)
    assert bench.one(sda=ASLEEP).state == "unreadable"
    bench.asleep.add("sda")
    assert bench.one(sda=hdd()).state == "read"
    assert bench.severities() == [WARNING, INFO]


def test_a_disk_that_sleeps_through_its_forced_read_goes_stale(bench):
    bench.poll(sda=hdd())
    assert not bench.one(7 * DAY, sda=ASLEEP).stale
    drive = bench.one(DAY)
    assert (drive.stale, drive.headline, bench.exit_status()) == (True, "unknown", 3)
    assert 'smartwatch_drive_stale{drive="TESTDISK-4T_Z1"} 1.0' in bench.metrics()
    assert [text[:22] for _, text in bench.news()] == ["stale (last level ok):"]


@pytest.mark.parametrize("shift", [1, -1])
def test_status_is_stale_when_the_daemon_has_not_polled_for_too_long(bench, shift):
    bench.poll(sda=hdd())
    bench.now += shift * 1900
    assert bench.exit_status() == 0
    bench.now += shift * 30
    assert bench.exit_status() == 3
    assert bench.ctl("status").splitlines()[1].startswith("unknown")


def test_downtime_alone_is_no_alert(bench):
    bench.poll(sda=hdd())
    bench.now += 30 * DAY
    bench.restart()
    assert (bench.one().stale, bench.said()) == (False, [])


@pytest.mark.parametrize("report", [hdd(), nvme()], ids=["ATA", "NVMe"])
def test_a_real_disk_that_fails_every_smart_command_is_not_without_smart(bench, report):
    assert bench.one(sda=lacking(report, *EVERYTHING)).state == "unreadable"
    assert bench.one(sda=None).state == "missing"


def test_a_reading_with_nothing_to_judge_by_is_reported(bench):
    blank = lacking(hdd(counts=dict.fromkeys((5, 187, 197, 198))), "smart_status")
    assert "neither a health verdict nor a counter" in bench.one(sda=blank).reasons[0]
    assert bench.severities() == [WARNING]


def test_a_raid_volume_is_blindness_until_its_drives_are_in_sight(bench):
    assert "under `drives` in the config" in bench.one(sda=VOLUME).reasons[0]
    bench.reload("drives: [{device: /dev/sg1, type: 'cciss,0'}]")
    assert bench.poll(sg1=hdd("A1"))["unknown_at_sda"].state == "unreadable"
    bench.reload("drives: [{device: /dev/sg1, type: 'megaraid,0'}]")
    assert bench.poll()["unknown_at_sda"].state == "no_smart"
    assert (bench.severities(), bench.exit_status()) == ([WARNING, INFO], 0)


def test_a_logical_volume_is_blindness_and_a_virtual_disk_is_not(bench):
    drives = bench.poll(sda=NO_SMART, sdb=NO_SMART | {"model_name": "HP LOGICAL VOLUME"})
    assert states(drives) == {"VIRTUAL_V1": "no_smart", "HP_LOGICAL_VOLUME_V1": "unreadable"}
    bench.reload("drives: [{device: /dev/sg1, type: 'megaraid,0'}]")
    assert bench.poll(sg1=hdd())["HP_LOGICAL_VOLUME_V1"].blind


def test_pulling_a_configured_drive_is_one_event_and_retiring_it_ends_it(bench):
    bench.restart("drives: [{device: /dev/sda}]")
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    assert states(bench.poll(times=3, sda=None)) == {A: "missing", B: "read"}
    bench.ctl("retire", "A1")
    assert (list(bench.poll(times=2)), bench.severities()) == ([B], [WARNING])
    assert bench.poll(sda=DEAD)["unknown_at_sda"].blind
    assert list(bench.poll(sda=None)) == [B]


def test_a_configured_address_that_never_had_a_drive_is_reported(bench):
    bench.restart("drives: [{device: /dev/sdx}, {device: /dev/sdy, removable: true}]")
    assert states(bench.poll(times=2, sda=hdd("A1"))) == {A: "read", "unknown_at_sdx": "unreadable"}


def test_a_removable_drive_may_come_and_go_but_not_fail(bench):
    bench.restart("drives: [{serial: A1, removable: true}]")
    for _ in range(4):
        bench.poll(sda=hdd("A1"))
        bench.poll(times=2, sda=NO_DEVICE)  # pulled between the scan and the read
        drive = bench.one(30 * DAY, sda=None)
    assert (drive.headline, drive.reasons) == ("unknown", ["removable, and away"])
    assert (bench.said(), bench.exit_status()) == ([], 0)
    assert f'unseen_excused{{drive="{A}"}} 1.0' in bench.metrics()
    bench.poll(sda=hdd("A1"))
    assert (bench.one(sda=DEAD).blind, bench.severities()) == (True, [WARNING])


def test_a_removable_drive_takes_its_level_with_it_but_not_its_reminders(bench):
    bench.restart("drives: [{serial: N1, removable: true}]")
    bench.poll(sda=nvme(percentage_used=100))
    bench.poll(DAY, times=3, sda=None)
    assert (bench.severities(), bench.exit_status()) == ([WARNING], 1)


def test_a_dead_disk_that_udev_names_is_that_drive_wherever_it_turns_up(bench):
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    bench.poll(sda=None)
    bench.kernel.places["sdc"] = Place(serial="A1")
    assert states(bench.poll(sdc=DEAD)) == {A: "unreadable", B: "read"}


def test_a_failure_that_names_another_drive_is_not_the_old_ones(bench):
    bench.poll(sda=hdd("A1"))
    assert states(bench.poll(sda=lacking(hdd("B1"), *EVERYTHING))) == {
        A: "missing",
        B: "unreadable",
    }
    assert states(bench.poll(sda=hdd("B1"))) == {A: "missing", B: "read"}


def test_a_drive_that_is_no_longer_excluded_is_not_called_missing(bench):
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    bench.reload("exclude: sda")
    assert list(bench.poll(DAY, times=2)) == [B]
    bench.reload("")
    assert (states(bench.poll()), bench.said()) == ({A: "read", B: "read"}, [])


@pytest.mark.parametrize(
    ("place", "stays"),
    [
        (Place(arrays=("md0",)), True),
        (Place(serial="X1", bay="pci-ata-1"), True),
        (Place(serial="X1", bay="pci-usb-1"), False),
        (Place(), False),
    ],
)
def test_a_disk_that_never_answered_is_missed_if_udev_knew_it(bench, place, stays):
    bench.kernel.places["sdb"] = place
    bench.poll(sda=hdd("A1"), sdb=DEAD)
    assert len(bench.poll(times=2, sdb=None)) == (2 if stays else 1)
    assert bench.exit_status() == (3 if stays else 0)
    assert list(bench.poll(sdb=hdd("B1"))) == [A, B]


def test_a_dead_disk_that_udev_follows_to_a_new_name_is_one_row_and_one_alert(bench):
    bench.kernel.places = dict.fromkeys(("sdb", "sdc"), Place(serial="B1"))
    bench.poll(sdb=DEAD)
    assert (bench.one(sdb=None, sdc=DEAD).address.name, bench.severities()) == (
        "/dev/sdc",
        [WARNING],
    )
    bench.kernel.places["sdd"] = Place(serial="B1")
    assert bench.one(sdc=None, sdd=hdd("B1")).id == B


@pytest.mark.parametrize("renamed", [False, True])
def test_a_sleeper_that_was_never_read_is_missed_unless_it_may_have_a_new_name(bench, renamed):
    bench.asleep |= {"sdb", "sdc"}
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    drives = bench.poll(sdb=None, sdc=hdd("B1") if renamed else None)
    assert sorted(states(drives).values()) == ["asleep" if renamed else "missing", "read"]


def test_a_drive_excluded_by_serial_does_not_hide_a_dead_replacement(bench):
    bench.restart("drives: [{serial: A1, exclude: true}]")
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    assert bench.poll(times=30, sda=DEAD)["unknown_at_sda"].blind


def test_a_missing_drive_that_returns_asleep_is_read_before_it_is_called_well(bench):
    bench.kernel.places["sda"] = Place(serial="A1")
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    bench.poll(sda=None)
    bench.asleep.add("sda")
    assert bench.poll(sda=DEAD)[A].state == "unreadable"


def test_a_missing_drive_that_returns_dead_is_one_row_and_its_ack_does_not_cover_that(bench):
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"))
    bench.poll(sda=None)
    bench.ctl("ack", "A1")
    assert states(bench.poll(sda=DEAD)) == {A: "unreadable", B: "read"}
    assert bench.severities() == [WARNING, WARNING]


def test_a_scan_that_fails_is_unknown_in_the_exit_status(bench, monkeypatch):
    bench.poll(sda=hdd())
    monkeypatch.setattr(bench, "scan", lambda: 1 / 0)
    assert (bench.one().headline, bench.exit_status(), bench.severities()) == ("ok", 3, [WARNING])


SLEEP = failure(3, "Device is in SLEEP mode, exit(3)", device={"name": "/dev/sda", "type": "sat"})


@pytest.mark.parametrize(
    ("report", "drives", "state"),
    [
        (DEAD, [], "unreadable"),
        (hdd(), [], "read"),
        (hdd(), [{"device": "/dev/sda", "deep_sleep": True}], "asleep"),
    ],
)
def test_smartctls_word_sleep_is_checked_unless_the_config_vouches_for_it(
    host, report, drives, state
):
    host.configure(drives=drives)
    host.plug("/dev/sda", report, asleep=SLEEP)
    host.once()
    assert host.status()[0]["state"] == state
