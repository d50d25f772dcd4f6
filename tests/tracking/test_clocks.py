import pytest
from hypothesis import given
from hypothesis import strategies as st

from smartwatchd.detect.model import LOOKBACK_ROWS
from smartwatchd.tracking.clocks import PoweredClock, RingCalendar
from smartwatchd.tracking.evidence import Evidence
from tests.support.bench import DAY, HOUR, parsed
from tests.support.reports import hdd


def powered_hours(*steps, dated=False):
    """Each step is the hours that the wall clock moved, and those that the drive counted."""
    clock = PoweredClock(0, 0, 100)
    for wall, counted in steps:
        hours = None if counted is None else (clock.hours or 0) + counted
        clock = clock.after(clock.wall + wall * HOUR, hours, dated=dated)
    return clock.seconds / HOUR


@pytest.mark.parametrize(
    ("steps", "hours"),
    [
        ([(24, 24)], 24),
        ([(1.5, 1), (1.5, 2)] * 4, 12),
        ([(900, 5)], 6),
        ([(24, 1)] * 10, 11),  # the benefit of the doubt is given once
        ([(24, 1), (24, 25), (24, 0)], 27),
        ([(2, 2), (24, 0)], 3),
        ([(1, 0), (1, 1), (1, 0), (1, 0)], 4),
        ([(48, 0)], 24),
        ([(49, 0)], 1),
        ([(0, 5)], 0),
        ([(-99, 5)], 4),
        ([(-99, 0), (-99, None)], 0),
        ([(-99, 900)], 24),
        ([(900, None)], 24),
        ([(900, -50), (900, 900)], 48),
    ],
)
def test_powered_time(steps, hours):
    assert powered_hours(*steps) == hours


def test_stored_samples_go_by_their_dates_unless_their_hours_run():
    assert powered_hours((900, None), (900, 0), dated=True) == 1800
    assert powered_hours((900, 5), dated=True) == 6


@pytest.mark.parametrize(
    ("dates", "powered", "days"),
    [
        ([100.5, 101.1, 104], DAY, [100, 101, 104]),
        ([50.2, 50.9, 51.1, 51.2, 200], 0, [100, 100, 101, 101, 200]),
        ([900, 900.5, 100.5], 0, [900, 900, 100]),
        ([102, 101.5], 0, [102, 101]),
        ([102, 101.5], DAY, [102, 102]),  # the drive's hours backed that leap
        ([900, 99], 0, [900, 900]),
    ],
)
def test_the_rings_days(dates, powered, days):
    calendar = RingCalendar(100, 100.1 * DAY)
    assert [(calendar := calendar.after(date * DAY, powered)).day for date in dates] == days


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 40), st.integers(0, 2)), max_size=8))
def test_evidence_is_the_peaks_of_the_last_powered_days(stretches):
    readings = {count: parsed(hdd(counts={197: count})).outcome for count in range(3)}
    day, peaks, evidence = 10, {9: 0, 10: 1}, Evidence.first(10 * DAY, readings[0].sample)
    evidence = evidence.after(10 * DAY, readings[1].sample)
    for step, repeats, count in stretches:
        for _ in range(repeats):
            day += step
            peaks[day] = max(peaks.get(day, 0), count)
            evidence = evidence.after(day * DAY, readings[count].sample, dated=True).recent()
    series = evidence.series(readings[0], ())
    found = list(zip(series.step.tolist(), series.values["pending"].tolist(), strict=True))
    assert found == list(peaks.items())[-LOOKBACK_ROWS:]
    assert len(evidence.runs) <= 2 + 2 * len(stretches) or any(step > 1 for step, _, _ in stretches)
