"""A simulated host of any size, with ids and bays as long as real ones."""

from smartwatchd.host.place import Place
from tests.support.bench import DAY
from tests.support.reports import DYING, hdd, nvme


def fill_shelves(bench, count, days=3):
    """From five drives up, one is failing, one is missing and one has a bad cable."""
    names = [f"sd{chr(97 + n // 26)}{chr(97 + n % 26)}" for n in range(count)]
    for number, name in enumerate(names):
        bay = f"enclosure 0x500304800{number // 24}a1b2bf Slot {number % 24:02}"
        bench.kernel.places[name] = Place(bay, (f"zfs:tank{number // 24}",))
    for day in range(days):
        disks = {
            name: hdd(f"WD-WCC7K{number:07}", model="WDC WD40EFRX-68N32N0")
            | {"temperature": {"current": 30 + (number * 7 + day * day) % 5}}
            for number, name in enumerate(names)
        }
        if count >= 5:
            disks[names[0]], disks["nvme0"] = None, nvme("S4EWNX0R123456K", percentage_used=31)
        if count >= 5 and day == days - 1:
            disks[names[-1]] = hdd(f"WD-WCC7K{count - 1:07}", DYING, model="WDC WD40EFRX-68N32N0")
            disks[names[2]] = hdd("WD-WCC7K0000002", {199: 9}, model="WDC WD40EFRX-68N32N0")
            disks[names[count // 3]] = None
        bench.poll(DAY, **disks)
