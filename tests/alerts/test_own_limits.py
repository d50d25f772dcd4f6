"""What smartd's -W and -M diminishing become."""

from tests.support.bench import DAY, HOUR
from tests.support.reports import DYING, hdd


def at(celsius, serial="Z1"):
    return hdd(serial, temperature={"current": celsius})


def test_a_drives_own_limits_take_the_place_of_those_for_all(bench):
    bench.reload(
        "temperature: {watch: 40, warning: 50}\n"
        "drives: [{serial: D, temperature: {watch: 60, warning: 65}}]"
    )
    drives = bench.poll(sda=at(39, "A"), sdb=at(40, "B"), sdc=at(50, "C"), sdd=at(59, "D"))
    assert [str(drive.level) for drive in drives.values()] == ["ok", "watch", "warning", "ok"]
    shown = bench.ctl("show", "C")
    assert "configured limit of 50 °C" in shown
    assert "replace" not in shown.lower()


def test_a_drive_that_hovers_at_its_limit_is_one_alert_and_is_a_note_a_day_after(bench):
    bench.reload("temperature: {warning: 50}")
    for celsius in (50, 49, 50, 48, 51, 49, 50):
        bench.poll(sda=at(celsius))
    assert len(bench.news()) == 1
    assert str(bench.one(DAY, times=2, sda=at(35)).level) == "watch"


def test_hot_drives_are_not_an_array_about_to_be_lost(bench):
    bench.reload("temperature: {warning: 50}\ndrives: [{model: '*', array: tank}]")
    bench.poll(sda=at(55, "A"), sdb=at(55, "B"))
    assert 'smartwatch_array_drives_at_risk{array="tank"} 0' in bench.metrics()


def test_reminders_diminish_through_a_restart_and_start_over_with_worse_news(bench):
    def hours_with_news(hours, **drives):
        return [h for h in range(hours) if bench.poll(HOUR, **drives) and bench.news()]

    bench.reload("reminder_interval: 1h\ndiminishing_reminders: true")
    assert hours_with_news(10, sda=hdd(counts=DYING)) == [0, 1, 3, 7]
    bench.restart()
    assert hours_with_news(90) == [5, 21, 53, 85]
    failing = hdd(counts=DYING, smart_status={"passed": False})
    assert hours_with_news(5, sda=failing) == [0, 1, 3]
