# ruff: noqa: E501
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from smartwatchd.drives.reading import Reading
from smartwatchd.drives.report import parse_report
from tests.support.commands import ctl
from tests.support.reports import attribute, hdd, nvme, sas
from tests.support.text_reports import ATA_BRIEF, ATA_CLASSIC, NVME, SAS

AS_JSON = {
    ATA_CLASSIC: hdd(counts={5: 8, 187: 5, 197: 24, 198: 24}, rows=[attribute(188, 3 << 32 | 4)]),
    NVME: nvme(media_errors=1200, percentage_used=85),
    SAS: sas(defects=260, uncorrected=1),
}
AS_JSON[ATA_BRIEF] = AS_JSON[ATA_CLASSIC]
LAYOUTS = pytest.mark.parametrize("text", AS_JSON, ids=["ata -a", "nvme", "sas", "ata -x"])


def separated(mark):
    return lambda text: re.sub(r"(?<=\d),(?=\d{3})", mark, text).encode()


PASTED = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "prompt": lambda text: f"root@nas:~# smartctl -a /dev/sda\n{text}root@nas:~# ".encode(),
    "quoted": lambda text: ("```\n" + re.sub("(?m)^", "> ", text) + "```").encode(),
    "squeezed": lambda text: re.sub(" +", " ", text).encode(),
    "double-spaced": lambda text: text.replace("\n", "\n\n").encode(),
    "no headings": lambda text: re.sub(r"\(banner\)\s+===.*", "", text).encode(),
    "latin-1": lambda text: separated("\xa0")(text).decode().encode("latin-1"),
    **{
        f"separator {mark!r}": separated(mark)
        for mark in (".", " ", "\xa0", "\u202f", "’", "'", "")
    },
}


@LAYOUTS
def test_text_and_json_of_one_drive_agree(text, tmp_path):
    (tmp_path / "drive.json").write_text(json.dumps(AS_JSON[text]))
    done = ctl("check", "--json", "-", tmp_path / "drive.json", stdin=text.encode(), expect=None)
    from_text, from_json = (
        d | {"file": "", "device": ""} for d in json.loads(done.stdout)["drives"]
    )
    assert from_text["state"] == "read"
    assert from_text == from_json


@LAYOUTS
@pytest.mark.parametrize("form", PASTED)
def test_pasted_forms_read_as_the_clean_report(text, form):
    clean = parse_report(text.encode()).outcome
    assert clean.capacity == 4_000_787_030_016
    assert parse_report(PASTED[form](text)).outcome == clean


@pytest.mark.parametrize(
    ("row", "extended"),
    [
        ("# 1  Extended offline    Completed: read failure       10%     19990         1912358968", True),
        ("# 1  Background short  Failed in segment -->       3   19990    1234 [0x3 0x11 0x0]", False),
        (" 0   Extended          Completed: failed segments            19990            -     1   2   -    -", True),
    ],
)  # fmt: skip
def test_a_failed_self_test_is_read_in_each_log_layout(row, extended):
    (test,) = parse_report(f"{SAS}\n{row}\n".encode()).outcome.self_tests
    assert (test.extended, test.passed, test.hours) == (extended, False, 19990)


def test_two_drives_in_one_paste_are_refused():
    assert "several drives" in parse_report((SAS + NVME).encode()).outcome.cause


@given(
    st.sampled_from(list(AS_JSON)), st.integers(0, 1500), st.integers(0, 40), st.text(max_size=6)
)
def test_a_damaged_report_gives_a_reading_or_a_named_failure(text, start, length, filler):
    outcome = parse_report((text[:start] + filler + text[start + length :]).encode()).outcome
    assert isinstance(outcome, Reading) or outcome.cause
