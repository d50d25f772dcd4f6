"""The installed service, with real smartctl, udev, systemd and rsyslog. The tests run in order."""

import json
import re

import pytest

from tests.support.commands import wait_for
from tests.support.guest import CONFIG, PATIENCE, booted

pytestmark = [pytest.mark.system, pytest.mark.timeout(1800)]

DEVICES = (
    "ide-hd,bus=ahci.0,serial=SATA1",
    "ide-hd,bus=ahci.1,serial=SATA2",
    "nvme,serial=GOOD1",
    "nvme,serial=BAD1,smart_critical_warning=4",
    "nvme,serial=BAD2,smart_critical_warning=4",
)
STATE = "/var/lib/smartwatchd"


@pytest.fixture(scope="module")
def guest(image, tmp_path_factory):
    with booted(image, tmp_path_factory.mktemp("guest"), DEVICES) as running:
        running.run("systemctl start smartwatchd")
        yield running


def test_sata_and_nvme_are_read_without_root(guest):
    guest.wait_metric(r'(?s)(state="read"\} 1.*){5}')
    found = guest.drives()
    assert {serial: drive["level"] for serial, drive in found.items()} == {
        "SATA1": "ok",
        "SATA2": "ok",
        "GOOD1": "ok",
        "BAD1": "critical",
        "BAD2": "critical",
    }
    assert found["SATA1"]["counters"]["reallocated"] == 0
    assert "-ata-1" in found["SATA1"]["bay"]
    assert "-nvme-1" in found["GOOD1"]["bay"]
    owner = "stat -c %U /proc/$(systemctl show -P MainPID smartwatchd)"
    assert guest.run(owner).strip() == "smartwatchd"


def test_the_failing_drive_reaches_metrics_and_the_log_as_critical(guest):
    guest.wait_metric(r'smartwatch_drive_level\{drive="QEMU_NVMe_Ctrl_BAD1"\} 3')
    guest.wait_log("critical: drive QEMU_NVMe_Ctrl_BAD1 .*reliability is degraded")
    assert "Ctrl_BAD1" in guest.run("journalctl -t smartwatchd -p crit..crit")


def test_the_sandbox_scores_well(guest):
    report = guest.run("systemd-analyze security smartwatchd --no-pager | tail -n 2")
    print(report)
    assert float(re.search(r"smartwatchd.service: (\d+\.\d)", report)[1]) <= 2.5


def test_a_member_of_the_group_can_look_and_others_are_told_how(guest):
    guest.run("useradd -G smartwatchd member && useradd stranger")
    assert len(guest.drives("runuser -u member -- /usr/bin/env PATH=/usr/local/bin")) == 5
    status, output = guest.attempt("runuser -u stranger -- /usr/local/bin/smartwatchctl status")
    assert status == 3
    assert "join the group smartwatchd" in output


def test_history_survives_a_restart_and_alerts_are_not_repeated(guest):
    guest.run("systemctl stop smartwatchd")
    assert guest.run("systemctl show -P Result smartwatchd").strip() == "success"
    before = guest.drives("runuser -u member -- /usr/bin/env PATH=/usr/local/bin")["BAD1"]
    guest.run("systemctl start smartwatchd")
    wait_for(lambda: guest.drives()["BAD1"]["samples"] > before["samples"] > 0, PATIENCE)
    assert guest.run("grep -c 'critical: drive QEMU_NVMe_Ctrl_BAD1' /var/log/syslog") == "1\n"


def test_hot_plug_and_removal_are_seen_through_udev_alone(guest):
    guest.reconfigure("poll_interval: 1h\nrescan_interval: 1h\n")
    guest.run("sleep 10; modprobe scsi_debug")
    name = guest.wait_metric(r'drive="(Linux_scsi_debug\w+)",state="read"\} 1')[1]
    guest.run("udevadm settle")
    wait_for(lambda: guest.attempt("rmmod scsi_debug")[0] == 0)
    guest.wait_log(f"missing .*drive {name}")
    guest.run(f"smartwatchctl retire {name}")
    guest.wait_metric(f'smartwatch_drive_retired.drive="{name}",outcome="removed"')
    guest.reconfigure(CONFIG)


def test_two_failing_drives_in_one_md_array_raise_their_own_alert(guest):
    found = guest.drives()
    whole, split = (found[serial]["device"] + "n1" for serial in ("BAD1", "BAD2"))
    guest.run(f"echo , | sfdisk -q {split} && udevadm settle")
    guest.run(f"mdadm -C /dev/md0 -R -N vault -l 1 -n 2 --assume-clean {whole} {split}p1")
    guest.wait_metric(r'smartwatch_array_drives_at_risk\{array="md:\S*vault\S*"\} 2')
    guest.wait_log(r"critical: array md:\S*vault\S* has 2 drives")


@pytest.mark.parametrize("metadata", ["imsm", "ddf"])
def test_members_of_a_firmware_raid_are_in_one_md_array(guest, metadata):
    members = " ".join(guest.drives()[serial]["device"] for serial in ("SATA1", "SATA2"))
    guest.run(
        f"export IMSM_NO_PLATFORM=1; mdadm -C /dev/md/box -R -e {metadata} -n 2 {members} && "
        f"mdadm -C /dev/md/{metadata}1 -R -l 0 -n 2 /dev/md/box && "
        f"udevadm trigger --settle {members}"
    )
    guest.wait_metric(rf'(?s)array="(md:{metadata}1[^"]*)",drive="\w+SATA1".*"\1",drive="\w+SATA2')
    guest.run(f"mdadm -S /dev/md/{metadata}1 /dev/md/box; wipefs -a {members}; udevadm settle")


def test_the_service_may_open_a_raid_controllers_own_node(guest):
    guest.run("modprobe scsi_debug ptype=12; udevadm settle")
    node = guest.run("ls /sys/bus/pseudo/devices/*/host*/target*/*/scsi_generic").strip()
    guest.reconfigure(CONFIG + f'drives: [{{device: /dev/{node}, type: "cciss,0"}}]\n')
    said = guest.wait_log(f".*/dev/{node}.*")[0]  # it has no drives, which is all that is wrong
    assert not re.search("Permission denied|not permitted", said)
    guest.reconfigure(CONFIG)
    wait_for(lambda: guest.attempt("rmmod scsi_debug")[0] == 0)


def test_lvm_membership_is_learned(guest):
    guest.run(f"vgcreate pool {guest.drives()['GOOD1']['device']}n1 && lvcreate -y -L 8M pool")
    guest.wait_metric(r'array_info\{array="lvm:pool",drive="QEMU_NVMe_Ctrl_GOOD1"\} 1')


def self_tests(guest, device):
    log = json.loads(guest.attempt(f"smartctl -j -l selftest {device}")[1])
    table = log["ata_smart_self_test_log"]["standard"].get("table", [])
    return [entry["type"]["string"] for entry in table]


def test_self_tests_run_by_hand_and_on_schedule(guest):
    first, second = (guest.drives()[serial]["device"] for serial in ("SATA1", "SATA2"))
    guest.run("smartwatchctl selftest SATA1")
    assert self_tests(guest, first) == ["Short offline"]
    guest.wait_output("smartwatchctl show SATA1", "short test passed")

    guest.reconfigure(CONFIG + "drives: [{serial: SATA2, self_tests: {long: daily 03:00}}]\n")
    guest.run("sleep 15; systemctl stop smartwatchd")
    assert self_tests(guest, second) == []
    guest.run("date -s '+25 hours'; systemctl start smartwatchd")
    wait_for(lambda: self_tests(guest, second) == ["Extended offline"], PATIENCE)


def test_a_log_written_by_the_real_smartd_is_imported_once(guest):
    guest.run(
        f"mkdir /logs; echo '{guest.drives()['SATA1']['device']} -a' > /smartd.conf; "
        "date -s '-5 days'; smartd -c /smartd.conf -A /logs/attrlog. -s /logs/state. -p /pid; "
        "until [ -s /logs/*.ata.csv ]; do sleep 1; done; kill $(cat /pid); date -s '+5 days'"
    )
    assert "QEMU_HARDDISK_SATA1: 1 new days" in guest.run("smartwatchctl import /logs")
    assert "QEMU_HARDDISK_SATA1: 0 new days" in guest.run("smartwatchctl import /logs")


def test_clock_jumps_neither_stall_polling_nor_raise_alarms(guest):
    for jump in ("-400 days", "+800 days"):
        guest.run(f"date -s '{jump}'")
        now = int(guest.run("date +%s"))
        wait_for(lambda now=now: abs(guest.drives()["GOOD1"]["last_read"] - now) < 3600, PATIENCE)
    assert (
        guest.attempt("grep -E ': drive QEMU_HARDDISK|: drive \\S+GOOD1' /var/log/syslog")[1] == ""
    )


def rides_out(guest, cause, cure):
    guest.wait_metric("smartwatch_store_ok 0")
    guest.wait_log(f"history is not being stored .*{cause}")
    since = int(guest.run("date +%s"))
    wait_for(lambda: guest.drives()["BAD1"]["last_read"] > since, PATIENCE)
    assert "history is not being stored" in guest.attempt("smartwatchctl status")[1]
    guest.run(cure)
    guest.wait_metric("smartwatch_store_ok 1")


def test_polling_goes_on_when_the_state_disk_is_full(guest):
    guest.run(f"systemctl stop smartwatchd; mount -t tmpfs -o size=2m tmpfs {STATE}")
    guest.run("systemctl start smartwatchd")
    guest.attempt(f"cat /dev/zero > {STATE}/filler")
    rides_out(guest, "disk is full", cure=f"rm {STATE}/filler")
    guest.run(f"systemctl stop smartwatchd; umount {STATE}")


def test_polling_goes_on_when_the_history_is_read_only(guest):
    guest.run(f"chattr +i {STATE}/history.db; systemctl start smartwatchd")
    rides_out(guest, "readonly", cure=f"chattr -i {STATE}/history.db")


def test_without_its_capabilities_the_daemon_says_that_it_is_blind(guest):
    guest.run(
        "systemctl stop smartwatchd; d=/etc/systemd/system/smartwatchd.service.d; mkdir $d; "
        "printf '[Service]\\nAmbientCapabilities=\\n' > $d/blind.conf; "
        "systemctl daemon-reload; systemctl start smartwatchd"
    )
    guest.wait_metric(r'(?s)(state="unreadable"\} 1.*){5}')
    found = guest.drives()
    assert found["BAD1"]["level"] == "critical"
    assert all("CAP_SYS" in drive["reasons"][0] for drive in found.values()), found
    guest.wait_log("unreadable .*SATA1.*CAP_SYS_RAWIO")


def test_uninstall_keeps_the_history(guest):
    guest.run("make -C /src uninstall")
    assert guest.attempt("systemctl is-active smartwatchd")[0] != 0
    guest.run("test ! -e /usr/local/bin/smartwatchd && test -s /var/lib/smartwatchd/history.db")
