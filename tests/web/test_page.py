import contextlib
import html
import json
import os
import re
import socket
import sqlite3
import subprocess
import sys
from dataclasses import replace
from unittest import mock

import pytest

from smartwatchd.host.sources.base import ArrayHealth
from smartwatchd.tracking.arrays import ArrayState
from smartwatchd.view.attributes import attributes
from tests.support import reports
from tests.support.bench import DAY, HOUR, parsed
from tests.support.commands import wait_for
from tests.support.reports import DYING, attribute, hdd, nvme, sas, with_tests
from tests.support.web import ask

ONE = "/drives/TESTDISK-4T_Z1"
API = "/api/v1/drives"


@pytest.mark.parametrize(
    ("later", "sentence", "tone"),
    [
        (hdd(), "Both drives look fine.", "ok"),
        (hdd(counts={5: 1}), "Keep an eye on drive Z1; 1 of 2 drives look fine.", "watch"),
        (hdd(counts={5: 1200}), "Plan to replace drive Z1.", "warning"),
        (hdd(counts=DYING), "Replace drive Z1 now.", "critical"),
        (None, "Drive Z1 cannot be seen.", "blind"),
        (reports.DEAD, "Drive Z1 cannot be seen.", "blind"),
        (reports.lacking(hdd(), "ata_smart_attributes"), "Drive Z1 cannot be seen.", "blind"),
    ],
)
def test_the_front_page_starts_with_one_sentence(bench, site, later, sentence, tone):
    bench.poll(sda=hdd(), sdb=hdd("B1"))
    bench.poll(sda=later)
    assert (site().sentence, site().tone) == (sentence, tone)


def test_nothing_looks_fine_before_a_drive_is_read_or_when_polling_stalls(bench, site):
    assert (site().sentence, site().tone) == ("No drive is being watched.", "blind")
    bench.poll(sda=hdd())
    bench.now += 2 * HOUR
    assert site().sentence == "Drive Z1 cannot be seen; the monitor itself has a problem."
    assert "no round of polls has started for 2 hours" in site().text
    assert "<b>31 °C" not in site().body
    assert site(API).json()["drives"][0]["stale"]
    assert site(ONE).sentence == "Z1: stale"


def test_what_is_acknowledged_does_not_look_fine(bench, site):
    bench.poll(sda=hdd(counts=DYING), sdb=hdd("B1"))
    bench.poll(sdb=None)
    bench.ctl("ack", "Z1")
    bench.ctl("ack", "B1")
    bench.poll()
    assert site().sentence == "Trouble with drive Z1 is acknowledged; drive B1 cannot be judged."
    assert site().tone == "quiet"


def test_a_channel_that_fails_is_a_problem_of_the_monitor(bench, site):
    bench.syslog.stop()
    bench.poll(sda=hdd(counts={5: 1}))
    bench.poll()
    assert site().tone == "blind"
    assert "alerts are not getting through to syslog" in site().text
    assert "alerts are not getting through to syslog" in bench.ctl("status")


def test_drives_are_grouped_by_array_with_the_worst_first(bench, site):
    arrays = {"A1": "one", "A2": "one", "B1": "two", "B2": "two", "B3": "two"}
    bench.reload(f"drives: {[{'serial': s, 'array': a} for s, a in arrays.items()]}")
    counts = {"A2": {5: 1}, "B2": DYING, "B3": DYING}
    bench.poll(**{f"sd{s.lower()}": hdd(s, counts.get(s)) for s in (*arrays, "C1")})
    order = re.findall(r"Array \w+|In no array|(?<=4T_)\w\d(?=\">)", site().body)
    assert [x for n, x in enumerate(order) if order[n - 1] != x] == [
        *("Array two", "B2", "B3", "B1", "Array one", "A2", "A1", "In no array", "C1")
    ]
    assert site().sentence == "Replace 2 drives now; array two is at risk."


def test_the_api_has_the_shape_of_status_and_show(bench, site):
    bench.poll(DAY, times=3, sda=hdd(counts={5: 8}), sdb=sas(), nvme0=nvme(), sdc=reports.DEAD)
    assert site(API).json() == json.loads(bench.ctl("status", "--json"))
    for drive in site(API).json()["drives"]:
        one = site(f"{API}/{drive['id']}").json()
        assert one == json.loads(bench.ctl("show", drive["id"], "--json"))
        assert drive.items() <= one.items()
        for span in ("day", "month", "life", "nonsense"):
            assert site(f"/drives/{drive['id']}?span={span}").status == 200
    daily = site(f"{API}/TESTDISK-4T_Z1").json()["history"]["daily"]
    assert [(day["counters"]["reallocated"], day["temperature_celsius"]) for day in daily] == [
        (8, 31)
    ] * 3
    assert site(f"{API}/nobody").status == site("/drives/nobody").status == 404


def charts(answer):
    return dict(re.findall(r'role="img" aria-label="([^":]+): ([^"]+)"', answer.body))


def test_charts_begin_with_the_first_reading_and_keep_every_spike(bench, site):
    bench.poll(sda=hdd(counts={5: 8}))
    assert set(charts(site(ONE))) == {
        "risk of failure in 30 days",
        "reallocated sectors",
        "temperature",
    }
    bench.poll(DAY, times=20)
    bench.poll(sda=hdd(counts={5: 8, 197: 77}))
    bench.poll(sda=hdd(counts={5: 8}))
    bench.poll(DAY, times=130)
    assert charts(site(f"{ONE}?span=life"))["pending sectors"].endswith("at most 77")
    assert "8 at 2024-01-01" in charts(site(f"{ONE}?span=life"))["reallocated sectors"]
    assert "At zero throughout: pending sectors" in site(f"{ONE}?span=month").text


def test_a_time_without_readings_is_a_gap_in_the_line(bench, site):
    bench.poll(DAY, times=5, sda=hdd())
    bench.poll(12 * DAY)
    bench.poll(DAY, times=4)
    lines = re.findall('class="line" d="([^"]+)"', site(ONE).body)
    assert [line.count("M") for line in lines] == [2, 2]


def test_days_stored_without_a_risk_get_the_one_that_they_would_have_had(bench, site, tmp_path):
    for count in (0, 0, 8, 16, 64):
        bench.poll(DAY, sda=hdd(counts={5: count}))
    lived = site(f"{API}/TESTDISK-4T_Z1").json()["history"]["daily"]
    bench.ctl("export", str(tmp_path / "past.csv"))
    bench.stop()
    for file in (bench.folder / "state").glob("history.db*"):
        file.unlink()
    bench.ctl("import", str(tmp_path / "past.csv"))
    bench.restart()
    bench.poll()
    imported = site(f"{API}/TESTDISK-4T_Z1").json()["history"]["daily"]
    assert [day["risk_30d"] for day in imported] == pytest.approx(
        [day["risk_30d"] for day in lived], abs=1e-6
    )


def test_the_page_and_show_say_the_same(bench, site):
    error = {
        "error_number": 3,
        "lifetime_hours": 19990,
        "error_description": "Error: UNC at LBA = 8",
    }
    log = {"ata_smart_error_log": {"summary": {"count": 3, "table": [error]}}}
    worn = [attribute(1, 5, value=4, threshold=6, failed="now")]
    bench.poll(
        sda=with_tests(hdd(counts=DYING, rows=worn, firmware_version="FW42"), (2, 0, 19000)) | log
    )
    shown, page = " ".join(bench.ctl("show", "Z1", "-v").split()).lower(), site(ONE).text.lower()
    for words in (
        "replace it now",
        "smartwatchctl retire testdisk-4t_z1 --failed",
        "fw42",
        "current_pending_sector",
        "sectors that it cannot read",
        "(failing now)",
        "at 19,000 power-on hours",
        "unc at lba = 8",
        "it has logged 3 errors",
        "are its errors growing faster",
    ):
        assert (words in shown, words in page) == (True, True), words


def test_the_timeline_outlives_restarts_and_the_drive(bench, site):
    bench.poll(sda=hdd(counts={5: 1}), sdb=hdd("B1"))
    bench.now += 5
    bench.ctl("ack", "Z1", "--comment", "known")
    bench.poll()
    bench.poll(sda=hdd(counts=DYING))
    bench.poll(DAY, times=3)
    bench.ctl("retire", "Z1", "--failed")
    bench.poll(sda=None)
    bench.restart()
    bench.poll()
    timeline = site(f"{API}/TESTDISK-4T_Z1").json()["timeline"][::-1]
    assert [entry["level"] or entry["text"] for entry in timeline] == [
        "watch",
        "acknowledged: known",
        "the acknowledgement ended, as what it covered has changed",
        "critical",
        "retired as failed",
    ]
    assert site().sentence == "The drive looks fine."
    assert f'href=".{ONE}"' in site().body
    bench.now += 400 * DAY
    assert site(ONE).sentence == "Z1: retired"
    assert "reallocated sectors" in charts(site(ONE))


def test_a_history_that_cannot_be_read_is_said_to_be_so(bench, site):
    bench.poll(sda=hdd(counts=DYING))
    (bench.folder / "state/history.db").unlink()
    assert site(ONE).sentence == "Z1: critical"
    assert "Its history cannot be read" in site(ONE).text
    assert site().status == site(API).status == 200


def test_reading_a_page_keeps_the_daemons_hold_on_its_history(bench, site):
    """If it lost its lock, the next command to close the file would delete the log under it."""
    bench.poll(sda=hdd())
    site(ONE)
    look = "import sqlite3, sys; db = sqlite3.connect(sys.argv[1])"
    look += "; db.execute('select * from days').fetchall(); db.close()"
    subprocess.run([sys.executable, "-c", look, bench.folder / "state/history.db"], check=True)
    assert (bench.folder / "state/history.db-wal").exists()


def test_no_request_changes_anything_or_asks_a_drive(bench, site):
    bench.poll(sda=hdd(counts=DYING))
    asked, database = len(bench.requests), sqlite3.connect(bench.folder / "state/history.db")
    before = list(database.iterdump())
    for path in ("/", ONE, API, f"{API}/TESTDISK-4T_Z1", "/static/page.js", "/metrics"):
        assert site(path).status == site(path, "HEAD").status == 200
        assert {site(path, method).status for method in ("POST", "PUT", "DELETE", "PATCH")} == {405}
    assert site("/test-alert", "POST").status == 405
    assert (len(bench.requests), list(database.iterdump())) == (asked, before)
    database.close()


@pytest.mark.parametrize(
    "path",
    ["/static/../pages.py", "/static/..%2Fpages.py", "/static/", "/drives/%00", "/drives/a/b"],
)
def test_there_is_nothing_beside_the_routes(site, path):
    answer = site(path)
    assert answer.status == 404
    assert answer.headers["Content-Security-Policy"].startswith("default-src 'none'")


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("localhost:9633", 200),
        ("192.0.2.7", 200),
        ("[::1]:9633", 200),
        (f"{socket.gethostname().upper()}:9633", 200),
        ("nas.example.org", 200),
        ("proxy.example.org:443", 200),
        ("other.example.org", 403),
        ("localhost.other.example", 403),
        ("127.0.0.1.other.example", 403),
        ("localhost@other.example", 403),
        ("", 403),
    ],
)
def test_only_our_own_names_get_the_page_while_any_gets_metrics(bench, site, name, status):
    bench.reload("web: {hosts: [NAS.example.org], url: 'https://proxy.example.org/smart/'}")
    bench.poll(sda=hdd())
    assert {site(path, Host=name).status for path in ("/", ONE, API, "/status")} == {status}
    assert site("/metrics", Host=name).status == 200


def test_a_proxy_may_pass_its_sub_path_on(bench, site):
    bench.reload("web: {url: 'https://proxy.example.org/smart'}")
    bench.poll(sda=hdd())
    assert site("/smart").headers["Location"] == "/smart/"
    for path in ("/", ONE, API, "/static/page.css"):
        assert site(f"/smart{path}").body == site(path).body
    assert not re.search('(href|src)="(/|http)', site().body + site(ONE).body)


def test_the_page_yields_to_the_metrics_and_can_be_switched_off(host):
    host.configure(metrics={"path": "/"})
    host.plug("/dev/sda", hdd())
    host.start()
    wait_for(lambda: "smartwatch_drive_level{" in ask(host.listen).body)
    assert f"the page is at http://{host.listen}/drives/" in host.log
    assert 'href="../drives/"' in ask(host.listen, ONE).body
    assert wait_for(lambda: ask(host.listen, "/drives/").sentence == "The drive looks fine.")
    host.configure(web={"enabled": False})
    host.reload()
    assert {ask(host.listen, p).status for p in ("/drives/", ONE, API, "/static/page.js")} == {404}
    assert "smartwatch_drive_level{" in ask(host.listen).body


def captions(answer):
    found = re.findall("<figcaption><span>(.*?)</span> <strong>(.*?)<", answer.body)
    return {title: html.unescape(value) for title, value in found}


def test_charts_have_the_latest_reading_even_if_it_could_not_be_stored(bench, site):
    bench.poll(DAY, times=5, sda=hdd())
    with contextlib.closing(sqlite3.connect(bench.folder / "state/history.db")) as database:
        database.execute("begin immediate")
        risk = bench.one(sda=hdd(counts=DYING)).verdict.risk
        for span in ("day", "month"):
            page = site(f"{ONE}?span={span}")
            assert "At zero throughout: command timeouts, CRC errors." in page.text
            assert charts(page)["risk of failure in 30 days"].endswith(f"at most {risk:.0%}")
        assert len(site(f"{API}/TESTDISK-4T_Z1").json()["history"]["daily"]) == 5


def test_damage_does_not_seem_to_heal_when_the_clock_is_set_back(bench, site):
    bench.poll(DAY, times=10, sda=hdd())
    bench.poll(-400 * DAY)
    risk = bench.one(DAY, times=3, sda=hdd(counts=DYING)).verdict.risk
    for span in ("day", "month", "life"):
        assert re.search(
            ", 1,600 at 2022-12-10", charts(site(f"{ONE}?span={span}"))["pending sectors"]
        )
    assert "The clock was set back" in site(ONE).text
    assert re.search(rf"(?m)^risk of .* {risk:.0%} +▁+█+$", bench.ctl("show", "Z1"))


def test_a_charts_risk_is_marked_as_too_low_where_the_verdicts_is(bench, site):
    bench.poll(sda=hdd(smart_status={"passed": False}))
    assert captions(site(ONE))["Risk of failure in 30 days"] == ">0.04%"
    assert re.search("(?m)^risk of .* >0.04%", bench.ctl("show", "Z1"))


def test_a_missing_drives_last_readings_do_not_pass_for_todays(bench, site):
    bench.poll(sda=hdd(counts={5: 8}), sdb=hdd("B1"))
    bench.poll(DAY, times=3, sda=None)
    assert "reallocated sectors" in charts(site(ONE))
    assert re.search("(?m)^Trend +first +last +until 2024-01-01$", bench.ctl("show", "Z1"))
    assert "from 8 to 8 on 1 day with readings" in site().text


def test_a_failed_drive_is_not_called_by_the_name_of_its_replacement(bench, site):
    bench.reload("drives: [{device: /dev/sda, name: top}]")
    bench.poll(sda=hdd(counts=DYING))
    bench.poll(sda=hdd("NEW1"))
    assert site().sentence == "Replace drive Z1 now; drive Z1 cannot be seen."
    assert "Z1 was at /dev/sda" in site().text
    assert "Z1, /dev/sda: no longer found" in run_narrow(bench, "status")
    assert "last seen at top, /dev/sda" in site(ONE).text
    assert "last seen at top, /dev/sda" in bench.ctl("show", "Z1")


def run_narrow(bench, *arguments):
    with mock.patch.dict(os.environ, COLUMNS="80"):
        return bench.ctl(*arguments)


def test_a_twin_is_not_called_by_the_serial_that_both_have(bench, site):
    bench.poll(sda=hdd(), sdb=hdd(counts=DYING, hours=100))
    assert site().sentence == "Replace drive /dev/sdb now."
    bench.poll(sda=hdd(counts={5: 1200}))
    assert site().sentence == "Replace drive /dev/sdb now; plan to replace drive /dev/sda."


def test_a_name_that_several_drives_have_names_none(bench, site):
    bench.reload("drives: [{model: 'TEST*', name: data}]")
    bench.poll(sda=hdd(counts=DYING), sdb=hdd("B1"))
    assert site().sentence == "Replace drive Z1 now."


def test_a_hot_drive_is_to_be_cooled(bench, site):
    bench.reload("temperature: {warning: 30}")
    bench.poll(sda=hdd())
    assert (site().sentence, site().tone) == ("Cool drive Z1.", "warning")


def test_a_drive_that_is_no_longer_watched_is_not_ok(bench, site):
    bench.poll(sda=hdd(), sdb=hdd("B1"), sdc=hdd("C1"))
    bench.ctl("retire", "B1")
    bench.reload("drives: [{serial: Z1, exclude: true}]")
    bench.poll(10, sdb=None)
    assert bench.ctl("show", "Z1").startswith("TESTDISK-4T_Z1: excluded\n")
    assert bench.ctl("show", "B1").startswith("TESTDISK-4T_B1: retired\n")
    assert "Nothing watches it, as the config excludes it." in site(ONE).text


def test_an_array_that_has_stopped_is_not_called_degraded(bench, site):
    bench.poll(sda=hdd())
    views = bench.service.views
    stopped = ArrayState(health=ArrayHealth("md", missing=2, margin=0, running=False))
    views.health = replace(views.health, arrays={"md0": stopped})
    assert (site().sentence, site().tone) == ("Array md0 is not running.", "critical")


@pytest.mark.parametrize(
    ("name", "meaning"),
    [
        ("Unc_Read_Error_Rate", "Reads that error correction could not save"),
        ("UECC_Ct", "Reads that error correction could not save"),
        ("Lifetime_UECC_Ct", "Reads that error correction could not save"),
        ("Total_Unc_NAND_Reads", "Reads that error correction could not save"),
        ("Power_On_Uncorr_Err_Cnt", "Reads that error correction could not save"),
        ("Current_Pending_ECC_Cnt", "Sectors that it cannot read, and has yet to replace"),
        ("Raw_Read_Error_Rate", "Read errors, on the maker's own scale"),
        ("ECC_Fail_Record", "Errors met by error correction, on the maker's own scale"),
        ("Hardware_ECC_Recovered", "Errors that were corrected, on the maker's own scale"),
        ("Lifetime_Writes_GiB", "Data written"),
        ("Lifetime_Reads_GiB", "Data read"),
        ("Lifetime_Nand_Writes", "Data written to the flash"),
        ("SSD_Life_Left", "Life that is left in the flash"),
        ("Percent_Lifetime_Used", "Wear of the flash"),
        ("Unexpected_Power_Cycle", "Times that power went without warning"),
        ("Initial_Spare_Blocks", "Spare flash that it had when new"),
        ("Factory_Bad_Block_Ct", "Blocks that were bad when it was made"),
        ("Used_Rsrvd_Blk_Cnt_Tot", "Spare flash blocks in use"),
        ("Write_Throttling", "Slowing down to protect itself"),
        ("Lifetime_Die_Failure_Ct", "No explanation is known here"),
        ("Reserve_Erase_BlkCt", "No explanation is known here"),
        ("NAND_Reads_with_Retry", "Reads that it had to try again"),
    ],
)
def test_an_attribute_means_what_its_name_says(name, meaning):
    reading = parsed(hdd(rows=[attribute(170, 1, name=name)])).outcome
    assert {row.name: row.meaning for row in attributes(reading)}[name] == meaning


def test_spent_spares_and_endurance_stand_out():
    reading = parsed(nvme(available_spare=4, percentage_used=120)).outcome
    assert {row.name: row.flag for row in attributes(reading) if row.flag} == {
        "available_spare": "below its threshold",
        "percentage_used": "all used",
    }
