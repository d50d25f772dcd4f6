"""Walk untrusted JSON: anything absent or of the wrong type reads as unknown."""

import marshal
from typing import Any

from smartwatchd.common.text import printable

_LARGEST = 1 << 128  # NVMe counters are the widest that smartctl prints
_MOST_ITEMS = 512
_WITHOUT_REFERENCES = 2  # the version of marshal in which equal values give equal bytes


class Node:
    __slots__ = ("value",)

    def __init__(self, value: object) -> None:
        self.value = value

    def __getitem__(self, key: str) -> "Node":
        value = self.value
        return Node(value[key]) if isinstance(value, dict) and key in value else _ABSENT

    def __bool__(self) -> bool:
        return self.value is not None

    def items(self) -> list[tuple[str, "Node"]]:
        if not isinstance(self.value, dict):
            return []
        return [(printable(key), Node(value)) for key, value in self.value.items()]

    def each(self) -> list["Node"]:
        return [*map(Node, self._elements())]

    def where(self, key: str, value: int) -> list["Node"]:
        """The objects in this list that have that value."""
        return [Node(e) for e in self._elements() if isinstance(e, dict) and e.get(key) == value]

    def _elements(self) -> list[object]:
        return self.value[:_MOST_ITEMS] if isinstance(self.value, list) else []

    def frozen(self, *keys: str) -> bytes:
        """Those members, whatever they hold, as a key for a cache. `thawed` gives them back."""
        members: Any = self.value if isinstance(self.value, dict) else {}
        return marshal.dumps([*map(members.get, keys)], _WITHOUT_REFERENCES)

    def integer(self, low: int = 0, high: int = _LARGEST) -> int | None:
        """A whole number within bounds. Values outside them are spurious."""
        number = self.value if type(self.value) is int else _as_whole_number(self.value)
        return number if number is not None and low <= number <= high else None

    def flag(self) -> bool | None:
        return self.value if isinstance(self.value, bool) else None

    def text(self) -> str:
        return printable(self.value) if isinstance(self.value, str) else ""


_ABSENT = Node(None)


def _as_whole_number(value: object) -> int | None:
    """Some converters quote every number, or write it with a point."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, str) and value.isdecimal() and len(value) < 40:
        return int(value)
    return None


def thawed(frozen: bytes) -> list[Node]:
    return Node(marshal.loads(frozen)).each()
