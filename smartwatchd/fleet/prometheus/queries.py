"""Ask for one value a day per series, in pieces that stay within the server's limits."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.detect.series import Floats, Ints
from smartwatchd.fleet.prometheus.client import Prometheus, TooLargeError

DAY = 86400
_DAYS_AT_ONCE = 30  # far below the 11,000 points that Prometheus allows a series
_HOSTS_AT_ONCE = 100


class Answer(NamedTuple):
    """One series, or a stretch of it. A day is the 24 hours up to this time of day."""

    labels: dict[str, str]
    days: Ints
    values: Floats

    @property
    def drive(self) -> tuple[str, str]:
        return self.labels.get("instance", ""), self.labels.get("drive", "")


@dataclass(frozen=True)
class Queries:
    """In an expression, HOSTS stands for the matcher that picks a piece's hosts."""

    server: Prometheus
    hosts: Sequence[str]
    now: int

    def daily(self, expression: str, days: int) -> Iterator[Answer]:
        """With one day, that is the expression's value now."""
        times = range(self.now - (days - 1) * DAY, self.now + 1, DAY)
        for host in range(0, len(self.hosts), _HOSTS_AT_ONCE):
            hosts = self.hosts[host : host + _HOSTS_AT_ONCE]
            for day in range(0, days, _DAYS_AT_ONCE):
                yield from self._piece(expression, hosts, times[day : day + _DAYS_AT_ONCE])

    def _piece(self, expression: str, hosts: Sequence[str], times: range) -> Iterator[Answer]:
        query = expression.replace("HOSTS", host_matcher(hosts))
        try:
            found = self.server.query(query, times[0], times[-1], DAY)
        except TooLargeError as error:
            for half in _halves(hosts, times, error):
                yield from self._piece(expression, *half)
            return
        for series in found:
            stamps, values = np.array(series["values"], dtype=float).T
            yield Answer(series["metric"], (stamps // DAY).astype(np.int64), values)


def host_matcher(hosts: Sequence[str]) -> str:
    """Escaped once for the pattern and once for the string, so that a name is only a name."""
    pattern = "|".join(re.sub(r"[\\.+*?()|\[\]{}^$]", r"\\\g<0>", host) for host in hosts)
    return f"instance=~{json.dumps(pattern, ensure_ascii=False)}"


def _halves(
    hosts: Sequence[str], times: range, error: TooLargeError
) -> list[tuple[Sequence[str], range]]:
    if middle := len(times) // 2:
        return [(hosts, times[:middle]), (hosts, times[middle:])]
    if middle := len(hosts) // 2:
        return [(hosts[:middle], times), (hosts[middle:], times)]
    raise SmartwatchError(
        f"{error}, even for one host and one day; raise its --query.max-samples or --query.timeout"
    ) from error
