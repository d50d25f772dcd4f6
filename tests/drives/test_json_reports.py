import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from smartwatchd.admin.saved_report import judge_report
from smartwatchd.detect.model import shipped_model
from smartwatchd.drives.address import Address
from smartwatchd.drives.raw import decode_raw
from smartwatchd.drives.reading import Reading
from smartwatchd.drives.report import parse_report
from smartwatchd.drives.wear import percent_used
from smartwatchd.history.packing import pack_sample, unpack_sample
from smartwatchd.web.exporter_metrics import exporter_points
from smartwatchd.web.metrics_page import render
from tests.support import reports
from tests.support.bench import parsed
from tests.support.reports import attribute, failure, hdd, nvme, sas, ssd


@pytest.mark.parametrize(
    ("number", "raw", "text", "count"),
    [
        (5, 191 << 16 | 193, "193 (0 191)", 193),
        (5, 2000 << 32, "0 (2000 0)", 0),
        (5, 100_000, "", 100_000),
        (188, 12 << 32 | 12 << 16 | 12, "", 12),
        (188, 1 << 32 | 2 << 16 | 7, "1 2 7", 7),
        (188, 65537, "0x000000010001", 1),
        (9, 2100858 << 32 | 47060, "47060h+35m+00.858s", 47060),
        (240, 35 << 40 | 88 << 32 | 104, "104 (35 88 0)", 104),
        (194, 29 << 24 | 20 << 16 | 23, "23 (Min/Max 20/29)", 23),
        (3, 415 << 16 | 420, "420 (Average 415)", 420),
    ],
)
def test_packed_raw_values(number, raw, text, count):
    assert decode_raw(number, raw, text) == count


@pytest.mark.parametrize("status", [0, 4, 8, 16, 32, 64, 128, 216])
def test_data_is_kept_whatever_the_exit_mask_or_messages_say(status):
    report = hdd(counts={197: 8}) | failure(status, "something went wrong")
    assert parsed(report).outcome.counters["pending"] == 8


SATA = {"device": {"protocol": "ATA"}, "model_name": "M", "serial_number": "S"}


@pytest.mark.parametrize(
    ("document", "state", "cause"),
    [
        (reports.ASLEEP, "asleep", "STANDBY"),
        (failure(2, "Device is in STANDBY_Y BY COMMAND mode, exit(2)"), "asleep", "BY COMMAND"),
        (failure(3), "unreadable", "exit 3"),
        (reports.DENIED, "unreadable", "CAP_SYS_RAWIO"),
        (reports.BLIND, "unreadable", "CAP_SYS_RAWIO"),
        (failure(0, scsi_vendor="ATA", **SATA), "unreadable", "-d sat"),
        (failure(1, "/dev/sdb: Unknown USB bridge [0x1:0x2]"), "unreadable", "-d type"),
        (
            failure(0, smart_support={"available": True, "enabled": False}, **SATA),
            "unreadable",
            "-s on",
        ),
        (
            failure(4, smart_support={"available": True}, **SATA),
            "unreadable",
            "failed the commands",
        ),
        (failure(2, "please try adding '-d megaraid,N'"), "no_smart", "RAID volume"),
        (reports.NO_SMART | {"smart_status": {"passed": True}}, "no_smart", "no SMART"),
        ({"hello": 1}, "unreadable", "not a smartctl report"),
    ],
)
def test_each_failure_is_named(document, state, cause):
    outcome = parsed(document).outcome
    assert outcome.state == state
    assert cause in outcome.cause


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b'{"smartctl": {"ver', "cut short"),
        (b"x" * 5_000_000, "4 MiB"),
        (b"hi", "not a"),
    ],
    ids=range(4),
)
def test_bytes_that_are_no_report(data, cause):
    assert cause in parse_report(data).outcome.cause


def test_an_awake_power_mode_is_not_sleep():
    assert isinstance(parsed(hdd(power_mode={"name": "ACTIVE or IDLE"})).outcome, Reading)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_a_prompt_line(encoding):
    text = "C:\\> smartctl -j -a\r\n" + json.dumps(hdd(model="Dïsk"), ensure_ascii=False, indent=1)
    assert parse_report(text.encode(encoding)).outcome == parsed(hdd(model="Dïsk")).outcome


def test_missing_and_impossible_values_are_unknown():
    reading = parsed(
        hdd(counts={187: None, 197: -3}, hours=10**7, temperature={"current": 0})
    ).outcome
    assert not {"reported_uncorrectable", "pending"} & set(reading.counters)
    assert (reading.sample.temperature, reading.sample.power_on_hours) == (None, None)


def test_an_ssd_attribute_needs_its_id_and_name_to_agree():
    rows = [attribute(198, 5000, name="Host_Reads_GiB"), attribute(199, 9, name="CRC_Error_Count")]
    counters = parsed(ssd(rows=rows)).outcome.counters
    assert ("offline_uncorrectable" in counters, counters["crc_errors"]) == (False, 9)


@pytest.mark.parametrize(
    ("number", "name", "value", "raw", "used"),
    [
        (233, "Media_Wearout_Indicator", 15, 0, 85),
        (233, "Flash_Writes_GiB", 15, 0, None),
        (202, "Percent_Lifetime_Remain", 227, 129, 129),
        (231, "SSD_Life_Left", 100, 74, 26),
        (177, "Wear_Range_Delta", 0, 8, None),
    ],
)
def test_ssd_wear(number, name, value, raw, used):
    assert (
        percent_used(parsed(ssd(rows=[attribute(number, raw, name=name, value=value)])).outcome)
        == used
    )


def test_an_nvme_counter_past_64_bits_is_unknown():
    octets = list(((1 << 70) + 1).to_bytes(9, "little"))
    reading = parsed(nvme(media_errors=1.18e21, media_errors_le=octets)).outcome
    assert "media_errors" not in reading.counters
    assert unpack_sample(pack_sample(reading.sample)) == reading.sample


def test_sas_in_the_layout_of_7_3():
    report = sas(defects=260, uncorrected=1, scsi_vendor="ACME", scsi_product="X1", model_name=None)
    report |= {"temperature": {}, "scsi_environmental_reports": {"temperature_1": {"current": 35}}}
    report["scsi_self_test_0"] = {"code": {"value": 2}, "result": {"value": 7, "string": "Failed"}}
    reading = parsed(report).outcome
    assert (reading.model, reading.sample.temperature) == ("ACME X1", 35)
    assert reading.counters == {"reallocated": 260, "reported_uncorrectable": 1}
    assert reading.self_tests[0].passed is False


def _paths(node, path=()):
    children = (
        node.items()
        if isinstance(node, dict)
        else enumerate(node)
        if isinstance(node, list)
        else ()
    )
    return [
        found for key, child in children for found in [(*path, key), *_paths(child, (*path, key))]
    ]


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3)
    ),
    max_leaves=6,
)


def assert_reading_or_named_failure(report):
    assert isinstance(report.outcome, Reading) or report.outcome.cause.isprintable()
    shown = judge_report(report, shipped_model(), "balanced").to_json()
    assert shown["state"] == "read" or shown["reasons"][0]
    json.dumps(shown, allow_nan=False, ensure_ascii=False).encode()
    "".join(render(exporter_points(Address("/dev/sda"), report.document)).values()).encode()


@given(st.binary(max_size=300) | ANY_JSON.map(lambda value: json.dumps(value).encode()))
def test_any_bytes_give_a_reading_or_a_named_failure(data):
    assert_reading_or_named_failure(parse_report(data))


@settings(max_examples=400)
@given(st.sampled_from([hdd(counts={5: 9}), ssd(), nvme(), sas(), reports.DENIED]), st.data())
def test_a_report_with_any_values_swapped_in_does_too(original, data):
    document = json.loads(json.dumps(original))
    for _ in range(3):
        *parents, last = data.draw(st.sampled_from(_paths(document)))
        node = document
        for key in parents:
            node = node[key]
        node[last] = data.draw(ANY_JSON)
    assert_reading_or_named_failure(parsed(document))


def test_numbers_that_a_converter_quoted_are_still_numbers():
    quoted = json.loads(json.dumps(hdd(counts={197: 8})), parse_int=str)
    assert parsed(quoted).outcome == parsed(hdd(counts={197: 8})).outcome


def test_one_stray_byte_does_not_garble_the_rest():
    data = json.dumps(hdd(model="Dïskö", note="X"), ensure_ascii=False).encode()
    assert parse_report(data.replace(b'"X"', b'"\xeb"')).outcome.model == "Dïskö"
