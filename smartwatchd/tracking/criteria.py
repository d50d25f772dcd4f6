"""What verdicts are made with."""

import zlib
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from smartwatchd.detect.model import Model
from smartwatchd.detect.recurrent import Network


@dataclass(frozen=True)
class Criteria:
    model: Model
    policy: str
    network: Network | None = None

    @cached_property
    def _network_digest(self) -> int:
        return zlib.crc32(repr(self.network).encode())

    def memory_basis(self, ignore: Collection[int]) -> str:
        return f"{self._network_digest:08x} {sorted(set(ignore))}"
