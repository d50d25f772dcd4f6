"""What a drive says of itself: its level, overruling it, and values that cannot be true."""

import json

import pytest

from smartwatchd.common.errors import SmartwatchError
from tests.support.bench import CRIT, DAY, WARNING
from tests.support.commands import ctl
from tests.support.reports import attribute, failure, hdd, nvme, sas, ssd

WORN = {"critical_warning": 4, "percentage_used": 120}
FAILED = {"smart_status": {"passed": False}}
NO_RESERVE = attribute(232, 0, name="Available_Reservd_Space", value=1, threshold=5, failed="now")
NO_LIFE = attribute(202, 100, name="Percent_Lifetime_Remain", value=0, threshold=1, failed="now")


def says(code, qualifier):
    return sas(smart_status={"passed": False, "scsi": {"asc": code, "ascq": qualifier}})


@pytest.mark.parametrize(
    ("report", "level"),
    [
        (nvme(**WORN), "warning"),
        (nvme(**WORN, media_errors=1), "critical"),
        (nvme(**WORN, available_spare=60), "critical"),
        (nvme(critical_warning=4, percentage_used=40), "critical"),
        (nvme(critical_warning=6, percentage_used=120), "warning"),
        *(
            (nvme(critical_warning=bit, percentage_used=120), "critical")
            for bit in (1, 8, 12, 16, 64)
        ),
        (ssd(rows=[NO_LIFE], **FAILED), "warning"),
        (ssd(counts={187: 3}, rows=[NO_LIFE], **FAILED), "critical"),
        (ssd(counts={197: 500}, rows=[NO_LIFE], **FAILED), "critical"),
        (ssd(rows=[NO_LIFE, NO_RESERVE], **FAILED), "critical"),
        (says(0x0B, 0x96), "watch"),
        (says(0x0B, 0x03), "warning"),
        (says(0x5D, 0x73), "warning"),
        (says(0x5D, 0x00), "critical"),
        (sas() | failure(128), "warning"),  # all that 7.2 tells of a failed self-test
        (hdd() | failure(8), "critical"),
        (hdd() | failure(16), "critical"),
        (hdd() | failure(64), "ok"),
        (sas(pending_defects={"count": 2}), "watch"),
    ],
)
def test_its_verdict_gets_the_level_that_it_means(bench, report, level):
    assert str(bench.one(sda=report).level) == level


def test_an_ack_of_wear_does_not_hide_the_failure_that_follows(bench):
    bench.poll(nvme0=nvme(**WORN))
    bench.ctl("ack", "N1")
    assert str(bench.one().level) == "ok"
    assert str(bench.one(nvme0=nvme(**WORN, media_errors=2)).level) == "critical"
    assert bench.severities()[-1] == CRIT


@pytest.mark.parametrize(
    ("claim", "fault", "more"),
    [
        (
            "232",
            ssd(rows=[NO_RESERVE], **FAILED),
            ssd(rows=[NO_RESERVE, attribute(5, 0, failed="now")], **FAILED),
        ),
        ("backup", nvme(critical_warning=16), nvme(critical_warning=24)),
        ("0x5d/0x32", says(0x5D, 0x32), says(0x5D, 0x10)),
        ("verdict", hdd(**FAILED), hdd(rows=[attribute(5, 0, failed="now")], **FAILED)),
    ],
)
def test_an_overruled_fault_is_shown_and_other_trouble_still_alerts(bench, claim, fault, more):
    assert str(bench.one(sda=fault).level) == "critical"
    bench.reload(f"drives: [{{serial: {fault['serial_number']}, overrule: [{claim}]}}]")
    drive = bench.one()
    assert str(drive.underlying_level) == "ok"
    assert drive.reasons[0].startswith("overruled in the config")
    bench.news()
    assert str(bench.one(sda=more).level) == "critical"
    assert bench.severities() == [CRIT]


def test_overruling_an_attributes_threshold_leaves_its_count_watched(bench):
    bench.restart("drives: [{serial: S1, overrule: [187, wear]}]")
    bench.poll(sda=ssd())
    bench.poll(DAY, sda=ssd(counts={187: 4}))
    assert bench.severities() == [WARNING]


def test_a_claim_that_no_drive_makes_is_refused(bench):
    with pytest.raises(SmartwatchError, match="expected an attribute id, a sense code"):
        bench.reload("drives: [{serial: S1, overrule: [everything]}]")


def test_check_overrules_too_and_does_without_a_broken_config(tmp_path):
    config, report = tmp_path / "config.yaml", json.dumps(nvme(critical_warning=16)).encode()
    config.write_text("drives: [{model: TESTNV*, overrule: [backup]}]")
    assert "overruled" in ctl("--config", config, "check", "-", stdin=report).stdout
    config.write_text("drives: 5")
    assert (
        "without the config" in ctl("--config", config, "check", "-", stdin=report, expect=2).stderr
    )


@pytest.mark.parametrize(
    ("report", "metrics"),
    [
        (nvme(media_errors=(1 << 96) + 12), ("smartctl_device_media_errors", "media_errors")),
        (nvme(available_spare_threshold=255), ("available_spare_threshold",)),
        (nvme(available_spare=255), ("available_spare{", "available_spare_ratio")),
        (hdd(counts={197: (1 << 32) - 1}), ("pending",)),
        (sas(defects=(1 << 32) - 1), ("grown_defect_list", "reallocated")),
    ],
)
def test_an_impossible_value_is_unknown_in_the_verdict_and_the_metrics(bench, report, metrics):
    drive = bench.one(sda=report)
    assert str(drive.level) == "ok"
    assert "impossible value" in drive.reasons[0]
    series = [line for line in bench.metrics().split("\n") if not line.startswith("#")]
    assert not [line for line in series if any(name in line for name in metrics)]


@pytest.mark.parametrize(
    ("claim", "report"),
    [("190", hdd(rows=[attribute(190, 31, failed="now")])), ("0x0b/0x01", says(0x0B, 0x01))],
)
def test_its_word_that_it_is_hot_can_be_overruled_but_not_its_thermometer(bench, claim, report):
    assert str(bench.one(sda=report).level) == "watch"
    bench.reload(f"drives: [{{model: TEST*, overrule: [{claim}]}}]")
    assert str(bench.one().level) == "ok"
    assert str(bench.one(sda=report | {"temperature": {"current": 66}}).level) == "watch"


def test_a_sas_disk_without_its_error_counter_log_says_so(bench):
    (reason,) = bench.one(sda=sas(scsi_error_counter_log=None)).reasons
    assert "no error counter log" in reason


@pytest.mark.parametrize(
    ("counts", "level"), [((7, 0, 7), "ok"), ((0, 4294967290), "ok"), ((7, 0, 8), "watch")]
)
def test_only_real_growth_in_the_device_statistics_is_damage(bench, counts, level):
    for count in counts:
        page = {"number": 4, "table": [{"offset": 8, "value": count}]}
        drive = bench.one(sda=hdd(ata_device_statistics={"pages": [page]}))
    assert str(drive.level) == level
