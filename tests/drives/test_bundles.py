"""`check` on files that hold several drives, or less than one."""

import csv
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from smartwatchd.admin.saved_report import judge_report
from smartwatchd.detect.model import shipped_model
from smartwatchd.drives.bundle import MAX_REPORTS, reports_in
from tests.support.commands import SHARED, ctl, needs_shared
from tests.support.reports import ASLEEP, DYING, hdd, lacking, nvme, sas
from tests.support.text_reports import ATA_CLASSIC, NVME, SAS

WELL, SICK = hdd("WELL"), hdd("SICK", DYING)
ONE, TWO = json.dumps(WELL, indent=2), json.dumps(SICK)
HEAD, _, TABLE = ATA_CLASSIC.replace("Z1", "WELL").partition("  5 Realloc")
ROW = "{:3} {} 0x0032 100 100 000 Old_age Always - {}\n"
COUNTERS = {5: "Reallocated_Sector_Ct", 197: "Current_Pending_Sector", 198: "Offline_Uncorrectable"}
WELL_TEXT = HEAD + "".join(ROW.format(number, name, 0) for number, name in COUNTERS.items())
SICK_TEXT = WELL_TEXT.replace("WELL", "SICK").replace("PASSED", "FAILED!")
BANNER = "smartctl 7.3 2022-02-28 r5338\n"
LOGGING = "General Purpose Logging supported.\nSelf-test logging supported.\nVendor"


def judged(text):
    drives = (judge_report(r, shipped_model(), "balanced") for r in reports_in(text.encode()))
    return [(drive.drive_state.serial, str(drive.level)) for drive in drives]


def without_banner(text):
    return text[text.index("Device Model") :]


@pytest.mark.parametrize(
    "text",
    [
        ONE + TWO,
        f"== /dev/sda ==\n{ONE}\n== /dev/sdb ==\n{TWO}\ndone\n",
        json.dumps([WELL, SICK], sort_keys=True),
        f"[{ONE},\n{TWO},\n]",
        json.dumps({"host": "a", "drives": [WELL, SICK]}),
        json.dumps({"sda": WELL, "sdb": {"model_name": "M", "smartctl": SICK}}),
        json.dumps({"results": [{"stdout": WELL_TEXT}, {"stdout": TWO}]}),
        f'{{"drives": [{ONE}, {TWO},]}}',
        json.dumps({"json_format_version": [1, 0], "devices": []}) + ONE + TWO,
        WELL_TEXT + SICK_TEXT,
        "".join(f"> {line}\n" for line in (WELL_TEXT + SICK_TEXT).split("\n")),
        "".join(f"> {line}\n" for line in (WELL_TEXT + json.dumps(SICK, indent=2)).split("\n")),
        without_banner(WELL_TEXT) + without_banner(SICK_TEXT),
        WELL_TEXT + TWO,
        ONE + SICK_TEXT,
        WELL_TEXT.replace("SMART overall", f"{BANNER}SMART overall") + SICK_TEXT,  # -i, then -H -A
    ],
)
def test_every_drive_is_judged(text):
    assert judged(text) == [("WELL", "ok"), ("SICK", "critical")]


@pytest.mark.parametrize(
    "bad",
    [
        ONE[:400],
        json.dumps(ASLEEP),
        '{"error": "timed out"}',
        f"{BANNER}Smartctl open device: /dev/sdc failed: No such device\n",
        "Smartctl open device: /dev/sdc failed: No such device\n",
        "Smartctl: Exception: json.cpp(313): Assertion failed\n",
        "json = {};\njson.json_format_version = [];\njson.json_format_version[0] = 1;\n",
        "---\njson_format_version:\n  - 1\n",
        BANNER,
    ],
)
@pytest.mark.parametrize(("first", "last"), [(ONE, TWO), (WELL_TEXT, SICK_TEXT)])
def test_a_piece_that_cannot_be_judged_has_its_own_entry(first, bad, last):
    assert [level for _, level in judged(f"{first}\n{bad}\n{last}")] == [
        "ok",
        "unknown",
        "critical",
    ]


def test_so_does_a_gap_in_a_list():
    assert judged(json.dumps({"drives": [WELL, None]}))[1] == (None, "unknown")
    assert judged(json.dumps({"sda": WELL, "sdb": {}}))[1] == (None, "unknown")
    assert judged(json.dumps({"WELL": WELL, "Z9": {"error": "hung"}}))[1] == (None, "unknown")


@pytest.mark.parametrize(
    "text", [f"[{ONE},\n", f"[{ONE},\n{{\n  ", ONE + "\n{", WELL_TEXT + BANNER[:12], ONE + "\nsma"]
)
def test_so_does_a_report_that_had_hardly_begun(text):
    assert judged(text) == [("WELL", "ok"), (None, "unknown")]


def test_parts_of_different_drives_are_not_joined():
    def parts(text):
        identity, mark, health = text.partition("SMART overall")
        return identity, BANNER + mark + health

    (well, well_health), (sick, sick_health) = parts(WELL_TEXT), parts(SICK_TEXT)
    prompts = f"# smartctl -i /dev/sdb\n{sick}# smartctl -HA /dev/sda\n{well_health}"
    for text in (prompts, well + sick + well_health + sick_health):
        assert ("SICK", "unknown") in judged(text)
    assert judged(prompts.replace("sdb", "sda")) == [("SICK", "ok")]


def test_a_file_with_no_drive_but_a_raid_volume_is_not_ok():
    volume = json.dumps(sas(model_name="DELL PERC H730")).encode()
    assert "RAID volume" in ctl("check", "-", stdin=volume, expect=3).stdout


def test_each_entry_has_its_file_and_the_worst_sets_the_exit_status(tmp_path):
    (tmp_path / "all").write_text(ONE + TWO, encoding="utf-16")
    drives = json.loads(ctl("check", "--json", tmp_path / "all", expect=2).stdout)["drives"]
    assert [drive["file"] for drive in drives] == [str(tmp_path / "all")] * 2


@pytest.mark.parametrize(
    ("text", "damage"),
    [
        (WELL_TEXT[:-2] + "9\n", "9\n"),
        (NVME.replace("85%", "5%"), "1,200"),
        (SAS, "260"),
        (SAS.replace("Elements in grown defect list: 260", ""), "1\nwrite"),
        (json.dumps(nvme(media_errors=4)), "4"),
    ],
)
def test_wherever_a_report_is_cut_before_its_damage_it_is_not_ok(text, damage):
    assert judged(text)[0][1] in ("watch", "warning", "critical")
    for length in range(text.rindex(damage)):
        assert [level for _, level in judged(text[:length])] == ["unknown"], text[:length]


@pytest.mark.parametrize(
    ("text", "level", "missing"),
    [
        (HEAD, "unknown", "its attributes"),
        (WELL_TEXT.partition("197")[0], "unknown", "attributes after 5"),
        (WELL_TEXT.replace("Vendor", LOGGING).partition("197")[0], "unknown", "attributes after 5"),
        (SICK_TEXT.partition("197")[0], "critical", "attributes after 5"),
        (json.dumps(lacking(WELL, "ata_smart_attributes")), "unknown", "its attributes"),
        (SAS.replace("260", "0").partition("read:")[0], "unknown", "error counter log"),
        (NVME.partition("Percentage")[0], "unknown", "media errors"),
    ],
)
def test_what_is_missing_is_said(text, level, missing):
    done = ctl("check", "--json", "-", stdin=text.encode(), expect=3 if level == "unknown" else 2)
    (drive,) = json.loads(done.stdout)["drives"]
    assert (drive["level"], drive["risk_30d"]) == (level, None)
    assert missing in drive["reasons"][0]


def test_a_short_table_that_was_printed_to_its_end_is_whole():
    assert judged(WELL_TEXT.partition("197")[0] + "\nSMART Error Log Version: 1\n")[0][1] == "ok"


@pytest.mark.parametrize(
    ("text", "cause"),
    [(TWO * (MAX_REPORTS + 1), "more than 2,000 reports"), ('{"a":' * 50_000, "nested too deeply")],
    ids=["many", "deep"],
)
def test_input_past_a_limit_is_refused(text, cause):
    (report,) = reports_in(text.encode())
    assert cause in report.outcome.cause


@given(st.lists(st.sampled_from([ONE, WELL_TEXT, NVME, SAS])), st.data())
def test_nothing_before_a_failing_drive_hides_it(others, data):
    cut = [text[: data.draw(st.integers(0, len(text)))] + "\n" for text in others]
    last = data.draw(st.sampled_from([TWO, SICK_TEXT]))
    assert ("SICK", "critical") in judged("".join(cut) + last)


@needs_shared
def test_the_reference_cases():
    folder = SHARED / "cases/reports"
    with (folder / "expected.tsv").open() as file:
        cases = list(csv.DictReader(file, delimiter="\t"))
    found = ctl("check", "--json", *(folder / case["file"] for case in cases), expect=2).stdout
    order = ["unknown", "ok", "watch", "warning", "critical"]
    for case in cases:
        drives = [d for d in json.loads(found)["drives"] if d["file"] == str(folder / case["file"])]
        worst = max((drive["level"] for drive in drives), key=order.index)
        assert worst in case["worst level"].split(), case["file"]
        if bounds := [int(end) for end in case["wear percent"].split("-") if end]:
            assert bounds[0] <= drives[0]["wear_percent"] <= bounds[-1], case["file"]
