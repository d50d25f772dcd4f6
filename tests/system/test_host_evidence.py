"""Real faults under the shipped unit, on drives whose SMART passes. The tests run in order."""

import pytest

from tests.support.guest import booted

pytestmark = [pytest.mark.system, pytest.mark.timeout(1800)]

BAD_SECTOR = 300_000
UNREADABLE = (
    "rerror=report,file.driver=blkdebug,file.image.filename={},file.inject-error.0.event=read_aio,"
    f"file.inject-error.0.errno=5,file.inject-error.0.sector={BAD_SECTOR}"
)
DEVICES = (
    *(f"ide-hd,bus=ahci.{port},serial=WELL{port}" for port in range(3)),
    "ide-hd,bus=ahci.3,serial=SLOW file={},throttling.iops-total=40",
    f"ide-hd,bus=ahci.4,serial=UNREADABLE {UNREADABLE}",
    f"virtio-blk-pci,serial=NOSMART {UNREADABLE}",
    "nvme,serial=MIRROR1",
    "nvme,serial=MIRROR2",
)
# Twelve periods of one poll each.
CONFIG = "poll_interval: 5s\nsources: {slow_after: 48s}\n"
LOAD = """
import mmap, os, sys, time
disk, block = os.open(sys.argv[1], os.O_RDWR | os.O_DIRECT), mmap.mmap(-1, 4096)
while True:
    os.pwritev(disk, [block], int.from_bytes(os.urandom(1), "big") << 16)
    time.sleep(0.01)
"""


@pytest.fixture(scope="module")
def guest(image, tmp_path_factory):
    with booted(image, tmp_path_factory.mktemp("guest"), DEVICES) as running:
        running.run(f"cat > /load.py <<'END'\n{LOAD}\nEND\nsystemctl start smartwatchd")
        running.reconfigure(CONFIG)
        running.wait_metric(r'(?s)(state="read"\} 1.*){7}')
        yield running


def disk(serial):
    return f"/dev/disk/by-id/ata-QEMU_HARDDISK_{serial}"


def blamed(guest):
    drives = guest.served_drives().items()
    return {name: drive["level"] for name, drive in drives if drive["level"] != "ok"}


def wait_rounds(guest, count):
    seen = set()
    while len(seen) <= count:
        seen.add(guest.wait_metric(r"last_round_timestamp_seconds (\S+)")[1])


def mirror_under_load(guest, name, serials):
    members = " ".join(map(disk, serials))
    guest.run(f"mdadm -C /dev/md/{name} -R -l 1 -n 3 -z 32M --assume-clean {members}")
    guest.run(f"systemd-run -u {name} python3 /load.py /dev/md/{name}")


def take_apart(guest, name, serials):
    members = " ".join(map(disk, serials))
    guest.run(
        f"systemctl stop {name}; udevadm settle; mdadm -S /dev/md/{name}; wipefs -a {members}"
    )


def test_the_sources_can_be_read_in_the_sandbox(guest):
    for source in ("kernel_log", "latency"):
        guest.wait_metric(f'source_ok.source="{source}". 1')
    assert "ZFS" not in guest.run("smartwatchctl doctor")


def test_load_a_rebuild_a_self_test_and_our_own_polling_blame_no_drive(guest):
    serials = ("WELL0", "WELL1", "WELL2")
    mirror_under_load(guest, "calm", serials)
    guest.run("smartwatchctl selftest WELL0")
    wait_rounds(guest, 16)
    guest.run(
        "echo 20 | tee /proc/sys/dev/raid/speed_limit_m* && mdadm -G /dev/md/calm -n 4 -f && "
        f"mdadm /dev/md/calm -a {disk('UNREADABLE')}"
    )
    guest.wait_output("smartwatchctl status", r"array md:\S*calm\S* is degraded.*rebuilding, \d+%")
    # Only now, so that it cannot end before it has been seen, however slow the guest is.
    guest.run("echo 2000 | tee /proc/sys/dev/raid/speed_limit_m*")
    guest.wait_log(r"ok: array md:\S*calm")
    assert blamed(guest) == {}
    assert guest.attempt("grep 'smartwatchd.*: drive ' /var/log/syslog")[1] == ""
    take_apart(guest, "calm", (*serials, "UNREADABLE"))


def test_a_throttled_disk_is_slow(guest):
    mirror_under_load(guest, "uneven", ("WELL0", "WELL1", "SLOW"))
    guest.wait_log(r"watch: drive QEMU_HARDDISK_SLOW .*times as slow")
    assert blamed(guest) == {"SLOW": "watch"}
    guest.run("systemctl stop uneven")
    guest.reconfigure(CONFIG.replace("5s", "20s"))  # or the polls would leave no time for the rest


def test_a_faulted_member_and_its_degraded_array(guest):
    guest.run(f"mdadm /dev/md/uneven -f {disk('WELL1')}")
    guest.wait_log(r"warning: drive QEMU_HARDDISK_WELL1 .*array md:\S*uneven\S* has faulted it")
    guest.wait_log(r"warning: array md:\S*uneven\S* is degraded: it lacks a member")
    assert blamed(guest) == {"SLOW": "watch", "WELL1": "warning"}
    take_apart(guest, "uneven", ("WELL0", "WELL1", "SLOW"))
    guest.run("smartwatchctl ack SLOW; smartwatchctl ack WELL1")
    guest.wait_metric(r"(?s)(drive_acknowledged\S+ 1.*){2}")


def read_bad_sector(guest, device, start=0):
    skip = (BAD_SECTOR - start) // 8
    assert guest.attempt(f"dd if={device} of=/dev/null bs=4k skip={skip} count=1 iflag=direct")[0]


def test_a_read_error_through_a_partition_and_on_a_disk_without_smart(guest):
    guest.run(f"echo 2048, | sfdisk -q {disk('UNREADABLE')} && udevadm settle")
    read_bad_sector(guest, disk("UNREADABLE") + "-part1", 2048)
    guest.wait_log(r"warning: drive QEMU_HARDDISK_UNREADABLE .*the kernel logged 1 I/O error")
    guest.run("systemctl stop smartwatchd; date -s '+1 hour'; systemctl start smartwatchd")
    virtio = guest.run("realpath /dev/disk/by-id/virtio-NOSMART").strip()
    read_bad_sector(guest, virtio)
    guest.wait_log(rf"warning: drive \S+ \({virtio}.*the kernel logged 1 I/O error")
    assert blamed(guest) == {"UNREADABLE": "warning", virtio: "warning"}
    assert guest.served_drives()["UNREADABLE"]["host_errors"] == {"io_errors": 1}


def test_what_a_program_writes_to_the_log_does_not_count(guest):
    name = guest.served_drives()["WELL0"]["device"].removeprefix("/dev/")
    line = f"critical medium error, dev {name}, sector 8 op 0x0:(READ)"
    guest.run(f"echo '<3>{line}' > /dev/kmsg; logger -p kern.err -t kernel '{line}'")
    wait_rounds(guest, 2)
    assert guest.served_drives()["WELL0"]["host_errors"] == {}


def test_a_medium_error_under_multipath_counts_once(guest):
    guest.run("modprobe scsi_debug add_host=2 vpd_use_hostno=0 opts=2; udevadm settle")
    paths = guest.run(
        "ls -d /sys/bus/pseudo/devices/*/host*/target*/*/block/* | xargs -n1 basename"
    )
    members = " ".join(f"/dev/{name} 1" for name in paths.split())
    table = f"0 16384 multipath 0 0 1 1 round-robin 0 2 1 {members}"
    guest.run(
        f"modprobe -a dm-multipath dm-round-robin; dmsetup create two -u mpath-2 --table '{table}'"
    )
    guest.wait_metric(r'drive="Linux_scsi_debug\w+",state="read"\} 1')
    guest.wait_metric('source_ok.source="scsi_timeouts". 1')
    guest.run("udevadm settle")
    assert guest.attempt("dd if=/dev/mapper/two of=/dev/null skip=4660 count=1 iflag=direct")[0]
    guest.wait_log(r"warning: drive Linux_scsi_debug\w+ .*medium error")
    logged = int(guest.run("dmesg | grep -c 'critical medium error, dev sd.*flags'"))
    assert int(guest.run("dmesg | grep -c 'critical medium error, dev dm'")) > 0
    (drive,) = (drive for drive in guest.served_drives().values() if "scsi_debug" in drive["id"])
    assert drive["host_errors"] == {"medium_errors": logged}


@pytest.mark.parametrize(("mount", "serial"), [("/mnt", "MIRROR2"), ("/home", "MIRROR1")])
def test_a_corrupted_btrfs_mirror(guest, mount, serial):
    """The sandbox hides /home, which takes another way to tell the devices apart."""
    devices = {
        name: f"/dev/disk/by-id/nvme-QEMU_NVMe_Ctrl_{name}" for name in ("MIRROR1", "MIRROR2")
    }
    before = guest.served_drives()
    guest.run(
        f"mkfs.btrfs -f -d raid1 -m raid1 {' '.join(devices.values())} && "
        f"mount {devices[serial]} {mount} && yes NEEDLE | head -c 65536 > {mount}/file && sync && "
        # Or these errors and the earlier tests' would be at once, and blamed on what they share.
        "systemctl stop smartwatchd && date -s '+1 hour' && systemctl start smartwatchd"
    )
    guest.wait_metric('source_ok.source="btrfs". 1')
    at = int(guest.run(f"grep -abom1 NEEDLE {devices[serial]} | cut -d: -f1").split()[0]) // 4096
    guest.run(f"dd if=/dev/zero of={devices[serial]} bs=4k seek={at} count=16 oflag=direct")
    guest.attempt(f"btrfs scrub start -B {mount}")
    guest.wait_log(rf"warning: drive QEMU_NVMe_Ctrl_{serial} .*btrfs counted \d+ checksum errors")
    (other,) = devices.keys() - {serial}
    assert guest.served_drives()[other]["host_errors"] == before[other]["host_errors"]
    guest.run(f"umount {mount}")


def test_errors_just_before_a_reboot_count_and_none_counts_again(guest):
    guest.reconfigure("poll_interval: 1h\nrescan_interval: 1h\n")
    guest.wait_metric("poll_interval_seconds 3600")
    guest.run("sleep 15")
    read_bad_sector(guest, disk("UNREADABLE"))
    guest.reboot()
    guest.run("systemctl start smartwatchd")
    guest.wait_metric('source_ok.source="kernel_log". 1')
    drives = guest.served_drives()
    assert drives["UNREADABLE"]["host_errors"] == {"io_errors": 2}
    assert drives["WELL0"]["host_errors"] == {}
