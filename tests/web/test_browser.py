"""The pages in a real browser."""

import pytest

from smartwatchd.web.server import Response, Server, tcp_socket
from tests.support.bench import DAY
from tests.support.browser import CHROMIUM, chromium
from tests.support.commands import ROOT
from tests.support.reports import DEAD, DYING, attribute, hdd, with_tests
from tests.support.shelves import fill_shelves

AXE = ROOT / ".venv/axe.min.js"
HOSTILE = "\"'><img src=x onerror=alert(1)></title><script>alert(2)</script>{{7*7}}"

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Debian's chromium package")


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    """A script's error, a dialogue or anything that the policy blocks fails the test."""
    context, complaints = browser.new_context(), []
    tab = context.new_page()
    tab.on("pageerror", lambda error: complaints.append(error))
    tab.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    tab.on("console", lambda line: "Security" in line.text and complaints.append(line.text))
    tab.clock.install()
    yield tab
    context.close()
    assert complaints == []


def test_by_keyboard_from_the_front_page_to_the_command(bench, site, page):
    bench.poll(DAY, times=4, sda=hdd(), sdb=hdd("B1"))
    bench.poll(sdb=hdd("B1", DYING))
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.goto(site.url)
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    page.get_by_role("heading", name="B1: critical").wait_for()
    page.wait_for_load_state()
    for key in ("Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    page.get_by_role("button", name="Copied").wait_for()
    copied = page.evaluate("navigator.clipboard.readText()")
    assert copied == "smartwatchctl retire TESTDISK-4T_B1 --failed"
    for span in ("Day", "Whole life", "Month"):
        page.get_by_role("link", name=span).click()
        page.locator("[aria-current]", has_text=span).wait_for()
        assert page.get_by_role("img", name="pending sectors").count() == 1
    page.get_by_role("link", name="All drives").click()
    page.get_by_role("heading", name="Replace drive B1 now").wait_for()


def test_it_refreshes_itself_and_says_when_it_cannot(bench, site, page):
    bench.poll(sda=hdd())
    page.goto(site.url)
    page.focus("#drive-TESTDISK-4T_Z1")
    bench.poll(sda=hdd(counts=DYING))
    page.clock.fast_forward(34_000)
    page.get_by_role("heading", name="Replace drive Z1 now").wait_for()
    assert page.evaluate("document.activeElement.id") == "drive-TESTDISK-4T_Z1"
    page.route("**/*", lambda route: route.fulfill(status=502, body="<h1>Bad gateway</h1>"))
    page.clock.fast_forward(34_000)
    page.get_by_text("This page is out of date").wait_for()
    page.unroute("**/*")
    page.clock.fast_forward(4_000)
    page.get_by_text("This page is out of date").wait_for(state="hidden")
    site.close()
    page.clock.fast_forward(34_000)
    page.get_by_text("This page is out of date").wait_for()
    assert page.title().startswith("Out of date")


def test_it_works_behind_a_proxy_that_strips_its_sub_path(bench, site, page):
    def forward(request):
        if not request.path.startswith("/nas/smart/"):
            return Response(b"", status=404)
        answer = site(request.path.removeprefix("/nas/smart"))
        return Response(answer.body.encode(), answer.headers["Content-Type"], answer.status)

    bench.poll(sda=hdd())
    proxy, answers = Server(tcp_socket("127.0.0.1:0"), forward), []
    page.on("response", lambda response: answers.append(response.status))
    page.goto(f"http://127.0.0.1:{proxy.port}/nas/smart/")
    for link in ("Z1", "All drives", "JSON"):
        page.get_by_role("link", name=link).click()
        page.wait_for_load_state()
    proxy.close()
    assert (set(answers), len(answers) > 8) == ({200}, True)


def test_text_from_drives_and_people_stays_text(bench, site, page):
    bench.reload(
        f"drives: [{{model: '*', name: {HOSTILE!r}, array: {HOSTILE!r}}}]".replace("\\'", "''")
    )
    error = {"error_number": 1, "error_description": HOSTILE}
    report = hdd(HOSTILE, DYING, model=HOSTILE, rows=[attribute(9, 1, HOSTILE, name=HOSTILE)])
    log = {"ata_smart_error_log": {"summary": {"count": 1, "table": [error]}}}
    (name,) = bench.poll(sda=report | log | {"firmware_version": HOSTILE})
    bench.ctl("ack", name, "--comment", HOSTILE)
    bench.poll()
    for path, least in (("/", 4), (f"/drives/{name}", 10)):
        page.goto(site.url + path)
        assert page.inner_text("main").count(HOSTILE) >= least
        assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)
    assert "<" not in site(f"/api/v1/drives/{name}").body


@pytest.mark.skipif(not AXE.exists(), reason="needs axe-core, which `make test` fetches with npm")
@pytest.mark.parametrize(("scheme", "width"), [("light", 1280), ("dark", 360)])
def test_axe_finds_nothing_and_nothing_is_wider_than_the_screen(bench, site, page, scheme, width):
    fill_shelves(bench, 10)
    bench.poll(
        sdx=DEAD, sdy=with_tests(hdd(counts={5: 900}), (2, 0x79, 19000), (1, 0, 5)), sdz=hdd("OLD1")
    )
    bench.ctl("retire", "OLD1")
    bench.poll(sdz=None)
    page.emulate_media(color_scheme=scheme)
    page.set_viewport_size({"width": width, "height": 800})
    page.clock.resume()
    for path in ("/", "/drives/TESTDISK-4T_Z1", "/drives/TESTNVME_S4EWNX0R123456K", "/drives/none"):
        page.goto(site.url + path)
        page.evaluate(AXE.read_text())
        found = page.evaluate("axe.run()")["violations"]
        assert [(v["id"], v["nodes"][0]["html"]) for v in found] == [], path
        assert page.evaluate("document.documentElement.scrollWidth") <= width
