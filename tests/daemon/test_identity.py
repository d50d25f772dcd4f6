import pytest

from tests.support.reports import BLIND, DENIED, DYING, NO_SMART, hdd, lacking, sas

A, B = "TESTDISK-4T_A1", "TESTDISK-4T_B1"


def where(drives):
    return {name: (drive.address.name, str(drive.state)) for name, drive in drives.items()}


@pytest.mark.parametrize("restart", [False, True])
def test_history_follows_drives_that_swap_names(bench, restart):
    bench.poll(sda=hdd("A1"), sdb=hdd("B1", {197: 8}))
    if restart:
        bench.restart()
    drives = bench.poll(sda=hdd("B1", {197: 8}), sdb=hdd("A1"))
    assert where(drives) == {A: ("/dev/sdb", "read"), B: ("/dev/sda", "read")}
    assert len(bench.said()) == 1


def test_a_replaced_drive_is_missing_and_keeps_its_level(bench):
    bench.poll(sda=hdd("A1", DYING))
    drives = bench.poll(sda=hdd("B1"))
    assert [(str(drives[n].state), str(drives[n].level)) for n in (A, B)] == [
        ("missing", "critical"),
        ("read", "ok"),
    ]


def test_two_paths_are_one_drive_and_the_spare_takes_over(bench):
    main = bench.one(sda=hdd("A1"), sdb=hdd("A1")).address.name
    bench.requests.clear()
    for _ in range(5):
        bench.poll()
    assert {request.address.name for request in bench.requests} == {main}
    drive = bench.one(**{main[-3:]: DENIED})
    assert (drive.state, drive.address.name != main, bench.said()) == ("read", True, [])
    assert f"its other path {main} fails" in drive.reasons[0]


def test_the_halves_of_a_dual_actuator_disk_count_once(bench):
    assert len(bench.poll(sda=sas(logical_unit_id="0x1"), sdb=sas(logical_unit_id="0x2"))) == 1


def test_twins_with_one_serial_stay_apart_through_a_swap_and_a_restart(bench):
    young, old = hdd("A1", hours=100), hdd("A1", {5: 8}, hours=30000)
    first = {name: d.sample.power_on_hours for name, d in bench.poll(sda=young, sdb=old).items()}
    assert sorted(first.values()) == [100, 30000]
    for swapped in ({"sda": old, "sdb": young}, {"sda": young, "sdb": old}):
        drives = bench.poll(**swapped)
        assert {name: d.sample.power_on_hours for name, d in drives.items()} == first
        assert {str(d.state) for d in drives.values()} == {"read"}
        bench.restart()


@pytest.mark.parametrize("serial", [None, "", "000000000000", "152D00539000"])
def test_identical_drives_without_a_real_serial_are_two(bench, serial):
    before = where(bench.poll(sda=hdd(serial), sdb=hdd(serial)))
    bench.restart()
    assert len(before) == 2
    assert where(bench.poll()) == where(bench.poll()) == before


def test_one_wwn_does_not_merge_two_serials(bench):
    wwn = {"naa": 5, "oui": 0, "id": 1}
    assert len(bench.poll(sda=hdd("A1", wwn=wwn), sdb=hdd("B1", wwn=wwn))) == 2


def test_hours_going_back_are_a_reset_with_a_serial_and_another_drive_without(bench):
    bench.poll(sda=hdd("A1"), sdb=hdd(None))
    drives = bench.poll(sda=hdd("A1", hours=2), sdb=hdd(None, hours=2))
    assert sorted(str(drive.state) for drive in drives.values()) == ["missing", "read", "read"]
    assert drives[A].state == "read"


def test_a_drive_that_was_blind_from_the_start_recovers_under_its_real_name(bench):
    blind = bench.one(sda=BLIND)
    assert (blind.state, str(blind.level)) == ("unreadable", "unknown")
    assert bench.one(sda=hdd("A1")).id == A
    assert [severity for severity, _ in bench.said()] == [4, 6]


def test_a_device_without_smart_raises_nothing_even_when_it_leaves(bench):
    assert bench.poll(sda=NO_SMART, sdb=hdd("A1"))["VIRTUAL_V1"].state == "no_smart"
    assert (list(bench.poll(sda=None)), bench.said()) == ([A], [])


def test_a_drive_that_stops_giving_smart_data_is_unreadable(bench):
    bench.poll(sda=hdd("V1", model="VIRTUAL"))
    assert bench.one(sda=NO_SMART).state == "unreadable"


def test_config_names_and_excludes_drives(bench):
    bench.poll(sda=hdd("A1"), sdb=hdd("B1"), sdc=hdd("C1"), sdd=hdd("D1"))
    bench.restart(
        "exclude: ^sdd$\ndrives: [{serial: A1, name: top}, "
        "{serial: B1, exclude: true}, {device: /dev/sdc, exclude: true}]"
    )
    assert (bench.one().name, bench.said()) == ("top", [])


def test_a_learned_type_is_forgotten_when_it_stops_working(bench):
    for report in (hdd(), hdd(), DENIED, hdd()):
        bench.poll(sda=report)
    assert [request.type for request in bench.requests] == ["", "sat", "sat", ""]


def test_two_paths_read_a_moment_apart_are_one_drive(bench):
    bench.poll(sda=sas(defects=1500), sdb=sas(defects=1501))
    bench.restart()
    assert len(bench.poll(sda=sas(defects=1501))) == 1


def test_paths_that_share_a_world_wide_name_may_differ_by_any_growth(bench):
    named = {"logical_unit_id": "0x1"}
    assert bench.one(sda=sas(**named), sdb=sas(defects=4000, **named)).level >= 2


@pytest.mark.parametrize("restart", [False, True])
def test_two_paths_that_were_taken_for_twins_become_one_drive_again(bench, restart):
    assert len(bench.poll(sda=sas(defects=100), sdb=sas(defects=112))) == 2
    if restart:
        bench.restart()
    drive = bench.one(times=2, sda=sas(defects=112))
    assert (drive.id, len(drive.drive_state.where.paths)) == ("TEST_SAS600_A1", 2)
    bench.restart()
    assert len(bench.overview().drives) == 1


def test_of_two_that_seemed_one_drive_only_the_sick_one_is_named(bench):
    spare = bench.one(sda=hdd("A1"), sdb=hdd("A1")).drive_state.where.paths[1].location
    drives = bench.poll(times=31, **{spare[-3:]: hdd("A1", DYING)})
    assert sorted((d.address.name == spare, str(d.level)) for d in drives.values()) == [
        (False, "ok"),
        (True, "critical"),
    ]
    assert len(bench.said()) == 1


@pytest.mark.parametrize("bad", ["sda", "sdb"])
def test_one_path_that_gives_partial_answers_is_made_good_by_the_other(bench, bad):
    bench.poll(sda=hdd("A1"), sdb=hdd("A1"))
    for _ in range(4):
        drive = bench.one(**{bad: lacking(hdd("A1"), "ata_smart_attributes")})
        bench.restart()
    assert (drive.headline, bench.said()) == ("ok", [])


def test_an_address_that_a_second_path_has_left_does_not_hide_a_dead_disk(bench):
    bench.poll(sda=hdd("A1"), sdb=hdd("A1"))
    assert bench.poll(sdb=DENIED, sdc=hdd("A1"))["unknown_at_sdb"].blind


@pytest.mark.parametrize("field", ["serial_number", "model_name"])
def test_one_report_without_its_serial_or_model_changes_nothing(bench, field):
    bench.restart("drives: [{model: 'TESTDISK*', array: tank}]")
    bench.poll(sda=hdd("A1", DYING))
    drive = bench.one(sda=hdd("A1", DYING, **{field: None}))
    assert (drive.id, drive.arrays, len(bench.said())) == (A, ("tank",), 1)


@pytest.mark.parametrize("other", [sas(defects=900), sas(defects=8), sas(power_cycle_count=9)])
def test_twins_of_one_age_are_told_apart_by_their_counts(bench, other):
    drives = bench.poll(times=3, sda=sas(power_cycle_count=8), sdb=other)
    assert sorted(drive.address.name for drive in drives.values()) == ["/dev/sda", "/dev/sdb"]


def test_twins_that_differ_only_in_their_counts_keep_them_through_a_swap(bench):
    def counts(drives):
        return {name: drive.reading.counters["reallocated"] for name, drive in drives.items()}

    before = counts(bench.poll(sda=hdd("A1"), sdb=hdd("A1", {5: 90})))
    assert counts(bench.poll(sda=hdd("A1", {5: 90}), sdb=hdd("A1"))) == before


def test_a_drive_is_lost_only_when_its_last_path_is(bench):
    bench.poll(sda=hdd("A1"), sdb=hdd("A1"), sdc=hdd("A1"))
    assert (bench.one(sda=None).state, bench.one(sdb=DENIED).state) == ("read", "read")
    assert (bench.one(sdc=DENIED).state, bench.severities()) == ("unreadable", [4])


def test_a_second_path_that_appears_later_joins_an_idle_drive(bench):
    bench.sysfs("sda/stat", "1 0 800 0 1 0 900 0")
    bench.poll(times=2, sda=hdd("A1"))
    assert len(bench.one(times=3, sdb=hdd("A1")).drive_state.where.paths) == 2


def test_a_bug_set_off_by_one_report_blinds_us_to_that_drive_alone(bench, monkeypatch):
    def last_known(fresh, earlier):
        return 1 / 0 if fresh.serial == "A1" else fresh

    monkeypatch.setattr("smartwatchd.tracking.transition.last_known", last_known)
    drives = bench.poll(times=2, sda=hdd("A1"), sdb=hdd("B1"))
    assert (drives[B].state, "ZeroDivisionError" in drives[A].reasons[0]) == ("read", True)
