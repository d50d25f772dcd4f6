"""Where a drive is plugged in."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """`serial` is the kernel's word on who is there. Behind a bridge it may be the bridge's own."""

    bay: str | None = None
    arrays: tuple[str, ...] = ()
    serial: str | None = None
