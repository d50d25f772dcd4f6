# ruff: noqa: E501
"""What an administrator reads about a drive in each state."""

import json

import pytest

from smartwatchd.tracking.advice import advice
from tests.support.bench import DAY
from tests.support.reports import DEAD, DYING, NO_SMART, hdd, lacking, nvme

Z = "TESTDISK-4T_Z1"
WORN = {197: 16, 198: 16, 5: 16, 187: 4}
LABEL = "Its label reads serial Z1. It is at /dev/sda."
DOCTOR = "Look for the device in the kernel log, and run: smartwatchctl doctor"
REPLACE = f"When you replace it, run: smartwatchctl retire {Z} --failed"


def steps(drive):
    return [": ".join(filter(None, step)) for step in advice(drive)]


@pytest.mark.parametrize(
    ("reports", "starts"),
    [
        ([hdd()], ["Nothing. Keep backups"]),
        ([NO_SMART], ["Nothing. If drives sit behind it"]),
        ([hdd(counts={5: 1})], ["Check the backup", "To "]),
        ([hdd(), hdd(counts={199: 1})], ["Reseat or replace the cable", "To "]),
        ([hdd(counts=WORN)], ["Plan to replace it", LABEL, REPLACE]),
        ([hdd(counts=DYING)], ["Replace it now", LABEL, REPLACE]),
        ([DEAD], [DOCTOR, "To accept this, run: smartwatchctl ack unknown_at_sda"]),
        ([hdd(), DEAD], [DOCTOR, "If you replace it, run"]),
        ([hdd(), lacking(hdd(), "smart_status")], ["A drive that fails some", "To accept this"]),
        ([hdd(counts=DYING), None], ["If you did not take", "Replace it now", f"If you took it out, run: smartwatchctl retire {Z} --failed"]),
    ],
)  # fmt: skip
def test_advice(bench, reports, starts):
    for report in reports:
        lines = steps(bench.one(sda=report))
    assert [line[: len(start)] for line, start in zip(lines, starts, strict=True)] == starts


def test_a_retired_drive_says_how_it_stands_and_needs_no_more_commands(bench):
    bench.poll(sda=hdd(counts=WORN))
    bench.ctl("retire", "Z1", "--failed")
    drive = bench.one()
    assert drive.reasons[-1] == "retired as failed, and watched until it is taken out"
    assert steps(drive)[-1] == LABEL
    bench.poll(sda=None)
    bench.ctl("retire", "Z1")
    assert bench.overview().gone[0].reasons[-1] == "retired"


def test_an_ack_says_what_it_hides(bench):
    bench.poll(sda=hdd(counts={5: 1}), sdb=DEAD)
    for name in ("sda", "sdb"):
        bench.ctl("ack", name)
    assert [drive.reasons[-1] for drive in bench.poll().values()] == [
        "acknowledged, still watch: 1 reallocated sector",
        "acknowledged",
    ]


def test_the_json_of_a_drive_that_was_read_and_of_one_that_never_was(bench):
    bench.restart("scan: false\ndrives: [{device: /dev/sg1, type: 'cciss,2'}, {device: /dev/sdb}]")
    bench.poll(sg1=nvme(), sdb=DEAD)
    bench.ctl("ack", "N1")
    blind, read = json.loads(bench.ctl("status", "--json"))["drives"]
    wanted = {"id": "TESTNVME_N1", "device": "/dev/sg1", "slot": "cciss,2", "kind": "nvme"}
    assert (wanted | {"wear_percent": 3, "acknowledged": True}).items() <= read.items()
    wanted = {"kind": "unknown", "slot": None, "wear_percent": None, "acknowledged": False}
    assert (wanted | {"power_on_hours": None}).items() <= blind.items()
    assert set(blind["counters"].values()) == {None}


def test_the_migration_speed_is_that_of_the_health_level(bench):
    bench.restart("health_levels: true")
    drives = bench.poll(DAY, times=3, sda=hdd("A1"), sdb=hdd("B1", DYING))
    found = [(d.verdict.health_level, d.to_json()["migration_per_day"]) for d in drives.values()]
    assert found == [(6, 0), (2, pytest.approx(1 / 3))]


def test_worst_first(bench):
    reports = [hdd("OK"), hdd("ACKED", DYING), hdd("WATCH1", {5: 1}), hdd("WATCH2", {197: 8})]
    reports += [hdd("BLIND"), hdd("WARNING", WORN), hdd("CRITICAL", DYING)]
    bench.poll(**{f"d{number}": report for number, report in enumerate(reports)})
    bench.ctl("ack", "ACKED")
    bench.poll(d4=DEAD)
    order = [drive.drive_state.serial for drive in bench.overview().drives]
    assert order == [report["serial_number"] for report in reversed(reports)]
