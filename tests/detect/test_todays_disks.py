"""Current hard disks: their base rates, their makers' signs, and what is normal for them."""

import csv
import json

import pytest

from smartwatchd.detect.model import shipped_model
from smartwatchd.detect.norms import shipped_norms
from tests.support.bench import DAY
from tests.support.commands import ctl
from tests.support.reports import DYING, attribute, hdd, nvme, sas, ssd

HGST, TOSHIBA, WDC = "HGST HUH721212ALN604", "TOSHIBA MG07ACA14TA", "WDC  WUH722222ALE6L4"
SLOW = attribute(2, 0, name="Throughput_Performance", value=80)


def checked(report):
    done = ctl("check", "--json", "-", stdin=json.dumps(report).encode(), expect=None)
    return json.loads(done.stdout)["drives"][0]


def test_a_model_falls_back_to_its_maker_and_then_to_the_current_fleet():
    risk = shipped_model().risk
    own, maker, fleet, old = risk.base_risks([WDC, "WDC WUH999999ALE6L4", "X1", "ST4000DM000-1F"])
    assert own == risk.current.families["WUH722222ALE6L4"] < 0.005 / 12  # its rate, all told
    assert (maker, fleet) == (risk.current.makers["WDC"], risk.current.base_risk)
    assert old == risk.families["ST4000DM000"].base_risk


def test_the_same_damage_is_less_deadly_on_a_current_disk_but_has_the_same_level():
    old, new = (checked(hdd(counts=DYING, model=model)) for model in ("ST4000DM000", "X1"))
    assert old["level"] == new["level"] == "critical"
    assert new["risk_30d"] < old["risk_30d"] / 2


@pytest.mark.parametrize(("model", "quoted"), [("ST4000DM000", True), (WDC, False)])
def test_the_first_event_ratio_is_quoted_only_where_it_was_measured(bench, model, quoted):
    bench.poll(sda=hdd(model=model))
    drive = bench.one(DAY, sda=hdd(counts={197: 1}, model=model))
    ratio = shipped_model().watch_ratios["balanced"]["pending"]
    assert 40 < ratio < 55
    assert (f"days {ratio:.0f} times as likely" in drive.reasons[-1]) == quoted


@pytest.mark.parametrize(
    ("report", "level"),
    [
        (hdd(counts={1: 3, 197: 1}, model=HGST), "warning"),
        (hdd(counts={1: 3, 197: 1}, model=WDC), "warning"),
        (hdd(counts={1: 3}, model=HGST), "ok"),
        (hdd(counts={1: 90_000_000, 197: 1}, model="ST12000NM0008"), "watch"),
        (hdd(rows=[attribute(22, 99, name="Helium_Level", value=99)], model=HGST), "warning"),
        (hdd(rows=[SLOW], model=TOSHIBA), "warning"),
        (hdd(rows=[SLOW | {"value": 0}], model=TOSHIBA), "ok"),
        (hdd(rows=[SLOW], model="TOSHIBA DT01ACA300"), "ok"),
        (hdd(rows=[SLOW], model=HGST), "ok"),
    ],
)
def test_a_sign_counts_on_its_own_makers_disks(bench, report, level):
    assert str(bench.one(sda=report).level) == level


def test_a_sign_is_held_and_the_risk_owns_up_to_leaving_it_out(bench):
    bench.poll(sda=hdd(rows=[SLOW], model=TOSHIBA))
    assert "not its other trouble" in bench.ctl("show", "Z1")
    assert ">0.0" in bench.ctl("status")
    well = hdd(rows=[SLOW | {"value": 100}], model=TOSHIBA)
    assert str(bench.one(DAY, times=13, sda=well).level) == "warning"
    assert str(bench.one(DAY, times=2).level) == "ok"


def test_a_count_is_set_beside_its_model_in_service(bench):
    drive = bench.one(sda=hdd(counts={5: 24}, model="ST4000NM0035-1V4107")).to_json()
    drives, some, ten, *_ = shipped_norms().counts["hdd model ST4000NM0035"]["reallocated"]
    (norm,) = drive["norms"]
    assert (norm["among"], norm["drives"], norm["as_many"]) == ("model", drives, 10)
    assert (norm["share_with_any"], norm["share_with_as_many"]) == (some / drives, ten / drives)
    assert f"of the {drives:,} drives of this model" in bench.ctl("show", "Z1")


@pytest.mark.parametrize(
    ("report", "counts", "rate"),
    [
        (hdd(counts={5: 1}, model=TOSHIBA), ["maker"], "model"),
        (hdd(counts={5: 1}, model="ST99000NM0001"), ["maker"], "maker"),
        (hdd(counts={5: 1}, model="X1"), [], None),
        (ssd(counts={199: 5000}, model_name="KINGSTON X1"), ["maker"], None),
        (ssd(counts={199: 5000}, model_name="KINGSTON X1", in_smartctl_database=False), [], None),
        (sas(defects=1, model_name="SEAGATE ST4000NM0035"), [], None),
        (nvme(media_errors=1) | {"model_name": "Samsung SSD 999"}, ["maker"], None),
    ],
)
def test_norms_fall_back_to_the_maker_and_then_say_nothing(report, counts, rate):
    drive = checked(report)
    assert [norm["among"] for norm in drive["norms"]] == counts
    assert (drive["failure_rate"] or {}).get("among") == rate


def test_check_prints_them():
    said = ctl("check", "-", stdin=json.dumps(hdd(counts={5: 1}, model=TOSHIBA)).encode()).stdout
    assert "in the survey have any" in said
    assert "of drives of this model fail a year" in said


def slow(value):
    return hdd(rows=[SLOW | {"value": value}], model=TOSHIBA)


def test_a_sign_that_gets_worse_is_news_and_ends_an_ack(bench):
    bench.poll(sda=slow(98))
    bench.ctl("ack", "Z1")
    assert bench.one(sda=slow(97)).headline == "acked"
    bench.news()
    assert bench.one(sda=slow(55)).headline == "warning"
    assert "is down to 55" in bench.news()[-1][1]


def test_replay_holds_a_sign_for_as_long_as_the_daemon(bench):
    levels = [str(bench.one(DAY, sda=slow(value)).level) for value in (80, *[100] * 16)]
    export, verdicts = bench.folder / "export.csv", bench.folder / "verdicts.csv"
    bench.ctl("export", "--out", str(export))
    ctl("replay", export, "--out", verdicts)
    with verdicts.open() as file:
        assert [row["level"] for row in csv.DictReader(file)] == levels


def test_a_trained_model_quotes_no_ratio_for_a_family_that_it_never_saw(bench):
    plain = json.loads(shipped_model().to_json())
    plain["risk"]["current"] = None
    (bench.folder / "own.json").write_text(json.dumps(plain))
    bench.restart("model: own.json")
    bench.poll(sda=hdd(model=WDC))
    assert "times as likely" not in bench.one(DAY, sda=hdd(counts={197: 1}, model=WDC)).reasons[-1]
