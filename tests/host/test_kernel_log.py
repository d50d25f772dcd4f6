"""The kernel's errors: whose they are, that they count once, and which part they point at."""

import errno
import json
import time

import pytest

from smartwatchd.host.sources.kernel_log import KernelLog
from smartwatchd.host.sources.zfs import Zfs
from tests.support.bench import DAY, INFO, WARNING
from tests.support.kernel import io_error
from tests.support.reports import NO_SMART, hdd

B = "TESTDISK-4T_B1"
MEDIUM = io_error("sdb", "critical medium")
NEW_SDB = "sd 9:0:0:0: [sdb] 7814037168 512-byte logical blocks: (4.00 TB/3.64 TiB)"


def sense(name, key):
    return f"sd 2:0:0:0: [{name}] tag#0 Sense Key : {key} [current] "


def ata_failure(port, command="READ FPDMA QUEUED", serror="UnrecovData 10B8B BadCRC"):
    return (
        f"ata{port}.00: exception Emask 0x10 SAct 0x3 SErr 0x280100 action 0x6 frozen",
        f"ata{port}: SError: {{ {serror} }}",
        *2 * (
            f"ata{port}.00: failed command: {command}",
            f"ata{port}.00: cmd 60/08:00 tag 0 ncq\\x0a res 40/00:04 Emask 0x10 (ATA bus error)",
        ),
        f"ata{port}: hard resetting link",
    )  # fmt: skip


@pytest.mark.parametrize(
    ("messages", "found", "counts"),
    [
        ([MEDIUM], "warning io", {"medium_errors": 1}),
        (["blk_update_request: I/O error, dev sdb, sector 8"], "warning io", {"io_errors": 1}),
        (
            [
                "ata2.00: cmd 60/08:00 tag 0\\x0a res 41/40:00 Emask 0x409 (media error) <F>",
                "sd 2:0:0:0: [sdb] tag#0 Sense Key : Medium Error [current] ",
                io_error("sdb"),
                "Buffer I/O error on dev sdb1, logical block 0, async page read",
                io_error("dm-0"),
            ],
            "warning io",
            {"medium_errors": 1},
        ),
        (ata_failure(2), "watch cable", {"link_errors": 1, "link_crc_errors": 1}),
        (ata_failure(2, serror="PHYRdyChg"), "watch cable", {"link_errors": 1}),
        ([*ata_failure(2), io_error("sdb")], "warning cable", None),
        ([*ata_failure(2), MEDIUM], "warning cable io", None),
        ([io_error("sdb", "device offline")], "warning io", {"io_errors": 1}),
        ([sense("sdb", "0x3"), io_error("sdb")], "warning io", {"medium_errors": 1}),
        ([sense("sdb", "Illegal Request"), io_error("sdb")], "warning io", {"io_errors": 1}),
        ([sense("sdb", "Illegal Request"), io_error("sdb", "critical target", "WRITE")], None, {}),
        (ata_failure(2, "SMART"), None, {}),
        (ata_failure(2, "READ LOG EXT"), None, {}),
        (["ata2: exception Emask 0x10 frozen", "ata2: hard resetting link"], None, {}),
        ([io_error("sdb", "critical target", "DISCARD")], None, {}),
        (["sd 2:0:0:0: [sdb] Sense Key : Data Protect [current]", io_error("sdb")], None, {}),
        ([f"usb 1-1: Product: {MEDIUM}", f"usb 1-1: Product: x\\x0a{MEDIUM}"], None, {}),
        ([io_error("../sdb"), io_error("sr0"), "\x00\xff" * 9000], None, {}),
    ],
)
def test_what_a_message_means(bench, kernel, blamed, messages, found, counts):
    kernel.log(*messages)
    assert blamed() == ({"B": found} if found else {})
    assert counts in (None, bench.poll()[B].to_json()["host_errors"])


@pytest.mark.parametrize(
    ("message", "counts"),
    [
        ("nvme nvme0: I/O 5 (Read) QID 2 timeout, aborting", {"timeouts": 1}),
        ("nvme nvme0: I/O tag 5 (a005) opcode 0x2 QID 2 timeout, aborting req", {"timeouts": 1}),
        ("nvme nvme0: controller is down; will reset: CSTS=0xffffffff", {"resets": 1}),
        ("nvme nvme0: I/O 9 QID 0 timeout, reset controller", {}),
        (io_error("nvme3n1", "critical medium"), {"medium_errors": 1}),
        (io_error("nvme3c0n1", "critical medium"), {"medium_errors": 1}),
    ],
)  # fmt: skip
def test_nvme_is_known_by_its_controller(bench, kernel, message, counts):
    kernel.write("sys/class/block/nvme3n1/device/nvme0/model", "")
    kernel.write("sys/class/nvme/nvme0/model", "")
    bench.poll(nvme0=hdd("N1"))
    kernel.log(message)
    assert bench.poll()["TESTDISK-4T_N1"].to_json()["host_errors"] == counts


def test_only_the_kernels_own_messages_count(kernel, blamed):
    kernel.log(MEDIUM, facility=1)
    assert blamed() == {}


def test_a_stop_reads_the_log_again_after_a_look_that_was_not_yet_taken(bench, kernel):
    watch = bench.service._watch
    watch.want()
    watch.tend()
    assert watch._look.is_over(10)
    kernel.log(MEDIUM)
    bench.stop()
    kernel.new_boot()
    bench.reboot()
    assert {"medium_errors": 1} in [d.drive_state.host.sums for d in bench.poll().values()]


def test_an_error_counts_once_over_restarts_and_follows_its_drive_through_a_reboot(bench, kernel):
    kernel.log(MEDIUM)
    bench.poll()
    bench.restart()
    bench.poll()
    kernel.log(MEDIUM)
    bench.stop()  # with no poll in between
    kernel.new_boot()
    kernel.log(io_error("sda", "critical medium"))
    bench.reboot()
    drives = bench.poll(sda=hdd("B1"), sdb=hdd("A1"))
    assert [d.drive_state.host.sums for d in drives.values()] == [{}, {"medium_errors": 3}, {}, {}]
    assert bench.severities() == [WARNING]


def test_it_is_shown_and_alerted_but_leaves_the_risk_alone(bench, kernel):
    risk = bench.poll()[B].verdict.risk
    kernel.log(MEDIUM, MEDIUM)
    assert bench.poll()[B].verdict.risk == risk
    assert "2 medium errors; when you replace it" in bench.news()[0][1]
    assert f'host_errors{{drive="{B}",kind="medium_errors"}} 2' in bench.metrics()
    assert "What the host saw" in bench.ctl("show", "B1")
    assert bench.exit_status() == 1


def test_a_bad_cable_is_no_reason_to_replace_the_drive(bench, kernel):
    kernel.log(*ata_failure(2), io_error("sdb"))
    bench.poll()
    said = bench.ctl("show", "B1")
    assert "replace the cable" in said
    assert "retire" not in said


def test_it_clears_after_the_hold_and_an_ack_lasts_until_the_next_error(bench, kernel, blamed):
    kernel.log(MEDIUM)
    bench.poll()
    bench.ctl("ack", "B1")
    assert blamed(DAY, times=3) == {}
    kernel.log(MEDIUM)
    assert blamed() == blamed(DAY, times=13) == blamed(40 * DAY, powered=0) == {"B": "warning io"}
    assert blamed(DAY, times=2) == {}
    assert bench.severities()[-1] == INFO


def test_a_sleeping_disk_is_judged_and_left_asleep(bench, kernel, blamed):
    bench.asleep.add("sdb")
    kernel.log(MEDIUM)
    assert blamed() == {"B": "warning io"}
    assert "never" not in {request.power_check for request in bench.requests}


def test_a_device_without_smart_gets_a_verdict(bench, kernel, blamed):
    kernel.disks("sde", "vda")
    bench.poll(sde=NO_SMART)
    assert bench.exit_status() == 0
    kernel.log(io_error("sde"), io_error("vda"))
    assert blamed(times=2) == {"V": "warning io", "u": "warning io"}
    bench.restart()
    assert len(blamed()) == 2
    assert bench.exit_status() == 1
    assert "/dev/vda" not in {request.address.name for request in bench.requests}


def test_pulling_a_disk_is_no_error_of_it_or_of_the_next_with_its_name(bench, kernel, blamed):
    kernel.log("usb 2-1: USB disconnect, device number 3", io_error("sdb"), io_error("sdc"))
    kernel.pull("sdc")
    kernel.log(NEW_SDB)
    assert blamed(sdb=hdd("NEW"), sdc=None) == {}


def test_but_its_medium_errors_stay_with_the_drive_that_left(bench, kernel, blamed):
    kernel.log(MEDIUM, NEW_SDB)
    assert blamed(sdb=hdd("NEW")) == {"B": "warning io"}


def test_one_bad_path_is_the_links_fault_and_all_of_them_the_drives(bench, kernel, blamed):
    kernel.disks("sde")
    kernel.stack("dm-0", "sdb", "sde", uuid="mpath-35000")
    bench.poll(sde=hdd("B1"))
    kernel.log(io_error("sde"))
    assert blamed() == {"B": "watch cable"}
    kernel.log(io_error("sdb"), io_error("dm-0"), MEDIUM, io_error("dm-0", "critical medium"))
    assert bench.poll()[B].drive_state.host.sums == {
        "link_errors": 2,
        "io_errors": 1,
        "medium_errors": 1,
    }


def test_time_outs_come_from_the_kernels_count_which_starts_anew_at_boot(bench, kernel):
    for count, reboots in ((0, False), (2, False), (2, False), (3, True)):
        kernel.write("sys/class/block/sdb/device/iotmo_cnt", hex(count))
        kernel.write("sys/class/block/sda/device/ioerr_cnt", hex(count))
        if reboots:
            bench.reboot()
        drives = bench.poll()
    assert [d.drive_state.host.sums for d in drives.values()] == [{}, {"timeouts": 5}, {}, {}]


def test_under_libata_only_a_read_or_write_that_timed_out_counts(bench, kernel):
    """There, the kernel's count rises with each command of smartctl's that a drive refuses."""
    kernel.write("sys/devices/ata4/host4/scsi_host/host4/proc_name", "mpt3sas")
    for count in (0, 3):
        for name in ("sda", "sdb", "sdc", "sdd"):
            kernel.write(f"sys/class/block/{name}/device/vendor", "ATA     ")
            kernel.write(f"sys/class/block/{name}/device/iotmo_cnt", hex(count))
        bench.poll()
    for port, command in ((1, "SMART"), (2, "READ FPDMA QUEUED")):
        kernel.log(
            f"ata{port}.00: exception Emask 0x0 SAct 0x3 SErr 0x0 action 0x6 frozen",
            *[
                f"ata{port}.00: failed command: {command}",
                f"ata{port}.00: cmd 60/08:00 tag 0\\x0a res 40/00:00 Emask 0x4 (timeout)",
            ]
            * 2,
        )
    sums = [drive.drive_state.host.sums for drive in bench.poll().values()]
    assert sums == [{}, {"timeouts": 1}, {}, {"timeouts": 3}]


def test_errors_on_many_drives_at_once_are_one_alert(bench, kernel, blamed):
    kernel.log(*(io_error(name) for name in ("sda", "sdb", "sdc")))
    assert blamed() == dict.fromkeys("ABC", "watch shared")
    kernel.log(*(io_error(name) for name in ("sda", "sdd")))
    assert blamed() == dict.fromkeys("ABCD", "watch shared")
    ((severity, text),) = bench.news()
    assert (severity, bench.exit_status()) == (WARNING, 1)
    assert "3 drives have had errors at once, so suspect their controller" in text
    bench.ctl("ack", "array:shared-errors")
    assert bench.exit_status() == 0
    kernel.log(MEDIUM)
    assert blamed()["B"] == "warning io shared"


def test_errors_hours_apart_and_medium_errors_are_each_drives_own(kernel, blamed):
    for name in ("sda", "sdb", "sdc"):
        kernel.log(io_error(name))
        found = blamed(3 * 3600)
    assert found == dict.fromkeys("ABC", "warning io")


def test_a_flood_takes_bounded_memory(bench, kernel):
    kernel.log(*(io_error(f"sd{chr(97 + n % 26)}{'z' * (n % 17)}x") for n in range(30_000)), MEDIUM)
    assert bench.poll()[B].drive_state.host.sums == {"medium_errors": 1}
    assert len(json.dumps(bench.overview().sources["kernel_log"].waiting)) < 100


def break_log(kernel):
    (kernel.root / "dev/kmsg").unlink()
    (kernel.root / "dev/kmsg").mkdir()


def test_a_source_that_stops_working_alerts_and_clears_nothing(bench, kernel, blamed):
    kernel.log(MEDIUM)
    bench.poll()
    break_log(kernel)
    bench.restart("reminder_interval: off")
    assert blamed(DAY, times=16) == {"B": "warning io"}
    assert "cannot read the kernel log any more" in bench.news()[1][1]
    assert "Problem: cannot read the kernel log" in bench.ctl("status")
    bench.reload("sources: {kernel_log: false}")
    assert blamed() == {}
    assert "source_ok" not in bench.metrics()


def test_one_that_never_worked_is_shown_without_an_alert(bench):
    (bench.folder / "dev/kmsg").mkdir(parents=True)
    bench.poll(sda=hdd())
    assert (bench.said(), bench.exit_status()) == ([], 0)
    assert "Note: cannot read the kernel log" in bench.ctl("status")
    assert 'smartwatch_source_ok{source="kernel_log"} 0' in bench.metrics()
    assert "zfs" not in bench.metrics() + bench.ctl("status", "--json")


def test_mingled_messages_of_two_ports_stay_apart(bench, kernel):
    pairs = zip(ata_failure(1), ata_failure(2, serror="PHYRdyChg"), strict=True)
    kernel.log(*(message for pair in pairs for message in pair))
    sums = [drive.drive_state.host.sums for drive in bench.poll().values()]
    assert sums == [{"link_errors": 1, "link_crc_errors": 1}, {"link_errors": 1}, {}, {}]


def test_mingled_messages_of_two_locked_disks_blame_neither(kernel, blamed):
    kernel.log(sense("sda", "Data Protect"), sense("sdb", "Data Protect"))
    kernel.log(io_error("sda"), io_error("sdb"))
    assert blamed() == {}


@pytest.mark.parametrize("is_followed", [False, True])
def test_a_passing_disks_errors_are_not_those_of_the_one_before(kernel, blamed, is_followed):
    kernel.log(NEW_SDB, MEDIUM)
    kernel.log(NEW_SDB) if is_followed else kernel.pull("sdb")
    assert blamed(sdb=hdd("NEW") if is_followed else None) == {}


def test_nor_are_they_if_the_passing_disk_was_seen_but_never_named(kernel, blamed):
    kernel.log(NEW_SDB)
    blamed(sdb=None)
    kernel.log(MEDIUM)
    kernel.pull("sdb")
    assert blamed() == {}


def test_a_log_that_is_hidden_after_it_worked_alerts_and_clears_nothing(bench, kernel, blamed):
    kernel.log(MEDIUM)
    bench.poll()
    (kernel.root / "dev/kmsg").unlink()
    bench.restart("reminder_interval: off")
    assert blamed(DAY, times=16) == {"B": "warning io"}
    assert "cannot read the kernel log any more" in bench.news()[1][1]


def test_switching_the_log_off_and_on_counts_nothing_twice(bench, kernel):
    kernel.log(MEDIUM)
    for switch in ("true", "false", "true"):
        bench.restart(f"sources: {{kernel_log: {switch}}}")
        sums = bench.poll()[B].drive_state.host.sums
    assert sums == {"medium_errors": 1}


def test_a_read_that_fails_halfway_counts_nothing_twice(bench, kernel, monkeypatch):
    lines = KernelLog._lines

    def failing(source):
        yield from lines(source)
        raise OSError(errno.EIO, "Input/output error")

    kernel.log(MEDIUM)
    with monkeypatch.context() as patch:
        patch.setattr(KernelLog, "_lines", failing)
        bench.poll()
    assert bench.poll()[B].drive_state.host.sums == {"medium_errors": 1}


@pytest.mark.parametrize(("apart", "found"), [(DAY, "warning io"), (60, "watch shared")])
def test_errors_from_before_we_started_go_by_their_own_times(
    bench, kernel, blamed, monkeypatch, apart, found
):
    monotonic = time.monotonic
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() + 30 * DAY)
    bench.stop()
    for number, name in enumerate(("sda", "sdb", "sdc")):
        kernel.log(io_error(name), ago=5 * DAY - number * apart)
    bench.restart()
    assert blamed() == dict.fromkeys("ABC", found)


@pytest.mark.parametrize(
    ("faulty", "of_b"), [(["sdb1"], "warning array io"), (["sdb1", "sdc1"], "watch shared")]
)
def test_the_one_drive_that_was_faulted_is_not_excused_by_its_neighbours(
    kernel, blamed, faulty, of_b
):
    kernel.md(dict.fromkeys(("sda1", "sdb1", "sdc1"), "in_sync") | dict.fromkeys(faulty, "faulty"))
    kernel.log(*(io_error(name) for name in ("sda", "sdb", "sdc")))
    assert blamed() == blamed() == {"A": "watch shared", "B": of_b, "C": "watch shared"}


@pytest.mark.parametrize("order", [1, -1])
def test_a_crc_error_does_not_excuse_the_errors_of_another_week(bench, kernel, blamed, order):
    for messages in [ata_failure(2), [io_error("sdb")]][::order]:
        kernel.log(*messages)
        found = blamed(DAY, times=5)
    assert found == {"B": "warning cable io"}
    assert "retire" in bench.ctl("show", "B1")


def test_losing_a_path_is_no_reset_of_the_count_of_time_outs(bench, kernel):
    kernel.disks("sde")
    for name, count in (("sdb", 2), ("sde", 6)):
        kernel.write(f"sys/class/block/{name}/device/iotmo_cnt", hex(count))
    bench.poll(sde=hdd("B1"))
    kernel.pull("sde")
    assert bench.poll(sde=None)[B].drive_state.host.sums == {"timeouts": 8}


def test_a_disk_that_takes_a_name_between_rounds_keeps_its_errors(bench, kernel, blamed):
    kernel.log(NEW_SDB)
    for _ in range(2):
        kernel.log(MEDIUM)
        bench.service._between_rounds()
        while bench.service._watch.busy:
            bench.service._turn()
    assert blamed(sdb=hdd("NEW")) == {"N": "warning io"}


def test_a_swap_during_a_slow_look_leaves_the_errors_with_the_old_disk(
    bench, kernel, blamed, monkeypatch
):
    def swap_meanwhile(source, cursor):
        monkeypatch.undo()
        bench.drives["sdb"] = hdd("NEW")
        bench.now += 1
        bench.service._rounds.start()

    monkeypatch.setattr(Zfs, "read", swap_meanwhile)
    kernel.log(MEDIUM)
    assert blamed() == {"B": "warning io"}
