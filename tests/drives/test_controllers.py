"""How smartctl is called: by version, through USB bridges, and behind RAID controllers."""

import pytest

from smartwatchd.drives.address import Address
from smartwatchd.drives.smartctl import Request, Smartctl
from smartwatchd.host.place import Place
from tests.support.commands import wait_for
from tests.support.reports import NO_SMART, failure, hdd, nvme, sas

LOGS = "-l devstat -l xerror -l xselftest"
# Stands before the stand-in, and holds the node for a while, as these controllers do.
EXCLUSIVE = """#!/bin/sh
case "$*" in *--scan*) exec {smartctl} "$@";; esac
mkdir {folder}/held || touch {folder}/overlapped
sleep {seconds}; {smartctl} "$@"; rmdir {folder}/held
"""


@pytest.mark.parametrize(
    ("version", "protocol", "kind", "expected"),
    [
        ((7, 3), "ATA", "sat+megaraid,4", f"--json -a {LOGS} -n standby,3 -d sat+megaraid,4"),
        ((7, 3), "SCSI", "scsi", "--json -a -n standby,3 -d scsi"),
        ((7, 4), "", "nvme", "--json -i -H -A -n standby,3 -d nvme"),
        ((7, 5), "NVMe", "nvme", "--json -a -n standby,3 -d nvme"),
        ((7, 1), "SCSI", "scsi", "--json -a -l background -n standby,3 -d scsi"),
        ((6, 6), "", "", f"-a {LOGS} -n standby"),
    ],
)
def test_arguments_suit_the_version(host, version, protocol, kind, expected):
    smartctl = Smartctl(str(host.smartctl), 60)
    smartctl.version = version
    smartctl.read(Request(Address("/dev/x"), kind, protocol))
    assert host.calls("/dev/x") == [[*expected.split(), "/dev/x"]]


@pytest.mark.parametrize("kind", ["sat", "usbjmicron", "sntrealtek"])
def test_a_bridges_type_is_never_passed_back_without_its_options(host, kind):
    report = nvme() if kind.startswith("snt") else hdd()
    host.plug("/dev/sda", report | {"device": report["device"] | {"type": kind}}, kind)
    host.once()
    host.start().wait_polls("/dev/sda")
    host.ctl("selftest", report["serial_number"], expect=None)
    assert not [call for call in host.calls("/dev/sda") if "-d" in call]
    assert [call for call in host.calls("/dev/sda") if "-t" in call]


def test_nor_is_it_where_only_the_kernel_says_usb(bench):
    bench.kernel.places["sda"] = Place(bay="pci-0000:00:14.0-usb-0:1:1.0-scsi-0:0:0:0")
    bench.poll(times=2, sda=hdd(), sdb=hdd("Z2"))
    assert sorted(request.type for request in bench.requests[-2:]) == ["", "sat"]


def test_a_self_test_reaches_the_slot_that_the_answer_left_out(host):
    host.configure(drives=[{"device": "/dev/sg1", "type": "cciss,2"}])
    host.plug("/dev/sg1", hdd(), "cciss,2", listed=False)
    host.once()
    host.ctl("selftest", "Z1")
    assert host.calls("/dev/sg1")[-1] == ["-t", "short", "-d", "cciss,2", "/dev/sg1"]


def behind_one_node(host, kind, seconds):
    script = host.folder / "exclusive"
    script.write_text(EXCLUSIVE.format(smartctl=host.smartctl, folder=host.folder, seconds=seconds))
    script.chmod(0o755)
    types = [f"{kind},{port}" for port in range(3)]
    drives = [{"device": "/dev/sg2", "type": port} for port in types]
    host.configure(drives=drives, smartctl={"path": str(script)})
    for port in types:
        host.plug("/dev/sg2", hdd(f"Z{port[-1]}"), port, listed=False)


@pytest.mark.parametrize("kind", ["areca", "jmb39x"])
def test_the_ports_of_an_exclusive_node_take_turns(host, kind):
    behind_one_node(host, kind, 0.2)
    host.once()
    host.ctl("doctor", expect=None)
    assert [drive["state"] for drive in host.status()] == ["read"] * 3
    assert not (host.folder / "overlapped").exists()


def test_a_stop_waits_for_a_borrowed_sector_to_be_put_back(host):
    behind_one_node(host, "jmb39x", 3)
    host.start()
    wait_for((host.folder / "held").exists)
    host.stop()
    assert not (host.folder / "held").exists()


def test_a_call_that_borrows_a_sector_is_not_killed_when_its_time_is_up(host):
    behind_one_node(host, "jmb39x", 1)
    request = Request(Address("/dev/sg2", "jmb39x,0"), "jmb39x,0")
    report = Smartctl(str(host.folder / "exclusive"), 0.2).read(request)
    assert "timed out" in report.outcome.cause
    wait_for(lambda: host.calls("/dev/sg2"))


def test_a_node_that_another_program_holds_is_asked_again(host):
    host.plug("/dev/sg2", failure(2, "The controller is used exclusively by another process!"))
    host.start().wait_polls("/dev/sg2", 1)
    host.plug("/dev/sg2", hdd())
    host.wait_metric("smartwatch_drive_level", [0])
    assert not host.syslog.messages("unreadable")


def test_doctor_names_the_slots_that_the_daemons_scan_lacks(host):
    host.plug("/dev/sda", hdd())
    host.configure(poll_interval="1h", rescan_interval="1h")
    host.start().wait_metric("smartwatch_drive_level", [0])
    host.ctl("doctor")
    host.plug("/dev/bus/0", hdd("Z2"), "megaraid,4")  # for root only
    said = host.ctl("doctor", expect=1).stdout
    assert "its scan lacks /dev/bus/0 [megaraid,4]" in said
    assert "raid-controllers.conf" in said


@pytest.mark.parametrize(
    ("volume", "elsewhere"),
    [(NO_SMART, "no_smart"), (sas(None, None, None, rotation_rate=None), "read")],
)
def test_a_volume_of_any_name_is_known_by_its_driver(bench, volume, elsewhere):
    bench.poll(sda=volume | {"serial_number": "V1"})
    controller = bench.folder / "sys/devices/pci0/host3"
    for folder in ("scsi_host/host3", "target3:2:0/3:2:0:0"):
        (controller / folder).mkdir(parents=True)
    (controller / "scsi_host/host3/proc_name").write_text("megaraid_sas\n")
    bench.sysfs("sda/stat", "")
    (bench.folder / "sys/class/block/sda/device").symlink_to(controller / "target3:2:0/3:2:0:0")
    drives = bench.poll(sdb=volume | {"serial_number": "V2"})
    assert [drive.state for drive in drives.values()] == ["unreadable", elsewhere]
    assert "not watched" in next(iter(drives.values())).reasons[0]


@pytest.mark.parametrize(
    ("slot", "reported", "label"),
    [
        ("megaraid,1", "sat+megaraid,1", "bus_0_sat+megaraid_1"),
        ("cciss,1", "sat", "bus_0_cciss_1"),
    ],
)
def test_the_exporters_label_follows_the_reports_type(host, slot, reported, label):
    host.plug("/dev/bus/0", hdd(device={"name": "/dev/bus/0", "type": reported}), slot)
    host.configure(include=f"^bus_0_{slot.replace(',', '_')}$")
    host.start().wait_metric("smartctl_device_smart_status", [1], device=label)
