"""Drives that come with a past: an imported one, or one that format 1 stored."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

from smartwatchd.admin.transfer.past import Past, store_pasts
from tests.formats import write_folder_1 as folder_1
from tests.support.bench import CRIT, DAY, NOTICE, parsed
from tests.support.reports import attribute, hdd


def import_days(bench, model, serial, reports, every=DAY):
    past = Past(model, serial)
    for ago, report in enumerate(reversed(reports), 1):
        past.add(bench.now - ago * every, parsed(report).outcome.sample)
    list(store_pasts(bench.folder / "state", [past], bench.now, print))


def test_an_import_under_a_mangled_name_becomes_the_drives_past(bench):
    bench.poll(sdb=hdd("B1"))
    import_days(bench, "TESTDISK_4T", "WD_1", [hdd(hours=20000 - 24 * n) for n in (3, 2, 1)])
    assert list(bench.poll()) == ["TESTDISK-4T_B1"]
    drive = bench.poll(sda=hdd("WD-1", {197: 8}))["TESTDISK-4T_WD-1"]
    assert drive.reasons[0] == "pending sectors rose from 0 to 8 in a day"
    assert bench.ctl("export").count(",WD-1,") == 4
    assert len(list(bench.service.monitor.roster)) == 2


def test_an_import_counts_at_once_for_a_known_drive_and_keeps_todays_peak(bench):
    bench.poll(sda=hdd(counts={197: 8}))
    bench.poll(sda=hdd())
    import_days(bench, "TESTDISK-4T", "Z1", [hdd(hours=20000 - 24 * n) for n in (3, 2, 1)])
    bench.asleep.add("sda")
    assert "rose from 0 to 8 and fell back to 0" in bench.one().reasons[1]


def test_imported_days_without_hours_go_by_their_dates(bench):
    timeless = hdd(power_on_time={})
    import_days(
        bench,
        "TESTDISK-4T",
        "Z1",
        [hdd(counts={199: 5}, power_on_time={}), timeless][::-1],
        200 * DAY,
    )
    drive = bench.one(sda=hdd(counts={199: 5, 5: 8}))
    assert drive.reasons == ["8 reallocated sectors, no more for 30 days"]


def test_imported_days_that_lack_a_known_count_do_not_age_it(bench):
    reports = [hdd(counts={197: 1600, 198: 1600}), hdd(), *[hdd(counts={5: 1, 197: None})] * 2]
    reports += [hdd(counts={5: None})] * 20
    import_days(bench, "TESTDISK-4T", "Z1", reports)
    assert str(bench.one(sda=hdd(counts={5: 1})).level) == "critical"


def test_acks_from_format_1_cover_what_they_covered_and_no_more(bench):
    bench.stop()
    shutil.copy(
        Path(folder_1.__file__).with_name("folder-1") / "state/history.db", bench.folder / "state"
    )
    bench.now = folder_1.START + folder_1.DAYS * DAY
    bench.restart(f"reminder_interval: 30d\ndrives: {json.dumps(folder_1.SETTINGS['drives'])}")
    drives = bench.poll(0, **folder_1.drives_on(folder_1.DAYS - 1))
    acked = {name: str(d.underlying_level) for name, d in drives.items() if d.headline == "acked"}
    assert acked == {
        "TESTDISK-4T_ACKED": "critical",
        "TESTDISK-4T_WARM": "watch",
        "TESTNVME_WORN": "watch",
    }
    assert bench.news() == []
    once_failed = [attribute(number, 0, failed="past") for number in (1, 184)]
    warm = bench.poll(sdd=hdd("WARM", {199: 19}, hours=30000, rows=once_failed))["TESTDISK-4T_WARM"]
    assert ([finding.key for finding in warm.findings], bench.severities()) == (
        ["attribute.1"],
        [NOTICE],
    )
    bench.poll(30 * DAY, powered=600)
    assert (CRIT, True) in [(severity, "(reminder)" in text) for severity, text in bench.news()]


def edited_folder_1(bench, *statements):
    bench.stop()
    path = bench.folder / "state/history.db"
    shutil.copy(Path(folder_1.__file__).with_name("folder-1") / "state/history.db", path)
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        for statement in statements:
            db.execute(statement)
    bench.now = folder_1.START + (folder_1.DAYS - 1) * DAY + 1200
    bench.drives = folder_1.drives_on(folder_1.DAYS - 1)


def test_what_format_1_had_not_delivered_is_sent_and_its_reminders_keep_their_time(bench):
    owed = """update notes set body = replace(body, '[]', '["hook"]')"""
    edited_folder_1(bench, f"{owed} where kind = 'announced' and subject like '%TESTED'")
    bench.restart("reminder_interval: 10d")
    bench.poll(0)
    assert [
        text.split()[2]
        for _, text in bench.news()
        if "reminder" not in text and "array" not in text
    ] == ["TESTDISK-4T_TESTED"]
    assert any("unknown_at_sdg" in text for _, text in bench.said())  # announced 19 days ago
    assert bench.service.monitor.roster["unknown_at_sdg"].told.first == folder_1.START


def test_an_ack_from_format_1_covers_only_the_findings_that_it_did(bench):
    acked = "where kind = 'ack' and subject like '%WARM'"
    edited_folder_1(
        bench,
        f"update notes set body = replace(body, '[184]', '[1]') {acked}",
        "update notes set body = replace(body, 'CRC errors rose', 'in other words')",
        "delete from notes where kind = 'verdict' and subject like '%ACKED'",
    )
    bench.restart("reminder_interval: off")
    drives = bench.poll(0)
    assert [finding.key for finding in drives["TESTDISK-4T_WARM"].findings] == ["attribute.184"]
    assert drives["TESTDISK-4T_ACKED"].headline == "acked"


def test_a_long_gap_between_imported_days_is_no_sudden_growth(bench):
    reports = [hdd(counts={5: count}, power_on_time={}) for count in (0, 80)]
    import_days(bench, "TESTDISK-4T", "Z1", reports, 200 * DAY)
    assert bench.one(-199 * DAY, sda=reports[1]).reasons[0].startswith("80 reallocated sectors")
