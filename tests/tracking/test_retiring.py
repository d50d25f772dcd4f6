"""Replacing a drive, as the alerts and `show` guide it."""

import shlex

import pytest

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.host.place import Place
from tests.support.bench import CRIT, DAY, INFO, WARNING
from tests.support.reports import DEAD, DYING, hdd

OLD, NEW, OTHER = (f"TESTDISK-4T_{serial}" for serial in ("OLD", "NEW", "OTHER"))


@pytest.fixture(autouse=True)
def in_service(bench):
    bench.poll(sda=hdd("OLD"), sdb=hdd("OTHER"))


def failures(bench):
    return [
        row.split(",")[1] for row in bench.ctl("export").splitlines() if row.split(",")[4] == "1"
    ]


def test_the_command_in_the_alert_lets_the_drive_leave_in_silence(bench):
    bench.poll(sda=hdd("OLD", DYING))
    command = bench.news()[0][1].split("run: ")[1]
    assert command == f"smartwatchctl retire {OLD} --failed"
    assert command in bench.ctl("show", "sda")
    assert "watched until it leaves: serial OLD" in bench.ctl(*shlex.split(command)[1:])
    drive = bench.poll(DAY, times=2)[OLD]
    assert (drive.to_json()["retired"], "read, retired" in bench.ctl("status")) == (True, True)
    assert (bench.exit_status(), failures(bench), "_retired" in bench.metrics()) == (2, [], False)
    assert set(bench.poll(sda=hdd("NEW"))) == {NEW, OTHER}
    assert (bench.news(), bench.exit_status(), failures(bench)) == ([], 0, ["OLD"])
    assert f'retired{{drive="{OLD}",outcome="failed"}} 1.0' in bench.metrics()
    assert f"retire {OLD} --clear" in bench.ctl("show", "OLD")
    bench.poll(30 * DAY)
    assert "_retired" not in bench.metrics()


def test_a_retired_drive_that_gets_worse_is_still_news(bench):
    bench.ctl("retire", "OLD")
    bench.poll(sda=hdd("OLD", DYING))
    assert bench.severities() == [CRIT]


def test_a_retired_drive_that_sleeps_is_still_in_service(bench):
    bench.ctl("retire", "OLD")
    bench.asleep.add("sda")
    assert [bench.poll()[OLD].state for _ in range(3)] == ["read", "asleep", "asleep"]


def test_a_replacement_that_is_asleep_does_not_pass_for_the_retired_drive(bench):
    bench.ctl("retire", "OLD")
    bench.asleep.add("sda")
    assert set(bench.poll(sda=hdd("NEW"))) == {NEW, OTHER}


def test_a_replacement_without_a_serial_does_not_inherit_the_retirement(bench):
    bench.poll(sdc=hdd("000000", DYING))
    bench.ctl("retire", "sdc", "--failed")
    drives = bench.poll(sdc=hdd("000000", hours=40000))
    assert [(d.headline, d.drive_state.retirement) for d in drives.values()] == [("ok", None)] * 3


@pytest.mark.parametrize(
    ("away", "flags", "stays"),
    [(600, ["--failed"], True), (DAY, ["--failed"], False), (600, [], False)],
)
def test_only_a_failing_drives_short_drop_out_leaves_its_retirement_standing(
    bench, away, flags, stays
):
    bench.poll(sda=hdd("OLD", DYING))
    bench.ctl("retire", "OLD", *flags)
    bench.poll(sda=None)
    bench.poll(away, sda=hdd("OLD", DYING))
    bench.poll(sda=None)
    assert (failures(bench), bench.severities()) == (
        (["OLD"], [CRIT]) if stays else ([], [CRIT] * 3)
    )


def test_undoing_the_retirement_of_a_dead_drive_gives_it_its_address_back(bench):
    bench.poll(sda=DEAD)
    assert "run then: smartwatchctl ack /dev/sda" in bench.ctl("retire", "OLD")
    bench.poll()
    bench.ctl("retire", "OLD", "--clear")
    drives = bench.poll()
    assert (set(drives), drives[OLD].state) == ({OLD, OTHER}, "unreadable")


@pytest.mark.parametrize("dead_before", [False, True])
def test_a_dead_replacement_is_reported(bench, dead_before):
    if dead_before:
        bench.poll(sda=DEAD)
    bench.news()
    bench.ctl("retire", "OLD", "--failed")
    assert set(bench.poll(times=2, sda=DEAD)) == {"unknown_at_sda", OTHER}
    assert (bench.severities(), bench.exit_status()) == ([WARNING], 3)
    assert set(bench.poll(sda=hdd("NEW"))) == {NEW, OTHER}
    assert bench.severities() == [INFO]


def test_a_dead_retired_drive_that_udev_names_may_stay_in_its_bay(bench):
    bench.kernel.places["sda"] = Place(serial="OLD")
    bench.restart()
    bench.poll(sda=DEAD)
    bench.ctl("retire", "OLD", "--failed")
    assert list(bench.poll(DAY, times=2)) == [OTHER]
    bench.kernel.places["sda"] = Place(serial="NEW")
    bench.restart()
    bench.poll()
    assert bench.severities() == [WARNING, WARNING]


def test_retiring_a_blind_address_lasts_only_while_nothing_changes_there(bench):
    bench.poll(sdc=DEAD)
    bench.ctl("retire", "sdc")
    assert (set(bench.poll(DAY)), bench.exit_status()) == ({OLD, OTHER}, 0)
    bench.poll(sdc=None)
    bench.poll(sdc=DEAD)
    assert bench.severities() == [WARNING, WARNING]


@pytest.mark.parametrize("command", ["retire", "ack"])
@pytest.mark.parametrize("name", ["sda", "/dev/sda", "top"])
def test_after_a_swap_a_device_or_its_name_is_refused_with_the_choices(bench, command, name):
    bench.restart("drives: [{device: /dev/sda, name: top}]")
    bench.poll(sda=hdd("NEW"))
    with pytest.raises(SmartwatchError, match=rf"{OLD}  \(missing.*\n  {NEW}  \(read"):
        bench.ctl(command, name)
    assert bench.ctl("show", name).startswith(NEW)
    assert bench.news()[0][1].endswith(f"if you took it out, run: smartwatchctl retire {OLD}")


def test_a_retired_drive_that_serves_again_is_no_longer_retired(bench):
    bench.poll(sda=None)
    bench.ctl("retire", "OLD", "--failed")
    bench.poll(20 * DAY, sdc=hdd("OLD"))
    assert failures(bench) == []
    assert bench.poll(sdc=None)[OLD].blind
    assert bench.severities() == [WARNING, WARNING]


def test_a_retirement_can_be_undone(bench):
    bench.poll(sda=hdd("NEW"))
    bench.ctl("retire", "OLD", "--failed")
    bench.poll()
    assert bench.ctl("retire", "sda", "--clear") == f"{OLD} is no longer retired; it is missing\n"
    assert (bench.exit_status(), failures(bench)) == (3, [])
    bench.poll()
    assert bench.severities() == [WARNING, WARNING]
    assert bench.ctl("retire", "NEW", "--clear") == f"{NEW} is not retired\n"


def test_retiring_a_drive_again_leaves_the_ack_of_its_address_alone(bench):
    bench.ctl("retire", "OLD")
    bench.poll(sda=DEAD)
    bench.ctl("ack", "sda")
    bench.ctl("retire", "OLD", "--failed")
    assert bench.poll()["unknown_at_sda"].ack
