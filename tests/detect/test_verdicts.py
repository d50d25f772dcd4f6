# ruff: noqa: E501
import json
from dataclasses import dataclass
from typing import ClassVar

import pytest

from smartwatchd.detect.detectors.base import Labels
from smartwatchd.detect.detectors.table import DETECTORS
from smartwatchd.detect.model import parse_model, shipped_model
from smartwatchd.detect.verdict import assess, first_verdict, series_of
from smartwatchd.detect.weighing import weigh
from tests.support.bench import parsed
from tests.support.reports import DYING, attribute, hdd, nvme, sas, ssd


def verdict(*reports):
    """One report a day."""
    readings = [parsed(report).outcome for report in reports]
    days = series_of([(day, reading.counters) for day, reading in enumerate(readings)])
    return assess(readings[-1], weigh(readings[-1], days, shipped_model()), shipped_model())


def with_tests(*results):
    table = [{"type": {"value": kind}, "status": {"value": status}} for kind, status in results]
    return hdd(ata_smart_self_test_log={"extended": {"table": table}})


FAILED = {"smart_status": {"passed": False}}
CASES = {
    "clean disk": ([hdd()], "ok", ""),
    "own verdict": ([hdd(**FAILED)], "critical", "says that it is failing"),
    "pre-fail now": ([hdd(rows=[attribute(1, 0, value=5, threshold=6, failed="now")])], "critical", "threshold of 6"),
    "old-age now": ([hdd(rows=[attribute(184, 1, failed="now")])], "warning", "184"),
    "once failed": ([hdd(rows=[attribute(1, 0, failed="past")])], "watch", "was once"),
    "once hot": ([hdd(rows=[attribute(190, 30, failed="past")])], "ok", ""),
    "hot by attribute": ([hdd(rows=[attribute(190, 58, failed="now")])], "watch", "running hot"),
    "hot": ([hdd(temperature={"current": 61})], "watch", "61 °C"),
    "failed self-test": ([with_tests((1, 0), (1, 0x79))], "warning", "self-test failed"),
    "later long test passed": ([with_tests((2, 0), (1, 0x79))], "ok", ""),
    "aborted self-test": ([with_tests((2, 0x19))], "ok", ""),
    "first event": ([hdd(), hdd(counts={197: 1})], "watch", "from 0 to 1"),
    "growth": ([hdd(counts={197: 8 * d, 198: 8 * d}) for d in range(4)], "warning", "from 0 to 24 in 3 days"),
    "dying at first sight": ([hdd(counts=DYING)], "critical", "1,600 pending sectors"),
    "thousands reallocated": ([hdd(counts={5: 1000}, model="ST4000DM000")] * 40, "warning", "no more for 30 days"),
    "packed timeouts": ([hdd(counts={188: 12 << 32 | 12})] * 2, "ok", ""),
    "old CRC errors": ([hdd(counts={199: 644})] * 2, "ok", ""),
    "CRC growth": ([hdd(), hdd(counts={199: 90000})], "watch", "cable"),
    "SSD retired blocks": ([ssd(counts={5: 4})], "ok", ""),
    "SSD lost data": ([ssd(), ssd(counts={187: 2})], "warning", "from 0 to 2"),
    "NVMe log entries": ([nvme(), nvme(num_err_log_entries=9000)], "ok", ""),
    "NVMe heat": ([nvme(critical_warning=2)], "watch", "running hot"),
    "NVMe heat and worse": ([nvme(critical_warning=10)], "critical", "read-only"),
    "NVMe old media errors": ([nvme(media_errors=7)] * 2, "watch", "7 media errors"),
    "NVMe new media errors": ([nvme(), nvme(media_errors=1)], "warning", "rose"),
    "NVMe wear": ([nvme(percentage_used=85)], "watch", "85%"),
    "NVMe worn out": ([nvme(percentage_used=255)], "warning", "255%"),
    "NVMe low spare": ([nvme(available_spare=15)], "warning", "15% of its spare"),
    "NVMe high threshold": ([nvme(available_spare_threshold=99)], "ok", ""),
    "SAS defects": ([sas(defects=260, uncorrected=1)], "watch", "260 grown defects"),
    "SAS growth": ([sas(defects=90 * d, uncorrected=d) for d in range(4)], "critical", "grown defects rose"),
}  # fmt: skip


@pytest.mark.parametrize(("reports", "level", "words"), CASES.values(), ids=CASES)
def test_level_and_reason(reports, level, words):
    found = verdict(*reports)
    assert str(found.level) == level
    assert words in "; ".join(finding.text for finding in found.findings)


def test_only_sata_hard_disks_get_a_risk():
    kinds = [verdict(report) for report in (hdd(), sas(), ssd(counts={5: 900}), nvme())]
    assert [found.risk is not None for found in kinds] == [True, False, False, False]
    assert [len(found.detectors) for found in kinds] == [3, 3, 2, 2]


@pytest.mark.parametrize(
    ("detector", "reports"),
    [
        ("tsp", [hdd(counts={197: 9000 if d > 40 else 0}, model="ST4000DM000") for d in range(44)]),
        ("ranksum", [hdd(counts={5: 60 * max(0, d - 40)}, model="ST4000DM000") for d in range(48)]),
    ],
)
def test_either_detectors_alarm_raises_warning(detector, reports):
    found = verdict(*reports)
    assert detector in [d.name for d in found.detectors if d.alarm]
    assert found.level >= 2


@dataclass(frozen=True)
class Timeouts:
    """A made-up detector, to show that its file and a line in the table are all that one takes."""

    labels: ClassVar[Labels] = Labels("timeouts", "timeout test", "it times out a lot", "time-outs")
    limit: float

    def score(self, features, models=()):
        return features.count("command_timeouts")

    def alarm_limit(self, policy):
        return self.limit

    def demands(self):
        return {"timeouts.limit must be positive": self.limit > 0}


def test_a_new_detector_is_one_line_in_the_table(monkeypatch):
    monkeypatch.setitem(DETECTORS, "timeouts", Timeouts)
    plain = json.loads(shipped_model().to_json())
    assert parse_model(json.dumps(plain).encode(), "older") == shipped_model()
    model = parse_model(json.dumps(plain | {"timeouts": {"limit": 5}}).encode(), "newer")
    found = first_verdict(parsed(hdd(counts={188: 9})).outcome, model)
    assert (str(found.level), found.findings[0].text) == ("warning", "it times out a lot")
    assert (found.detectors[-1], found.findings[0].explains) == (("timeouts", 9, 5), False)
