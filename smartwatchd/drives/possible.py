"""Values that a drive can report but that cannot be true. They count as unknown."""

from collections.abc import Mapping

LARGEST_COUNT = (1 << 32) - (1 << 16)  # from here on, a 32-bit count has gone below zero
_LARGEST = {
    "critical_warning": 255,
    "available_spare": 100,
    "available_spare_threshold": 100,
    "percentage_used": 255,
    "data_units_read": 1 << 48,
    "data_units_written": 1 << 48,
    "num_err_log_entries": 1 << 48,
}
_MAX_HOURS = 50 * 8766


def is_possible(name: str, value: int) -> bool:
    """`name` is a counter's, or a field's of the NVMe or SCSI health logs."""
    return 0 <= value <= _LARGEST.get(name, LARGEST_COUNT)


def only_possible(values: Mapping[str, int]) -> dict[str, int]:
    return {name: value for name, value in values.items() if is_possible(name, value)}


def possible_hours(hours: int | None) -> int | None:
    return hours if hours is not None and 0 <= hours <= _MAX_HOURS else None


def possible_temperature(celsius: int | None) -> int | None:
    """Virtual volumes report 0, and some sensors report nonsense."""
    return celsius if celsius and -40 <= celsius <= 125 else None
