from tests.support.commands import wait_for
from tests.support.receivers import HANG
from tests.support.reports import hdd


def beat(bench):
    bench.poll(sda=hdd())
    bench.service.monitor.heartbeat.wait(60)


def test_each_round_beats_and_a_failure_shows_until_it_ends(bench, web_server):
    bench.reload(f"heartbeat_url: http://{web_server.address}/ping?id=1")
    beat(bench)
    web_server.answer = 503
    beat(bench)
    assert "HTTP 503" in bench.service.monitor.heartbeat.problem
    web_server.answer = 200
    beat(bench)
    assert bench.service.monitor.heartbeat.problem is None
    assert [one.path for one in web_server.accepted] == ["/ping?id=1"] * 2


def test_there_is_no_beat_until_the_round_is_complete(host, web_server):
    host.configure(heartbeat_url=f"http://{web_server.address}", poll_interval="1h")
    host.plug("/dev/sda", hdd())
    host.plug("/dev/sdb", hdd("SLOW"), delay=3)
    host.start()
    wait_for(lambda: web_server.accepted)
    assert host.metric("smartwatch_drive_state", state="read") == [1, 1]


def test_a_single_round_waits_for_its_beat(host, web_server):
    host.configure(heartbeat_url=f"http://{web_server.address}")
    host.plug("/dev/sda", hdd())
    host.once()
    assert len(web_server.accepted) == 1


def test_a_server_that_hangs_delays_no_poll(host, web_server):
    web_server.answer = HANG
    host.configure(heartbeat_url=f"http://{web_server.address}")
    host.plug("/dev/sda", hdd())
    host.start()
    wait_for(lambda: web_server.tries)
    host.wait_polls("/dev/sda")
    assert web_server.tries == 1
    web_server.closing.set()
