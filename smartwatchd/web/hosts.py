"""The names that we answer to. Under others, a foreign site could read us by DNS rebinding."""

import ipaddress
import re
import socket
from fnmatch import fnmatchcase
from urllib.parse import urlsplit

from smartwatchd.common.network import split_address
from smartwatchd.config.settings import Config

# Nobody on the internet can register a name under these.
_PRIVATE_DOMAINS = ("local", "lan", "home", "home.arpa", "internal", "localdomain")
_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::[0-9]{0,5})?")


def is_our_name(header: str, config: Config) -> bool:
    if not (found := _HOST_HEADER.fullmatch(header.strip().lower())):
        return False
    name = (found[1] or found[2]).rstrip(".")
    return _is_address(name) or any(fnmatchcase(name, known) for known in _names(config))


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


def _names(config: Config) -> list[str]:
    own = socket.gethostname().lower()
    short = own.partition(".")[0]
    names = ["localhost", own, short, *(f"{short}.{domain}" for domain in _PRIVATE_DOMAINS)]
    if config.metrics.listen:
        names.append(split_address(config.metrics.listen)[0].lower())
    if config.web.url:
        names.append(urlsplit(config.web.url).hostname or "")
    return [*filter(None, names), *config.web.hosts]
