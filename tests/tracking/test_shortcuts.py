"""What is kept or put off to save work must change no verdict, and risk no evidence."""

import random
from dataclasses import replace

import pytest

from smartwatchd.daemon import monitor
from smartwatchd.history.packing import pack_state, unpack_state
from smartwatchd.history.store import Store
from tests.support.bench import DAY, HOUR
from tests.support.desk import A, Desk, outcome_of
from tests.support.reports import hdd, lacking, nvme, sas, ssd

CONFIGS = ["", "policy: sensitive", "drives: [{serial: A1, ignore: [5]}]"]
REPORTS = {
    "hdd": lambda n: hdd("A1", {5: n[0], 197: n[1], 187: n[2], 199: n[3]}),
    "ssd": lambda n: ssd("A1", {5: n[0], 187: n[1], 199: n[2]}),
    "nvme": lambda n: nvme("A1", media_errors=n[0], available_spare=max(100 - n[1], 0)),
    "sas": lambda n: sas("A1", n[0], n[1]),
}


def life(make, chance):
    """Each poll's delay and report. Counts mostly stand still."""
    counts, seconds = [0] * 4, 0
    for _ in range(120):
        after = chance.choice([600, 600, 600, 6 * HOUR, DAY, 9 * DAY])
        seconds += after
        if chance.random() < 0.2:
            which = chance.randrange(4)
            counts[which] = max(counts[which] + chance.choice([1, 8, 40, -8]), 0)
        report = make(counts) | {"power_on_time": {"hours": 9000 + seconds // HOUR}}
        if chance.random() < 0.05:
            report = lacking(report, "ata_smart_attributes", "scsi_error_counter_log")
        yield after, report


@pytest.mark.parametrize("kind", REPORTS)
def test_a_kept_weighing_changes_no_verdict(kind):
    kept, afresh, chance, reused = Desk(), Desk(), random.Random(kind), 0
    for after, report in life(REPORTS[kind], chance):
        if chance.random() < 0.05:
            config = chance.choice(CONFIGS)
            kept.reload(config)
            afresh.reload(config)
        before = [drive.weighing for drive in kept.roster]
        for drive in afresh.roster:
            afresh.roster.add(replace(drive, weighing=None))
        kept.round(after, sda=report)
        afresh.round(after, sda=report)
        (drive,) = kept.roster
        assert list(afresh.roster) == [drive] == [unpack_state(pack_state(drive))]
        if any(weighing is drive.weighing for weighing in before):
            reused += 1
    assert reused > 20


@pytest.mark.parametrize(
    ("counts", "seconds", "stored"),
    [({5: 8}, 60, 1), ({5: 9}, 60, 2), ({5: 8}, 0, 2)],
    ids=["routine", "a changed count", "routine, in a long round"],
)
def test_only_routine_readings_wait_for_their_round(bench, monkeypatch, counts, seconds, stored):
    monkeypatch.setattr(monitor, "_GATHER_SECONDS", seconds)
    bench.poll(sda=hdd("A1", {5: 8}))
    bench.service.monitor.save()
    bench.now += 600
    bench.service.monitor.roster.read(A, outcome_of(hdd("A1", counts)))
    bench.service.monitor.save(may_gather=True)
    with Store(bench.folder / "state", writable=False) as store:
        assert store.sample_count(A) == stored
        bench.service.monitor.save()
        assert store.sample_count(A) == 2
