import json
import re

import pytest
from rich.cells import cell_len

from smartwatchd.admin import naming
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.ctl.display import print_table
from tests.support.bench import DAY
from tests.support.commands import ctl
from tests.support.reports import DYING, hdd, nvme
from tests.support.shelves import fill_shelves

BY_ID = "disk/by-id/ata-WDC_WD40EFRX-68N32N0_WD-WCC7K1234567"


@pytest.fixture(autouse=True)
def _eighty_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def too_wide(text, width=80):
    return [line for line in text.splitlines() if cell_len(line) > width]


@pytest.mark.parametrize("width", [50, 80, 132, 250])
def test_the_level_serial_device_and_temperature_are_whole(bench, monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    bench.reload("drives: [{serial: WD-WCC7K0000003, name: 左上のディスク at the top}]")
    fill_shelves(bench, 8)
    long_name = {"model_name": "Samsung SSD 970 EVO Plus 1TB with Heatsink and a long name"}
    drives = bench.poll(nvme1=nvme("S4EWNX0R999999K") | long_name)
    text = bench.ctl("status")
    assert too_wide(text, width) == []
    for drive in drives.values():
        heat = "-" if drive.blindness else f"{drive.sample.temperature} °C"
        end = drive.drive_state.serial[-8:]
        row = re.search(rf"(?m)^{drive.headline} +(\S*{end}) .*{drive.address} .*{heat}", text)
        assert row, text
        assert bench.overview().find(row[1]).id == drive.id
    assert "missing" in text


def test_a_device_too_long_for_the_table_gets_a_line_of_its_own(bench):
    bench.poll(**{BY_ID: hdd("WD-WCC7K1234567", DYING, model="WDC WD40EFRX-68N32N0")})
    text = bench.ctl("status")
    assert too_wide(text) == []
    assert re.match(rf"critical .*K1234567 +31 °C\n  /dev/{BY_ID}\n", text), text


def test_check_fits_and_says_which_file_is_which(tmp_path):
    files = [tmp_path / f"a-report-with-a-long-name-{number}.json" for number in range(2)]
    for number, file in enumerate(files):
        report = nvme(f"S4EWNX0R12345{number}K") | {"model_name": "Samsung SSD 970 EVO Plus 1TB"}
        file.write_text(json.dumps(report | {"device": {"name": f"/dev/nvme{number}"}}))
    text = ctl("check", *files).stdout
    for number, file in enumerate(files):
        assert re.search(rf"(?m)^ok .*R12345{number}K +/dev/nvme{number} .*31 °C$", text)
        assert re.search(rf"/dev/nvme{number},\s+{file}", text)
    assert [line for line in too_wide(text) if str(tmp_path) not in line] == []


def test_show_leads_with_the_verdict_and_keeps_the_statistics_for_verbose(bench):
    bench.poll(DAY, times=70, sda=hdd())
    bench.poll(DAY, sda=hdd(counts=DYING))
    plain, verbose = bench.ctl("show", "Z1"), bench.ctl("show", "Z1", "--verbose")
    assert too_wide(plain + verbose) == []
    assert plain.startswith("TESTDISK-4T_Z1: critical\n")
    assert plain.index("Replace it now") < plain.index("Serial")
    assert re.search(r"(?m)^pending sectors +0 +1,600 +▁+█$", plain)
    assert not re.search("(?m)^CRC errors", plain)
    for detail in ("rank-sum (ranksum)", "pending sectors: how many", "UDMA_CRC_Error_Count"):
        assert (detail in plain, detail in verbose) == (False, True)


@pytest.mark.parametrize(
    ("name", "serial"),
    [
        ("/dev/nvme5n1", "N2"),
        ("nvme5n1p2", "N2"),
        ("/dev/nvme7n1", None),
        ("/dev/nvme3n1", "N1"),
        ("/dev/sda1", "WD-WCC7K1234567"),
        ("wd-wcc7k1234567", "WD-WCC7K1234567"),
        ("testdisk-4t_wd-wcc7k1234567", "WD-WCC7K1234567"),
        ("K1234567", "WD-WCC7K1234567"),
        (f"/dev/{BY_ID}", "WD-WCC7K1234567"),
        (f"/dev/{BY_ID}-part1", "WD-WCC7K1234567"),
        ("/dev/disk/by-id/wwn-0x50014ee000000001", "WD-WCC7K1234567"),
        ("1234567", None),
        ("/dev/nvme2n1", None),
        ("-------7", None),
        ("…-------1", None),
        ("TESTDISK…K1234567", "WD-WCC7K1234567"),
        ("OTHER…K1234567", None),
        ("usb-Dock_WD-WCC7K1234567-0:0", "WD-WCC7K1234567"),
        ("usb-Dock_WD-WCC7K1234567-0:1", None),
    ],
)
def test_a_drive_goes_by_any_of_its_names(bench, monkeypatch, tmp_path, name, serial):
    (tmp_path / "class/nvme7/nvme3c7n1").mkdir(parents=True)
    monkeypatch.setattr(naming, "_CONTROLLERS", tmp_path / "class")
    world_wide = {"naa": 5, "oui": 0x14EE, "id": 1}
    bench.poll(sda=hdd("WD-WCC7K1234567", wwn=world_wide), nvme7=nvme(), nvme5=nvme("N2"))
    if serial:
        assert bench.overview().find(name, to_change=True).drive_state.serial == serial
    else:
        with pytest.raises(SmartwatchError, match="no drive"):
            bench.overview().find(name)


def test_a_namespace_that_has_gone_is_not_taken_for_another_drive(bench, monkeypatch, tmp_path):
    (tmp_path / "class/nvme0/nvme1n1").mkdir(parents=True)
    monkeypatch.setattr(naming, "_CONTROLLERS", tmp_path / "class")
    bench.poll(nvme0=nvme())
    with pytest.raises(SmartwatchError, match="no drive"):
        bench.ctl("retire", "/dev/nvme0n1", "--failed")


def test_a_table_that_cannot_fit_is_not_cut(capsys):
    row = ["Failure", "WDC_WD40EFRX-68N32N0_WD-WCC7K1234567", "storage-12.example.org:9633"]
    row += ["enclosure 0x5003048001a1b2bf Slot 07", "/dev/sdab", "pending"]
    print_table([""] * len(row), [row])
    assert capsys.readouterr().out == "  ".join(row) + "\n"


def test_the_config_may_follow_the_command(host):
    host.plug("/dev/sda", hdd())
    host.once()
    assert "Z1" in ctl("status", "--config", host.config).stdout


def test_an_ack_says_when_it_ends(bench):
    bench.poll(sda=hdd(counts={5: 1}))
    assert re.search(
        r"for 30 seconds, until 20\S+ \d\d:\d\d:30", bench.ctl("ack", "Z1", "--for", "30")
    )


def test_an_entry_that_matches_no_drive_is_pointed_out(host):
    host.configure(drives=[{"serial": "z300test", "name": "top"}, {"model": "TEST*", "name": "x"}])
    host.plug("/dev/sda", hdd("Z300TEST"))
    note = "drives[0] in the config (serial z300test) matches no drive; did you mean Z300TEST?"
    wide = {"COLUMNS": "300"}
    assert note in host.ctl("doctor", env=wide).stdout
    assert note in host.once().stderr
    assert host.ctl("status", env=wide).stdout.count("matches no drive") == 1
