import pytest

from tests.support.kernel import FakeKernel
from tests.support.reports import hdd


@pytest.fixture
def kernel(bench):
    """Four healthy disks, sda to sdd, with the serials A to D."""
    made = FakeKernel(bench.folder)
    made.disks("sda", "sdb", "sdc", "sdd")
    bench.poll(**{f"sd{letter}": hdd(f"{letter.upper()}1") for letter in "abcd"})
    return made


@pytest.fixture
def blamed(bench):
    """Polls, and gives the topics and level of each drive that is not ok, by its letter."""

    def poll(*arguments, **options):
        drives = bench.poll(*arguments, **options).values()
        return {
            (d.drive_state.serial or d.id)[0]: " ".join(
                [str(d.level), *sorted({f.topic for f in d.findings})]
            )
            for d in drives
            if d.findings
        }

    return poll
