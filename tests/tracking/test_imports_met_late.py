"""An imported past joins its drive even if the drive first answers with its name alone."""

import pytest

from smartwatchd.admin.transfer.past import Past, store_pasts
from smartwatchd.drives.reading import NoReading, State
from smartwatchd.host.place import Place
from tests.support.bench import DAY, INFO, WARNING
from tests.support.desk import Desk, dead, outcome_of
from tests.support.reports import DYING, failure, hdd

NAME = "TESTDISK-4T_WD-1"


@pytest.mark.parametrize("serial", ["WD-1", "WD_1"])
@pytest.mark.parametrize("device", ["sda", "sdb"])
@pytest.mark.parametrize(
    "first", [dead("WD-1"), NoReading(State.ASLEEP, "asleep", "TESTDISK-4T", "WD-1")]
)
def test_its_imported_damage_counts_at_its_first_reading(serial, device, first):
    desk = Desk()
    desk.places["sda"] = Place(bay="1")
    desk.import_past("TESTDISK-4T", serial, [hdd(counts=DYING, hours=19976)])
    desk.round(sda=first)
    desk.round(**{device: hdd("WD-1")})
    assert [(d.id, desk.status(d.id).headline) for d in desk.roster] == [(NAME, "critical")]


@pytest.mark.parametrize("serial", ["WD-1", "WD_1"])
def test_it_is_one_row_with_all_its_days_and_its_recovery_is_announced(bench, serial):
    past = Past("TESTDISK-4T", serial)
    for ago in (3, 2, 1):
        past.add(bench.now - ago * DAY, outcome_of(hdd(hours=20000 - 24 * ago)).sample)
    list(store_pasts(bench.folder / "state", [past], bench.now, print))
    bench.poll(sda=failure(4, rotation_rate=7200, model_name="TESTDISK-4T", serial_number="WD-1"))
    bench.poll(sda=hdd("WD-1"))
    bench.restart()
    assert (bench.one().id, len(list(bench.service.monitor.roster))) == (NAME, 1)
    assert bench.ctl("export").count(",WD-1,") == 4
    assert bench.severities() == [WARNING, INFO]


def test_an_import_that_its_drive_has_missed_does_not_take_its_readings():
    desk = Desk()
    desk.round(sda=hdd("WD-1"))
    desk.import_past("TESTDISK-4T", "WD_1")
    assert desk.round(sda=hdd("WD-1", {5: 8})) == {NAME: "read"}
    assert desk.roster.journal.renamed == {}
