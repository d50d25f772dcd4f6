"""Walk untrusted JSON: anything absent or of the wrong type reads as unknown."""

from smartwatchd.common.text import printable

_LARGEST = 1 << 128  # NVMe counters are the widest that smartctl prints


class Node:
    __slots__ = ("value",)

    def __init__(self, value: object) -> None:
        self.value = value

    def __getitem__(self, key: str) -> "Node":
        return Node(self.value.get(key) if isinstance(self.value, dict) else None)

    def __bool__(self) -> bool:
        return self.value is not None

    def items(self) -> list[tuple[str, "Node"]]:
        if not isinstance(self.value, dict):
            return []
        return [(printable(key), Node(value)) for key, value in self.value.items()]

    def each(self) -> list["Node"]:
        return [Node(item) for item in self.value[:512]] if isinstance(self.value, list) else []

    def integer(self, low: int = 0, high: int = _LARGEST) -> int | None:
        """A whole number within bounds. Values outside them are spurious."""
        value = self.value
        if isinstance(value, float):
            value = int(value) if value.is_integer() else None
        elif isinstance(value, str):  # some converters quote every number
            value = int(value) if value.isdecimal() and len(value) < 40 else None
        return value if type(value) is int and low <= value <= high else None

    def flag(self) -> bool | None:
        return self.value if isinstance(self.value, bool) else None

    def text(self) -> str:
        return printable(self.value) if isinstance(self.value, str) else ""
