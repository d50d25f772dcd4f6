# ruff: noqa: E501
"""A level falls only on evidence, and what any poll saw counts."""

import json

import pytest

from smartwatchd.detect.model import shipped_model
from tests.support.bench import CRIT, DAY, HOUR, INFO, NOTICE, WARNING
from tests.support.reports import DEAD, DYING, attribute, hdd, lacking, nvme, sas, ssd, with_tests

FAILING = {"smart_status": {"passed": False}}
TABLE, VERDICT, LOG = "ata_smart_attributes", "smart_status", "nvme_smart_health_information_log"
# A report with a finding, the same drive without it, and the finding's level.
PASSING_SIGNS = {
    "verdict": (hdd(**FAILING), hdd(), "critical"),
    "NVMe bit": (nvme(critical_warning=8), nvme(), "critical"),
    "spare": (nvme(available_spare=15), nvme(), "warning"),
    "threshold": (hdd(rows=[attribute(184, 1, failed="now")]), hdd(rows=[attribute(184, 0)]), "warning"),
    "heat": (hdd(temperature={"current": 70}), hdd(), "watch"),
    "disk counts": (hdd(counts=DYING), hdd(), "critical"),
    "few counts": (hdd(counts={197: 1}), hdd(), "watch"),
    "flash counts": (ssd(counts={197: 9}), ssd(), "watch"),
}  # fmt: skip
each_sign = pytest.mark.parametrize(
    ("bad", "good", "level"), PASSING_SIGNS.values(), ids=PASSING_SIGNS
)


@pytest.fixture(autouse=True)
def without_reminders(bench):
    bench.restart("reminder_interval: off")


def level_of(bench, after=600, **options):
    return str(bench.one(after, **options).level)


@each_sign
def test_what_one_poll_saw_holds_for_two_powered_weeks_and_then_clears(bench, bad, good, level):
    bench.poll(sda=bad)
    assert level_of(bench, times=5, sda=good) == level
    bench.restart()
    assert level_of(bench, DAY, times=13) == level
    assert level_of(bench, DAY) == "ok"
    assert bench.severities()[1:] == [INFO]


@each_sign
def test_time_switched_off_is_no_evidence(bench, bad, good, level):
    bench.poll(HOUR, times=2, sda=bad)
    assert level_of(bench, 30 * DAY, times=20, powered=HOUR, sda=good) == level


@each_sign
def test_one_clean_reading_after_a_long_gap_is_not_enough(bench, bad, good, level):
    bench.poll(sda=bad)
    assert level_of(bench, 60 * DAY, sda=good) == level
    assert level_of(bench, 15 * DAY) == "ok"


@each_sign
def test_time_out_of_sight_is_no_evidence(bench, bad, good, level):
    bench.poll(sda=bad)
    bench.poll(DAY, sda=good)
    bench.poll(20 * DAY, times=2, sda=DEAD)
    assert level_of(bench, sda=good) == level


@pytest.mark.parametrize(
    ("bad", "part", "lacks"),
    [
        (hdd(counts=DYING), TABLE, "attributes"),
        (hdd(**FAILING), VERDICT, "health verdict"),
        (nvme(critical_warning=8) | {VERDICT: {"passed": True}}, LOG, "health log"),
        (sas(defects=5000, uncorrected=90), "scsi_grown_defect_list", "count of grown defects"),
    ],
)
def test_a_part_that_goes_missing_keeps_its_level_and_is_reported(bench, bad, part, lacks):
    before = bench.one(sda=bad)
    drive = bench.one(10 * DAY, times=9, sda=lacking(bad, part))
    assert (drive.level, drive.verdict.risk) == (before.level, before.verdict.risk)
    assert drive.reasons[0] == f"it answers, but without its {lacks}"
    assert [text.split(":")[0] for _, text in bench.news()[1:]] == [
        f"partly unreadable (last level {before.level})"
    ]
    assert bench.one(sda=bad).state == "read"


def test_one_counter_that_goes_missing_is_unknown_unless_it_is_ignored(bench):
    bench.poll(sda=hdd(counts={197: 8}))
    drive = bench.one(10 * DAY, times=5, sda=hdd(counts={197: None}))
    assert (str(drive.level), drive.to_json()["counters"]["pending"]) == ("watch", 8)
    assert "without its count of pending sectors" in drive.reasons[0]
    bench.reload("drives: [{serial: Z1, ignore: [pending]}]")
    assert (bench.one().state, level_of(bench)) == ("read", "ok")


def test_a_partial_answer_still_counts_for_what_it_gives(bench):
    bench.poll(sda=hdd())
    assert level_of(bench, sda=lacking(hdd(**FAILING), TABLE)) == "critical"


def test_a_disk_that_never_gave_its_attributes_is_not_ok(bench):
    assert bench.one(sda=lacking(hdd(), TABLE)).headline == "unknown"
    assert (bench.severities(), bench.exit_status()) == ([WARNING], 3)


def test_heat_does_not_clear_while_no_temperature_is_given(bench):
    bench.poll(sda=hdd(temperature={"current": 70}))
    drive = bench.one(10 * DAY, times=3, sda=hdd(temperature={}))
    assert drive.reasons == [
        "earlier: running hot at 70 °C: check the cooling (held for 14 powered days)"
    ]


def test_a_sign_that_returns_starts_its_hold_again(bench):
    for _ in range(3):
        bench.poll(sda=hdd(**FAILING))
        assert level_of(bench, DAY, times=12, sda=hdd()) == "critical"
    assert bench.severities() == [CRIT]


def test_a_sign_that_eases_holds_its_worse_level_first(bench):
    bench.poll(sda=hdd(rows=[attribute(1, 0, failed="now")]))
    assert (
        level_of(bench, DAY, times=14, sda=hdd(rows=[attribute(1, 0, failed="past")])) == "critical"
    )
    bench.restart()
    assert [level_of(bench, 60), level_of(bench, DAY)] == ["critical", "watch"]
    assert bench.news()[1][1].startswith("better, but still watch: ")
    bench.poll(sda=hdd(rows=[attribute(1, 0, failed="now")]))
    assert bench.severities() == [CRIT]


def test_growth_over_a_long_shelf_life_is_as_fast_as_it_was_in_powered_time(bench):
    bench.poll(DAY, times=2, sda=hdd())
    drive = bench.one(200 * DAY, powered=DAY, sda=hdd(counts={5: 200, 197: 40}))
    assert "rose from 0 to 40 in a day" in "; ".join(drive.reasons)


@pytest.mark.parametrize(
    ("hours", "step", "powered", "polls"),
    [
        ({}, 100 * DAY, 0, 14),  # no hours: a day for each reading
        ({"hours": 7}, 2 * DAY, 0, 14),  # stuck hours: likewise
        ({"hours": 7}, 3 * DAY, 0, 14 * 24),  # but over a longer gap, the drive was off
        ({"hours": 7}, DAY, 12 * HOUR, 28),  # switched on for half of each day
    ],
)
def test_how_many_clean_readings_make_two_powered_weeks(bench, hours, step, powered, polls):
    bench.poll(sda=hdd(counts={9: None}, power_on_time=hours, **FAILING))
    bench.drives["sda"] = hdd(counts={9: None}, power_on_time=hours)
    assert level_of(bench, step, times=polls, powered=powered) == "critical"
    assert level_of(bench, step, powered=powered) == "ok"


def test_a_drive_that_counts_no_idle_hours_is_believed_while_it_answers(bench):
    bench.poll(HOUR, times=2, sda=nvme(critical_warning=2))
    assert level_of(bench, HOUR, times=14 * 24 + 1, powered=0, sda=nvme()) == "ok"


def test_hours_that_glitch_do_not_vouch_for_a_clock_jump(bench):
    bench.poll(HOUR, times=2, sda=hdd(**FAILING))
    bench.poll(sda=hdd(hours=0))
    assert level_of(bench, 60 * DAY, powered=600, sda=hdd()) == "critical"


@pytest.mark.parametrize("counts", [{197: 1600, 198: 1600}, {197: 8}, {199: 5}])
def test_a_hold_does_not_run_out_while_its_count_is_out_of_sight(bench, counts):
    bench.poll(sda=hdd())
    before = bench.one(sda=hdd(counts=counts)).level
    bench.poll(sda=hdd(counts=counts | {197: 0, 198: 0}))
    assert bench.one(DAY, times=70, sda=hdd(counts=dict.fromkeys(counts))).blind
    assert bench.one(sda=hdd(counts=counts | {197: 0, 198: 0})).level == before


def test_a_quiet_link_counter_may_go_missing(bench):
    bench.poll(sda=hdd(counts={199: 5}))
    assert bench.one(sda=hdd(counts={199: None})).state == "read"


def test_a_gap_after_a_partial_answer_is_one_day(bench):
    for report in (hdd(**FAILING), hdd(), lacking(hdd(), VERDICT)):
        bench.poll(sda=report)
    assert level_of(bench, 20 * DAY, sda=hdd()) == "critical"


@pytest.mark.parametrize(("first", "failed"), [(5, "now"), (90, "")])
def test_thresholds_that_go_missing_still_count(bench, first, failed):
    bench.poll(sda=hdd(rows=[attribute(1, 0, value=first, threshold=6, failed=failed)]))
    bare = hdd(rows=[attribute(1, 0, value=6, threshold=None)])
    assert level_of(bench, 10 * DAY, times=3, sda=bare) == "critical"


def test_a_failed_self_test_stands_until_a_later_long_test_passes(bench):
    old_pass, failure = (2, 0, 50), (2, 0x79, 100)
    bench.poll(sda=with_tests(hdd(), failure, old_pass))
    for log in ([(1, 0, 100 + n) for n in range(21, 0, -1)], [], [old_pass]):
        assert level_of(bench, 20 * DAY, sda=with_tests(hdd(), *log)) == "warning"
    assert level_of(bench, sda=with_tests(hdd(), (2, 0, 900))) == "ok"
    assert bench.severities() == [WARNING, INFO]


@pytest.mark.parametrize("jump", [-19000, -3, 4000])
def test_a_clock_jump_changes_no_level_and_loses_no_history(bench, jump):
    for day in range(12):
        before = bench.one(DAY, sda=hdd(counts={5: 8 * day, 187: day, 199: day}))
    said = bench.said()
    for after in (jump * DAY, 600, 600, -jump * DAY, 600):
        assert bench.one(after, powered=600).verdict == before.verdict
    assert bench.said() == said
    assert bench.ctl("export").count("\n") > 12


def test_days_stored_under_a_wrong_date_move_back_when_the_clock_does(bench):
    bench.poll(DAY, times=2, sda=hdd())
    bench.poll(4000 * DAY, powered=DAY)
    bench.poll(DAY)
    bench.poll(-3998 * DAY, powered=DAY)
    bench.poll(DAY)
    dates = [row[:10] for row in bench.ctl("export").splitlines()[1:]]
    assert dates == [f"2024-01-0{day}" for day in (2, 3, 5, 6, 7)]


def test_a_changed_setting_or_model_judges_the_stored_evidence_afresh(bench):
    bench.poll(sda=hdd(counts={197: 1600, 198: 1600}, temperature={"current": 70}))
    bench.poll(DAY, sda=hdd())
    bench.asleep.add("sda")
    bench.reload("drives: [{serial: Z1, ignore: [197, 198, 194]}]")
    assert level_of(bench) == "ok"
    bench.reload("")
    assert level_of(bench) == "critical"
    model = json.loads(shipped_model().to_json())
    model["policies"]["balanced"]["critical"] = 99
    (bench.folder / "lenient.json").write_text(json.dumps(model))
    bench.reload("model: lenient.json")
    assert level_of(bench) == "warning"


def test_a_reload_or_an_ack_leaves_other_drives_alone_and_reads_no_history(bench, monkeypatch):
    bench.restart("health_levels: true")
    bench.poll(DAY, times=3, sda=hdd("A1", DYING), sdb=hdd("B1", {5: 1}))
    bench.poll(sda=hdd("A1"))
    roster, judged = bench.service.monitor.roster, []
    before = roster["TESTDISK-4T_A1"]
    monkeypatch.setattr("smartwatchd.history.store.Store.each_day", None)
    monkeypatch.setattr("smartwatchd.tracking.judging.assess", lambda *a, **k: judged.append(a))
    bench.ctl("ack", "B1")
    bench.service.monitor.take_requests()
    bench.reload()
    assert (roster["TESTDISK-4T_A1"], judged) == (before, [])
    assert roster["TESTDISK-4T_B1"].ack


def test_switching_on_health_levels_gives_what_they_would_have_been_all_along(bench):
    def live(config):
        bench.restart(config)
        for day in range(40):
            bench.poll(DAY, sda=hdd(config[-2:], {197: 8 * max(0, day - 30)}))

    live("health_levels: yes")
    along = bench.service.monitor.roster["TESTDISK-4T_es"]
    live("health_levels: no")
    bench.reload("health_levels: yes")
    late = bench.service.monitor.roster["TESTDISK-4T_no"]
    assert late.verdict.health_level == along.verdict.health_level < 6
    assert late.memory == along.memory


def test_growth_is_noticed_on_the_first_day(bench):
    bench.poll(sda=hdd(counts={199: 5}))
    assert "from 5 to 60" in bench.one(sda=hdd(counts={199: 60})).reasons[0]
    assert bench.severities() == [NOTICE]


def test_a_spike_is_told_with_its_peak_and_kept_in_the_ring(bench):
    bench.poll(DAY, times=2, sda=hdd())
    bench.poll(sda=hdd(counts={197: 1600}))
    drive = bench.one(times=2, sda=hdd())
    assert drive.reasons[0] == "pending sectors rose from 0 to 1,600 and fell back to 0 in a day"
    bench.poll(DAY)
    assert "▁█▁" in bench.ctl("show", "Z1")


def test_config_can_ignore_an_attribute_for_a_model(bench):
    bench.restart("drives: [{model: 'TESTDISK*', ignore: [197, offline_uncorrectable]}]")
    counts = {197: 900, 198: 900}
    drives = bench.poll(sda=hdd(counts=counts), sdb=hdd("B1", counts, model="OTHER"))
    assert {name: str(d.level) for name, d in drives.items()} == {
        "TESTDISK-4T_Z1": "ok",
        "OTHER_B1": "critical",
    }


def test_a_restart_judges_afresh_with_the_model_of_the_day(bench):
    bench.poll(sda=hdd(counts={5: 1}))
    bench.asleep.add("sda")
    model = json.loads(shipped_model().to_json())
    model["policies"]["balanced"]["warning"] = 0.01
    (bench.folder / "strict.json").write_text(json.dumps(model))
    bench.restart("model: strict.json")
    assert level_of(bench) == "warning"


def test_a_sign_is_held_beside_other_findings_and_sends_no_reminders(bench):
    bench.restart("")
    bench.poll(sda=hdd(counts={5: 1}, temperature={"current": 70}))
    drive = bench.one(DAY, times=3, sda=hdd(counts={5: 1}))
    assert ([finding.key for finding in drive.findings][-1], bench.severities()) == (
        "heat",
        [NOTICE],
    )


def test_the_health_level_does_not_depend_on_how_often_a_drive_is_polled(bench):
    bench.restart("health_levels: true")
    bench.now += HOUR
    for day in range(8):
        bench.asleep.clear()
        bench.poll(DAY - 120, **{name: hdd(name, {197: 8 * day}) for name in ("A1", "B1")})
        bench.asleep.add("A1")
        bench.poll(60, times=2)
    one, other = bench.service.monitor.roster
    assert (one.memory, one.verdict) == (other.memory, other.verdict)


def test_switching_on_health_levels_changes_no_evidence(bench):
    bench.poll(sda=hdd())
    before = bench.one(sda=hdd(counts={5: 8})).drive_state
    bench.reload("health_levels: true")
    assert bench.service.monitor.roster[before.id].evidence == before.evidence


def test_a_sas_disk_that_drops_one_of_its_error_pages_does_not_recover(bench):
    def with_write_errors(count):
        report = sas()
        report["scsi_error_counter_log"]["write"] = {"total_uncorrected_errors": count}
        return report

    for count in (0, 20, 100, 400):
        before = bench.one(DAY, sda=with_write_errors(count))
    drive = bench.one(DAY, times=60, sda=sas())
    assert (drive.level, drive.blind) == (before.level, True)


def test_a_sas_disk_that_never_gave_its_counts_is_not_ok(bench):
    drive = bench.one(sda=lacking(sas(), "scsi_grown_defect_list", "scsi_error_counter_log"))
    assert drive.reasons == ["it answers, but without its health log"]
