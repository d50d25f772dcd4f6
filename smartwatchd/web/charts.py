"""The geometry of the charts. The templates turn it into SVG."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from smartwatchd.common.dates import when
from smartwatchd.common.quantiles import lower_median
from smartwatchd.tracking.clocks import DAY, HOUR
from smartwatchd.view.trends import RISK_30D, TEMPERATURE, Trend

WIDTH, HEIGHT = 360, 150
LEFT, RIGHT, TOP, BOTTOM = 50, 352, 10, 126
SPARK_WIDTH, SPARK_HEIGHT = 84, 26
_MOST_POINTS = 100
_GAP_STEPS = 3.5

Point = tuple[float, float]


class Tick(NamedTuple):
    at: float
    text: str


class Hint(NamedTuple):
    """A strip that names its value when it is pointed at."""

    left: float
    width: float
    text: str


class Chart(NamedTuple):
    title: str
    description: str
    line: str
    area: str
    end: Point
    levels: list[Tick]
    dates: list[Tick]
    hints: list[Hint]


def chart(trend: Trend, start: float, end: float) -> Chart:
    points = _thinned(trend, (end - start) / _MOST_POINTS)
    low, high = _axis(trend)

    def place(point: Point) -> Point:
        x = LEFT + (point[0] - start) / (end - start) * (RIGHT - LEFT)
        return round(x, 1), round(BOTTOM - (point[1] - low) / (high - low) * (BOTTOM - TOP), 1)

    runs = [list(map(place, run)) for run in _runs(points)]
    lines = [_path(run, stepped=trend.is_counter) for run in runs]
    areas = (f"{line}V{BOTTOM}H{run[0][0]}z" for line, run in zip(lines, runs, strict=True))
    levels = [low, (low + high) / 2, high]
    return Chart(
        trend.title,
        _description(trend),
        "".join(lines),
        "" if trend.key == TEMPERATURE else "".join(areas),  # its axis does not start at zero
        runs[-1][-1],
        [Tick(place((start, level))[1], _short(trend, level)) for level in levels],
        _dates(start, end),
        _hints(trend, points, [x for run in runs for x, _ in run], end - start),
    )


def _thinned(trend: Trend, step: float) -> list[Point]:
    """The highest point of each step, so that no spike is lost, and both ends."""
    points = list(zip(trend.times, trend.values, strict=True))
    if len(points) <= _MOST_POINTS:
        return points
    steps = itertools.groupby(points, key=lambda point: point[0] // step)
    peaks = (max(group, key=lambda point: point[1]) for _, group in steps)
    return sorted({points[0], *peaks, points[-1]})


def _runs(points: Sequence[Point]) -> list[list[Point]]:
    """A time without readings is a gap in the line."""
    steps = [later[0] - earlier[0] for earlier, later in itertools.pairwise(points)]
    visible = (points[-1][0] - points[0][0]) / _MOST_POINTS
    longest = _GAP_STEPS * max(lower_median(steps or [0]), visible)
    runs = [[points[0]]]
    for step, point in zip(steps, points[1:], strict=True):
        if step > longest:
            runs.append([])
        runs[-1].append(point)
    return runs


def _path(run: Sequence[Point], *, stepped: bool) -> str:
    """It starts with a stroke of no length, which draws a lone point as a dot."""
    moves = (f"H{x}V{y}" if stepped else f"L{x} {y}" for x, y in run[1:])
    return f"M{run[0][0]} {run[0][1]}h0{''.join(moves)}"


def _axis(trend: Trend) -> Point:
    lowest, highest = min(trend.values), max(trend.values)
    if trend.key == TEMPERATURE:
        low = 5 * math.floor((lowest - 1) / 5)
        return low, low + 10 * math.ceil((highest + 1 - low) / 10)
    highest = max(highest, trend.least_reach)
    unit = 10.0 ** math.floor(math.log10(highest))
    top = next(step * unit for step in (1, 2, 4, 6, 8, 10, 20) if step * unit >= highest)
    return 0, top


def _short(trend: Trend, value: float) -> str:
    if trend.key == RISK_30D:
        return f"{100 * value:g}%"
    if value >= 1e9:
        return f"{value:.0e}"
    if value >= 1e6:
        return f"{value / 1e6:g}M"
    return f"{value / 1e3:g}k" if value >= 1e4 else trend.spelled(value)


def _dates(start: float, end: float) -> list[Tick]:
    length = end - start
    layout = "%b %Y" if length > 300 * DAY else "%-d %b" if length > 3 * DAY else "%H:%M"
    if 12 * HOUR < length <= 3 * DAY:
        layout = "%a %H:%M"
    shares = (0, 0.5, 1)
    return [Tick(LEFT + s * (RIGHT - LEFT), when(start + s * length, layout)) for s in shares]


def _hints(trend: Trend, points: Sequence[Point], xs: Sequence[float], length: float) -> list[Hint]:
    edges = [LEFT, *(round((a + b) / 2, 1) for a, b in itertools.pairwise(xs)), RIGHT]
    layout = "%Y-%m-%d" if length > 3 * DAY else "%Y-%m-%d %H:%M"
    return [
        Hint(left, round(right - left, 1), f"{when(time, layout)}: {trend.spelled(value)}")
        for (left, right), (time, value) in zip(itertools.pairwise(edges), points, strict=True)
    ]


def _description(trend: Trend) -> str:
    first, last, highest = map(
        trend.spelled, (trend.values[0], trend.values[-1], max(trend.values))
    )
    since, until = when(trend.times[0]), when(trend.times[-1])
    return f"{trend.title}: {first} at {since}, {last} at {until}, at most {highest}"


def sparkline(values: Sequence[float], *, floor: float, least_reach: float) -> str:
    """Evenly spaced, with the latest at the right edge."""
    reach = max(max(values) - floor, least_reach)
    step = (SPARK_WIDTH - 6) / max(len(values) - 1, 1)
    points = [
        (
            round(SPARK_WIDTH - 3 - step * (len(values) - 1 - index), 1),
            round(SPARK_HEIGHT - 3 - (value - floor) / reach * (SPARK_HEIGHT - 6), 1),
        )
        for index, value in enumerate(values)
    ]
    return _path(points, stepped=False)
