import itertools
import random
from collections import Counter
from datetime import date
from types import SimpleNamespace

import pytest

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.ctl.fleet_display import print_steps, steps
from smartwatchd.detect.levels import Level
from smartwatchd.fleet.places import Place, read_layout
from smartwatchd.fleet.plan import make_plan
from smartwatchd.fleet.swaps import separate
from tests.support.recordings import life, write_csv


def disk(array, size=4, host="h", **more):
    return Place(host, arrays=tuple(array.split()), capacity=size, **more)


def moves(**places):
    """Names that start with w are suspects, the worst first."""
    suspects = [name for name in places if name.startswith("w")]
    return separate(suspects, [name for name in places if name not in suspects], places)


def test_arrays_of_one_name_on_two_hosts_are_two_arrays():
    assert moves(w1=disk("md0"), w2=disk("md0", host="other"), a=disk("md1")) == {}


def test_a_swap_on_the_same_host_is_preferred():
    found = moves(w1=disk("A"), w2=disk("A"), far=disk("B", host="x"), near=disk("C"))
    assert list(found.values()) == ["near"]


@pytest.mark.parametrize(
    "other",
    [disk("B", 2), disk("B", 8), disk("B", None), disk("B", kind="ssd"), disk("B", protocol="sas")],
)
def test_where_nothing_fits_the_worse_drive_is_replaced(other):
    assert moves(w1=disk("A"), w2=disk("A"), a=other) == {"w1": None}


def test_a_larger_disk_fits_where_its_array_does_not_use_all_of_it():
    found = moves(
        w1=disk("A"), w2=disk("A"), big=disk("B", 8), w3=disk("C"), b=disk("B", 4, protocol="sas")
    )
    assert list(found.values()) == ["big"]


def test_a_lone_suspect_moves_when_that_saves_buying_a_disk():
    """Only B takes A's small disks, and its own suspect is large enough for C."""
    found = moves(w1=disk("A"), w2=disk("A"), w3=disk("B", 8), b=disk("B"), c=disk("C", 8))
    assert (found["w3"], sorted(found.values())) == ("c", ["b", "c"])


def is_allowed(found, places):
    """The rules, written out apart from the solver."""

    def needed(place):
        members = [p.capacity for p in places.values() if place.arrays[0] in p.arrays]
        return min(members) if len(place.arrays) == 1 else place.capacity

    swaps = [(places[a], places[b]) for a, b in found.items() if b]
    ends = [found.get(name, name) for name in places if name.startswith("w")]
    held = Counter(array for end in ends if end for array in places[end].arrays)
    fit = all(a.capacity >= needed(b) and b.capacity >= needed(a) for a, b in swaps)
    return fit and max(held.values(), default=0) <= 1


def cost(found):
    return list(found.values()).count(None), len(found)


@pytest.mark.parametrize("seed", range(40))
def test_no_plan_has_fewer_replacements_or_then_fewer_swaps(seed):
    pick = random.Random(seed).choice
    suspects, sound = ["w1", "w2", "w3", "w4"], ["a", "b", "c", "d", "e"]
    places = {s: disk(pick(["A", "A", "B", "A B"]), pick([4, 8])) for s in suspects}
    places |= {s: disk(pick(["B", "C", "D", "C D"]), pick([4, 4, 8])) for s in sound}
    plans = (
        {name: end for name, end in zip(suspects, ends, strict=True) if end != "stay"}
        for ends in itertools.product(["stay", None, *sound], repeat=len(suspects))
    )
    found = moves(**places)
    assert is_allowed(found, places)
    assert cost(found) == min(cost(plan) for plan in plans if is_allowed(plan, places))


def test_recorded_drives_are_planned_from_a_layout(fleet, tmp_path):
    rows = [row for n in range(4997) for row in life(f"ok{n}", [(0, 0, 0)] * 2)]
    rows += life("dying", [(0, 0, 0), (900, 40, 300)])
    rows += life("w1", [(9, 0, 0)] * 2) + life("w2", [(2, 0, 0)] * 2)
    arrays = {"dying": "md0", "w1": "md1", "w2": "md1", "ok1": "md1", "ok2": "md0"}
    layout = [(serial, "nas", array, f"{serial}-bay", 4000) for serial, array in arrays.items()]
    columns = ("serial_number", "host", "array", "bay", "capacity_bytes")
    data = write_csv(tmp_path / "d.csv", rows)
    said = fleet("plan", data, "--layout", write_csv(tmp_path / "l.csv", layout, columns))
    lines = [line.strip() for line in said.splitlines() if line[3:4] == "."]
    assert lines[0] == "1. replace dying (nas, bay dying-bay, md0)"
    assert lines[1:] in [
        [f"2. swap {w} (nas, bay {w}-bay, md1) with ok2 (nas, bay ok2-bay, md0)"]
        for w in ("w1", "w2")
    ]
    assert "give --layout FILE" in fleet("plan", data)


def printed_plan(capsys, places, levels):
    day = SimpleNamespace(day=date(2024, 1, 2), drives=[], limits=[])
    print_steps(steps(make_plan(day, places, levels), places))
    return [line.strip() for line in capsys.readouterr().out.splitlines()]


def test_a_plan_names_each_drive_and_calls_no_device_a_bay(capsys):
    places = {
        "DYING": disk("md0", device="/dev/sdb", name="top left"),
        "STAYS": disk("md1", device="/dev/sdc", bay="4"),
    }
    assert printed_plan(capsys, places, {"DYING": Level.CRITICAL, "STAYS": Level.WARNING})[1:] == [
        "1. replace DYING (h, top left, /dev/sdb, md0)",
        "level critical",
        "Warning drives that can stay, as the only one in their array: 1",
        "STAYS (h, bay 4, /dev/sdc, md1)",
    ]


def test_a_warning_drive_in_no_array_is_named_and_is_not_nothing_to_do(capsys):
    assert printed_plan(capsys, {"ALONE": disk("")}, {"ALONE": Level.WARNING}) == [
        "2024-01-02: no step is planned",
        "note: Warning drives in no known array, for which nothing is planned: ALONE",
    ]


def test_a_layout_may_come_from_a_spreadsheet(tmp_path):
    path = tmp_path / "layout.csv"
    path.write_text("Host;Serial_Number;array\r\nh;a;md0\r\n;;\r\nh;a;md1\r\nh;b\r\n", "utf-16")
    assert read_layout(path) == {"a": Place("h", arrays=("md0", "md1")), "b": Place("h")}


@pytest.mark.parametrize(
    "text",
    [
        "Our drives\n\nserial_number,host,capacity_bytes\na,h,4000787030016\n",
        "sep=;\nSerial Number;Host;Capacity (bytes)\na;h;4.000.787.030.016\n",
        'serialNumber, host, capacityBytes\na, h, "4,000,787,030,016"\n',
        "serial_number|host|capacity_bytes\nserial_number|host|capacity_bytes\na|h|4000787030016.0",
    ],
)
def test_a_layout_may_have_a_title_and_other_spellings(tmp_path, text):
    (tmp_path / "layout.csv").write_text(text)
    assert read_layout(tmp_path / "layout.csv") == {"a": Place("h", capacity=4000787030016)}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no header with serial_number and host"),
        ("serial_number,host,array,Array\na,h,md0,md1", "two columns named array"),
        ("Racks\n\nserial_number,host\na,h\nb,", "line 5: each row needs"),
        ("serial_number,host,capacity_bytes\na,h,4,000,000", "line 2: it has more values"),
        ("serial_number,host,capacity_bytes\na,h,4.00079E+12", "a spreadsheet has rounded"),
        ("serial_number,host,capacity_bytes\na,h,3.6", "not a whole number"),
        ("serial_number,host\na,", "line 2: each row needs"),
        ("serial_number,host,capacity_bytes\na,h,4TB", "line 2: capacity_bytes is '4TB'"),
        ("serial_number,host\na,h\na,other", "line 3: 'a' is described differently"),
    ],
)
def test_a_bad_layout_names_its_line(tmp_path, text, cause):
    (tmp_path / "layout.csv").write_text(text)
    with pytest.raises(SmartwatchError, match=cause):
        read_layout(tmp_path / "layout.csv")
