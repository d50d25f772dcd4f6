from tests.support.bench import DAY
from tests.support.reports import hdd, ssd


def test_a_sleeping_disk_keeps_its_level_quietly_across_a_restart(bench):
    bench.poll(sda=hdd(counts={5: 8}))
    bench.asleep.add("sda")
    bench.restart()
    drive = bench.one(after=DAY)
    assert (drive.state, str(drive.level), drive.stale) == ("asleep", "watch", False)
    assert [(request.power_check, request.type) for request in bench.requests] == [
        ("standby", ""),
        ("standby", "sat"),
    ]
    assert len(bench.said()) == 1


def test_the_longest_silence_forces_a_read_even_of_a_disk_never_seen_awake(bench):
    bench.asleep.add("sda")
    assert bench.one(sda=hdd()).drive_state.serial is None
    assert bench.one(after=6 * DAY).state == "asleep"
    assert bench.one(after=DAY).drive_state.serial == "Z1"
    assert (bench.one().state, bench.said()) == ("asleep", [])


def test_flash_that_claims_standby_is_read_anyway(bench):
    bench.poll(sda=ssd())
    bench.asleep.add("sda")
    assert bench.one().state == "read"


def test_an_idle_disk_is_left_alone_long_enough_to_spin_down(bench):
    def reads(hours):
        bench.requests.clear()
        for _ in range(hours):
            assert not bench.one(after=3600).blind
        return len([request for request in bench.requests if not request.power_only])

    bench.sysfs("sda/stat", "1 0 800 0 1 0 900 0")
    bench.poll(sda=hdd())
    assert (reads(5), reads(1)) == (0, 1)
    bench.sysfs("sda/stat", "2 0 808 0 1 0 900 0")
    assert reads(3) == 1


def test_a_disk_that_the_kernel_suspended_is_not_touched(bench):
    bench.sysfs("sda/device/power/runtime_status", "suspended\n")
    assert (bench.one(sda=hdd()).state, bench.requests) == ("asleep", [])
