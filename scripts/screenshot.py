"""Take the README's picture of the demo's front page. Needs Chromium."""

import sys
import tempfile
from pathlib import Path

from tests.support.browser import chromium
from tests.support.commands import wait_for
from tests.support.host import Host
from tests.support.web import ask


def main(target: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, Host(Path(folder)) as host, chromium() as browser:
        host.start("--demo")
        wait_for(lambda: "Replace drive" in ask(host.listen).body, 120)
        page = browser.new_page(viewport={"width": 1240, "height": 600}, device_scale_factor=1.5)
        page.goto(f"http://{host.listen}/")
        page.screenshot(path=target, full_page=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
