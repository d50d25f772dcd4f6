"""What md, btrfs and ZFS say of their members and of themselves."""

import json
import shutil

import pytest

from tests.support.bench import CRIT, DAY, INFO, NOTICE, WARNING
from tests.support.kernel import pool
from tests.support.reports import DYING, hdd

WHOLE = dict.fromkeys(("sda1", "sdb1", "sdc1", "sdd1"), "in_sync")


def array(bench):
    (found,) = json.loads(bench.ctl("status", "--json"))["arrays"]
    return found


@pytest.mark.parametrize(("level", "severity"), [("raid5", CRIT), ("raid6", WARNING)])
def test_md_faults_a_member_and_rebuilds_on_a_spare(bench, kernel, blamed, level, severity):
    members = WHOLE | {"sdd1": "spare"}
    kernel.md(members, level=level)
    assert (blamed(), bench.news()) == ({}, [])
    kernel.md(members | {"sdb1": "faulty"}, level=level)
    assert blamed() == {"B": "warning array"}
    assert sorted(bench.severities()) == sorted([WARNING, severity])
    rebuild = {"sync_action": "recover", "sync_completed": "420 / 1000"}
    kernel.md(members | {"sdb1": "faulty"}, level=level, **rebuild)
    assert (blamed(), bench.news()) == ({"B": "warning array"}, [])
    assert "rebuilding, 42% done" in bench.ctl("status")
    assert 'progress_ratio{activity="rebuilding",array="md:md0"} 0.42' in bench.metrics()
    kernel.md(dict.fromkeys(("sda1", "sdc1", "sdd1"), "in_sync"), level=level)
    assert (blamed(), bench.severities()) == ({"B": "warning array"}, [INFO])
    assert blamed(DAY, times=15) == {}


def test_a_degraded_array_alerts_with_every_drive_well_until_it_is_acked(bench, kernel, blamed):
    kernel.md(WHOLE, level="raid6", degraded=1)
    assert (blamed(), bench.severities(), bench.exit_status()) == ({}, [WARNING], 1)
    bench.restart()
    bench.ctl("ack", "array:md:md0")
    assert (blamed(), bench.news(), bench.exit_status()) == ({}, [], 0)
    kernel.md(WHOLE, level="raid6", degraded=2)
    assert (blamed(), bench.severities(), bench.exit_status()) == ({}, [CRIT], 2)


def test_a_degraded_array_that_vanishes_is_not_called_ok(bench, kernel):
    kernel.md(WHOLE, degraded=1)
    bench.poll()
    shutil.rmtree(kernel.blocks / "md0")
    bench.poll()
    assert bench.news()[-1][1].startswith("unknown: array md:md0 is no longer listed")


@pytest.mark.parametrize(("ran_before", "alerts"), [(True, [CRIT]), (False, [])])
def test_an_inactive_array_alerts_only_if_it_ran(bench, kernel, ran_before, alerts):
    if ran_before:
        kernel.md(WHOLE)
    bench.poll()
    kernel.md(WHOLE, array_state="inactive")
    bench.poll()
    assert bench.severities() == alerts


def test_counts_matter_as_they_grow_and_not_again_after_a_reboot_or_reset(bench, kernel, blamed):
    kernel.stack("dm-0", "sdb1")
    members = {"sda1": "in_sync", "dm-0": "in_sync"}
    kernel.md(members, errors={"dm-0": 800})
    assert blamed() == {"B": "watch io"}
    assert "800 unreadable sectors before we first looked" in bench.news()[0][1]
    assert blamed(DAY, times=15) == {}
    bench.reboot()
    assert blamed() == {}
    kernel.md(members)
    assert blamed() == {}
    kernel.md(members, errors={"dm-0": 160})
    assert blamed() == {"B": "warning io"}


def test_a_member_that_spans_drives_blames_neither(kernel, blamed):
    kernel.stack("dm-0", "sdb1", "sdc1", uuid="LVM-1")
    kernel.md({"sda1": "in_sync", "dm-0": "faulty"}, errors={"dm-0": 8})
    assert blamed() == {}


def test_btrfs_errors_go_to_the_device_with_that_id(bench, kernel, blamed):
    kernel.btrfs({"sda": 0, "sdb": 0})
    assert blamed() == {}
    kernel.btrfs({"sda": 0, "sdb": 2})
    assert (blamed(), bench.severities()) == ({"B": "watch io"}, [NOTICE])
    kernel.btrfs({"sda": 0, "sdb": 12}, missing=1)
    assert (blamed(), sorted(bench.severities())) == ({"B": "warning io"}, [CRIT, WARNING])


def test_btrfs_errors_that_cannot_be_placed_are_not_passed_over(bench, kernel):
    kernel.btrfs({"sda": 0, "sdb": 0})
    bench.poll()
    kernel.btrfs({"sda": 0, "sdb": 2})
    (kernel.root / "dev/sdb").unlink()
    bench.poll()
    assert "has errors" in bench.news()[0][1]


def mirrors(b="ONLINE 0 0 0", first="ONLINE"):
    return (
        f"  mirror-0  {first} 0 0 0",
        "    /dev/sda1  ONLINE 0 0 0",
        f"    /dev/sdb1  {b}",
        "  mirror-1  ONLINE 0 0 0",
        "    /dev/sdc1  ONLINE 0 0 0",
        "    /dev/sdd1  ONLINE 0 0 0",
    )


@pytest.mark.parametrize(
    ("row", "found", "missing"),
    [
        ("ONLINE       0     0     0  (repairing)", None, 0),
        ("ONLINE       0     0     3", "watch io", 0),
        ("ONLINE   12000     1     0", "warning io", 0),
        ("FAULTED      0     0     0  external device fault", "warning array", 1),
        ("DEGRADED     0     0    70  too many errors", "warning array io", 0),
        ("OFFLINE      0     0     0", None, 1),
        ("UNAVAIL      0     0     0  invalid label", None, 1),
        ("FAULTED      0     0     0  corrupted data", None, 1),
        ("REMOVED      0     0     0", None, 1),
    ],
)
def test_a_zfs_member(bench, kernel, blamed, row, found, missing):
    kernel.zpool(pool(*mirrors()))
    bench.poll()
    kernel.zpool(pool(*mirrors(row)))
    assert blamed() == ({"B": found} if found else {})
    assert array(bench)["missing_members"] == missing


@pytest.mark.parametrize(("remark", "missing"), [("  (resilvering)", 1), ("", 0)])
def test_a_zfs_spare_mends_the_pool_once_it_is_resilvered(bench, kernel, blamed, remark, missing):
    rows = (
        "  raidz2-0  DEGRADED 0 0 0",
        "    /dev/sda1  ONLINE 0 0 0",
        "    spare-1  DEGRADED 0 0 0",
        "      1292743212  UNAVAIL 0 0 0  was /dev/sdb1",
        f"      /dev/sdc1  ONLINE 0 0 0{remark}",
        "logs\t",
        "  /tmp/a file  ONLINE 0 0 0",
        "cache",
        "  /dev/sdd1  OFFLINE 0 0 0",
        "spares",
        "  /dev/sdc1  INUSE     currently in use",
    )
    scan = "resilver in progress since Tue Aug 19\n\t280G resilvered, 38.33% done, 19:24:49 to go"
    kernel.zpool(pool(*rows, state="DEGRADED", scan=scan))
    assert blamed() == {}
    found = array(bench)
    assert (found["missing_members"], found["progress"]) == (missing, pytest.approx(0.3833))
    assert found["level"] == ("warning" if missing else "ok")


def test_checksum_errors_on_all_members_point_at_memory(bench, kernel, blamed):
    kernel.zpool(pool(*(row.replace("0 0 0", "0 0 40") for row in mirrors())))
    assert blamed() == dict.fromkeys("ABCD", "watch shared")
    assert ["memory" in text for _, text in bench.news()] == [True]


@pytest.mark.parametrize(
    ("text", "status", "sources"),
    [
        ("no pools available", 0, None),
        ("The ZFS modules are not loaded.", 1, None),
        ("Permission denied", 1, "zpool status said: Permission denied"),
        ("  pool: tank\n state: ONL", 0, "zpool status has no devices for zfs:tank"),
        (pool(*mirrors(), state="SUSPENDED"), 0, "ok"),
    ],
)
def test_what_zpool_may_say_instead(bench, kernel, text, status, sources):
    kernel.zpool(text, status)
    bench.poll()
    assert json.loads(bench.ctl("status", "--json"))["daemon"]["sources"].get("zfs") == sources
    assert bench.severities() == ([CRIT] if sources == "ok" else [])


@pytest.mark.parametrize("kind", ["zfs", "raid10"])
@pytest.mark.parametrize(("second", "alarming"), [("sdb", True), ("sdc", False)])
def test_two_sick_disks_count_only_in_one_mirror(bench, kernel, kind, second, alarming):
    kernel.zpool(pool(*mirrors())) if kind == "zfs" else kernel.md(WHOLE, level=kind)
    bench.poll()
    bench.poll(sda=hdd("A1", DYING), **{second: hdd(f"{second[-1].upper()}1", DYING)})
    assert any("2 drives at risk" in text for _, text in bench.news()) == alarming
    bench.poll(sda=None)  # a member that has gone keeps its group
    assert (array(bench)["level"] == "critical") == alarming


def raidz2(*third):
    return ("  raidz2-0  DEGRADED 0 0 0", "    /dev/sda1  ONLINE 0 0 0", *third)


@pytest.mark.parametrize(
    ("old", "new", "missing"),
    [
        ("UNAVAIL 0 0 0", "ONLINE 0 0 0", 1),  # nothing is marked until the first write
        ("ONLINE 0 0 0  (resilvering)", "ONLINE 0 0 0  (resilvering)", 0),
    ],
)
def test_a_zfs_replacement_is_as_whole_as_the_disk_it_replaces(bench, kernel, old, new, missing):
    rows = ("    replacing-1  DEGRADED 0 0 0", f"      /dev/sdb1  {old}", f"      /dev/sdc1  {new}")
    kernel.zpool(pool(*raidz2(*rows), scan="resilver in progress since Tue Aug 19"))
    bench.poll()
    assert array(bench)["missing_members"] == missing


@pytest.mark.parametrize(
    ("rows", "level"),
    [
        (("logs\t", "  /dev/sdd1  REMOVED 0 0 0"), "warning"),
        (("    /dev/sdb1  REMOVED 0 0 0", "special\t", "  /dev/sdd1  ONLINE 0 0 0"), "critical"),
    ],
)
def test_a_pools_margin_is_that_of_its_weakest_vdev_with_data(bench, kernel, rows, level):
    kernel.zpool(pool(*raidz2(*rows), state="DEGRADED"))
    bench.poll()
    assert array(bench)["level"] == level


@pytest.mark.parametrize("errors", [0, 40])
def test_btrfs_lacks_a_device_that_was_pulled_while_it_is_mounted(bench, kernel, blamed, errors):
    kernel.btrfs({"sda": 0, "sdb": 0})
    bench.poll()
    kernel.btrfs({"sda": 0, "sdb": errors})
    kernel.pull("sdb")
    (kernel.root / "dev/sdb").unlink()
    assert blamed(sdb=None) == {}
    assert (array(bench)["missing_members"], array(bench)["level"]) == (1, "critical")


def test_a_new_btrfs_label_counts_nothing_again(bench, kernel):
    kernel.btrfs({"sda": 0, "sdb": 6})
    bench.poll()
    kernel.write("sys/fs/btrfs/0badcafe-1/label", "photos")
    assert bench.poll()["TESTDISK-4T_B1"].drive_state.host.sums == {"btrfs_checksum_errors": 6}


def test_errors_that_come_right_after_a_reset_end_an_ack(bench, kernel, blamed):
    for count in (0, 500):
        kernel.zpool(pool(*mirrors(f"ONLINE 0 0 {count}")))
        bench.poll()
    bench.ctl("ack", "B1")
    assert blamed() == {}
    kernel.zpool(pool(*mirrors("ONLINE 0 0 40")))
    assert blamed() == {"B": "warning io"}


def test_a_fault_that_is_listed_twice_is_one(bench, kernel):
    fault = "FAULTED 0 0 0  too many errors"
    kernel.zpool(pool(*mirrors(fault), "spares", "  /dev/sdb1  FAULTED   too many errors"))
    drive = bench.poll()["TESTDISK-4T_B1"]
    assert drive.drive_state.host.sums == {"faults": 1}
    assert drive.reasons == ["array zfs:tank has faulted it"]
