"""Wear from all of a drive's sources, at one time and as they move."""

import re

import pytest

from smartwatchd.drives.gauges import FORMS
from smartwatchd.drives.quirks import all_quirks
from tests.support.bench import DAY
from tests.support.reports import attribute, ssd, with_tests

NAMES = {
    177: "Wear_Leveling_Count",
    202: "Percent_Lifetime_Remain",
    230: "Media_Wearout_Indicator",
    231: "SSD_Life_Left",
    233: "Media_Wearout_Indicator",
}


def flash(sources, endurance=None, **fields):
    """`sources` maps attribute ids to their value and raw field."""
    rows = [attribute(n, raw, name=NAMES[n], value=value) for n, (value, raw) in sources.items()]
    page = {"number": 7, "table": [{"offset": 8, "value": endurance}]}
    return ssd(rows=rows, ata_device_statistics={"pages": [page]}) | fields


A400 = {"model_name": "KINGSTON SA400S37240G", "firmware_version": "SBFKB1E1"}
NEW = {"power_on_time": {"hours": 20}, "ata_device_statistics": None}


@pytest.mark.parametrize(
    ("report", "used", "level", "in_doubt"),
    [
        (flash({}, 85), 85, "watch", False),
        (flash({231: (1, 99)}, **A400), 1, "ok", False),
        (flash({231: (100, 2)}, **A400), 98, "watch", False),
        (flash({202: (100, 100)}), 0, "ok", False),  # the raw field repeats the life left
        (flash({202: (245, 111)}), 111, "warning", False),
        (flash({202: (0, 100)}, 3), 100, "warning", False),  # two fields against the indicator
        (flash({230: (95, 5000)}), 95, "watch", False),
        (flash({231: (0, 5000)}), 100, "warning", False),
        (flash({177: (15, 2800)}, 0), 85, "watch", False),  # an indicator that is stuck
        (flash({233: (97, 0)}, 255), 3, "ok", True),
        (flash({233: (1, 0)}, 255), 255, "warning", False),
        (flash({231: (4, 5000)}, 6), 6, "ok", True),
        (flash({}, 255), None, "ok", True),
        (flash({231: (1, 99)}, **NEW), None, "ok", True),
    ],
)
def test_one_reading(bench, report, used, level, in_doubt):
    drive = bench.one(sda=report).to_json()
    assert (drive["wear_percent"], drive["level"]) == (used, level)
    assert any("in doubt" in reason for reason in drive["reasons"]) == in_doubt


def test_a_life_left_that_rises_is_the_life_used_even_over_a_restart(bench):
    for value in range(1, 5):
        drive = bench.one(DAY, sda=flash({233: (value, 0)}))
        bench.restart()
    assert drive.to_json()["wear_percent"] == 4


def test_a_source_that_is_seen_to_fall_is_believed_against_another(bench):
    drives = [bench.one(DAY, sda=flash({231: (value, 5000)}, 6)) for value in (19, 18, 17, 16)]
    assert [str(drive.level) for drive in drives] == ["ok", "ok", "ok", "watch"]


def test_a_rate_in_187_is_no_count(bench):
    rate = ssd(counts={187: 120_000_000}) | {"model_name": "INTEL SSDSC2CW120A3"}
    assert "reported_uncorrectable" not in bench.one(sda=rate).reading.counters


@pytest.mark.parametrize(
    ("report", "identity"),
    [
        (ssd(rows=[attribute(179, 0, failed="past")]), {"model_name": "Samsung SSD 840 EVO 1TB"}),
        (with_tests(ssd(), (0x75, 0x50, 65280)), {"model_name": "INTEL SSDSA2CW120G3"}),
        (ssd(counts={5: 6, 197: 6}), {"firmware_version": "R0831B0"}),
    ],
)
def test_a_known_false_sign_counts_only_on_other_models(bench, report, identity):
    drives = bench.poll(sda=report | identity, sdb=report | {"serial_number": "S2"})
    assert {drive.address.name: drive.level > 0 for drive in drives.values()} == {
        "/dev/sda": False,
        "/dev/sdb": True,
    }


@pytest.mark.parametrize("quirk", all_quirks(), ids=lambda quirk: quirk.model or quirk.firmware)
def test_each_quirk_is_well_formed(quirk):
    assert quirk.evidence
    assert set(quirk.wear.values()) <= FORMS.keys()
    assert not (re.search(quirk.model, "TESTFLASH") and re.search(quirk.firmware, "1.0"))


def life_left(*values, **fields):
    return [flash({177: (value, 50)}, **fields) for value in values]


def indicator(*values):
    return [flash({}, value) for value in values]


@pytest.mark.parametrize(
    ("reports", "used"),
    [
        (life_left(96, 99), 1),
        (life_left(95, 96, 97, 98, 99), 1),
        (life_left(1, 4), 96),
        (life_left(2, 1, 0), 100),
        (life_left(0, 0), None),
        (life_left(2, 4, 6) + life_left(6, firmware_version="NEW"), 6),
        (indicator(6, 4, 2, 0), 0),
        (indicator(254, 255, 0, 30), 255),
        (indicator(2, 4, 6, 255), None),
    ],
)
def test_readings_in_a_row(bench, reports, used):
    for report in reports:
        drive = bench.one(DAY, sda=report)
    assert drive.to_json()["wear_percent"] == used


def test_a_life_of_0_under_its_threshold_is_worn_out(bench):
    row = attribute(177, 3500, name=NAMES[177], value=0, threshold=5, failed="now")
    drive = bench.one(sda=ssd(rows=[row])).to_json()
    assert (drive["wear_percent"], drive["level"]) == (100, "warning")
