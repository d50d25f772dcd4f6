import csv
import io
import json
import time
from datetime import UTC, datetime

import pytest

from smartwatchd.admin.transfer.smartd_log import read_smartd_log
from tests.support.commands import ctl
from tests.support.host import Host
from tests.support.reports import hdd, nvme, sas

TODAY = int(time.time()) // 86400 * 86400


def stamp(days_ago):
    return datetime.fromtimestamp(TODAY - days_ago * 86400 + 43200, UTC).strftime(
        "%Y-%m-%d %H:%M:%S"
    )


def ata_log(folder):
    lines = [
        f"{stamp(ago)};\t5;100;{191 << 16 | 1};\t9;90;{20000 - 24 * ago};"
        "\t197;100;0;\t194;23;487850007;\n"
        for ago in range(20, 0, -1)
    ]
    path = folder / "attrlog.TESTDISK_4T-WD_AB12.ata.csv"
    path.write_text("".join(lines) + f"{stamp(0)};\t5;100;7")
    return path


def exported(host):
    return list(csv.DictReader(io.StringIO(host.ctl("export").stdout)))


@pytest.mark.parametrize("seen_first", [True, False])
def test_a_smartd_log_gives_trends_from_day_one_and_counts_once(host, seen_first):
    host.plug("/dev/sda", hdd("WD-AB12", {5: 1, 197: 24}))
    if seen_first:
        host.once()
    done = host.ctl("import", ata_log(host.folder), "--timezone", "UTC")
    assert "20 new days" in done.stdout
    assert "skipped 1 lines" in done.stderr
    assert "pending sectors rose from 0 to 24" in host.once().stdout
    before = exported(host)
    assert (
        "TESTDISK-4T_WD-AB12: 0 new days"
        in host.ctl("import", ata_log(host.folder), "--timezone", "UTC").stdout
    )
    assert exported(host) == before
    assert [before[0][f"smart_{n}_raw"] for n in (5, 9, 194)] == ["1", "19520", "23"]
    assert [(d["id"], d["samples"]) for d in host.status()] == [
        ("TESTDISK-4T_WD-AB12", 21 + seen_first)
    ]


@pytest.mark.parametrize(
    ("name", "fields", "serial", "health"),
    [
        (
            "ACME-X1-S9.scsi.csv",
            "read-total-unc-errors;2;\tread-gb-processed;12.345;",
            "S9",
            {"read_uncorrected": 2},
        ),
        (
            "attrlog.FAST_1-N7-n1.nvme.csv",
            "percentage-used;3;\tmedia-errors;1;",
            "N7",
            {"percentage_used": 3, "media_errors": 1},
        ),
    ],
)
def test_scsi_and_nvme_logs(tmp_path, name, fields, serial, health):
    (tmp_path / name).write_text(f"2024-03-01 10:00:00;\t{fields}\r\n", encoding="utf-16")
    past = read_smartd_log(tmp_path / name, UTC, pytest.fail)
    ((when, sample),) = past.days.values()
    assert (past.serial, when, sample.health) == (serial, 1709287200, health)


def test_dated_json_then_export_then_import_elsewhere_gives_the_same_history(host, tmp_path):
    drives = {
        "sda": hdd("=cmd()", {188: 65537}),
        "sdb": sas(defects=3),
        "nvme0": nvme(media_errors=2),
    }
    (folder := tmp_path / "saved").mkdir()
    (folder / "notes.json").write_text("{}")
    for name, report in drives.items():
        host.plug(f"/dev/{name}", report)
        (folder / f"{name}.json").write_text(
            json.dumps(report | {"local_time": {"time_t": TODAY - 5}})
        )
        (folder / f"{name}-{stamp(2)[:10]}.json").write_text(json.dumps(report))
    assert "notes.json" in host.ctl("import", folder).stderr
    host.once()
    host.ctl("retire", "A1", "--failed")
    assert {row["failure"] for row in exported(host)} == {"0"}  # it is still in service
    host.unplug("/dev/sdb")
    host.once()
    rows = exported(host)
    assert [(row["serial_number"], row["failure"]) for row in rows[6:]] == [("A1", "0")] * 2 + [
        ("A1", "1")
    ]
    assert (rows[0]["serial_number"], rows[0]["smart_188_raw"], len(rows)) == ("'=cmd()", "1", 9)
    for suffix in ("csv", "parquet"):
        host.ctl("export", "--out", tmp_path / f"history.{suffix}")
        with Host(tmp_path / suffix) as other:
            other.ctl("import", tmp_path / f"history.{suffix}")
            unknown = dict.fromkeys(("capacity_bytes", "solid_state", "names_guessed", "sas"), "")
            assert exported(other) == [row | unknown for row in rows]
    ctl("replay", tmp_path / "history.csv", "--out", tmp_path / "out.csv")
    levels = {
        row["serial_number"]: row["level"] for row in csv.DictReader((tmp_path / "out.csv").open())
    }
    assert levels == {"'=cmd()": "ok", "A1": "watch", "N1": "watch"}


def test_one_bad_file_imports_nothing(host):
    (host.folder / "bad.csv").write_text("date,serial_number,smart_5_raw\n2024-01-01,S1,many\n")
    done = host.ctl("import", ata_log(host.folder), host.folder / "bad.csv", expect=3)
    assert "smart_5_raw of S1 is 'many'" in done.stderr
    assert not host.state.exists()


@pytest.mark.parametrize("form", ["{};{};{};{};;", "{},{},{},{}", '"{}"\t"{}"\t"{}"\t"{}"'])
def test_a_log_that_went_through_a_spreadsheet(tmp_path, form):
    (path := tmp_path / "M-S1.ata.csv").write_text(
        form.format("2024-03-01 10:00:00", 5, 99, 8) + "\n"
    )
    ((_, sample),) = read_smartd_log(path, UTC, pytest.fail).days.values()
    assert sample.attributes[0][:4] == (5, 99, None, 8)


def test_an_export_with_exponents_and_a_total_row(host):
    (host.folder / "e.csv").write_text(
        "Date;Serial Number;smart_5_raw;smart_188_raw\n"
        "2024-01-01;S1;1,2E+03;1,24556E+11\nTotal;;9;9\n"
    )
    assert "1 values were rounded" in host.ctl("import", host.folder / "e.csv").stderr
    assert [(row["smart_5_raw"], row["smart_188_raw"]) for row in exported(host)] == [("1200", "")]
