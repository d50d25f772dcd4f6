"""Read what `smartctl --scan` printed."""

import re

from smartwatchd.common.text import printable
from smartwatchd.drives.address import Address
from smartwatchd.drives.node import Node


class ScanError(Exception):
    """smartctl could not list the drives."""


def parse_scan_json(document: Node) -> list[Address]:
    if (document["smartctl"]["exit_status"].integer() or 0) & 1:
        said = "; ".join(m["string"].text() for m in document["smartctl"]["messages"].each())
        raise ScanError(f"smartctl --scan failed: {said}")
    listed = document["devices"].value
    devices = map(Node, listed if isinstance(listed, list) else [])
    return _distinct([Address(d["name"].text(), d["type"].text()) for d in devices])


def parse_scan_text(text: str) -> list[Address]:
    found = re.findall(r"^([^\s#]+) -d (\S+)", text, re.M)
    if not found and re.search(r"^[^\s#]", text, re.M):
        raise ScanError(f"smartctl --scan printed no list of drives: {printable(text, 80)!r}")
    return _distinct([Address(printable(name), printable(kind)) for name, kind in found])


def _distinct(addresses: list[Address]) -> list[Address]:
    return list({str(address): address for address in addresses if address.name}.values())
