"""Read the config file into a `Config`, and report all that is wrong with it at once."""

import dataclasses
import difflib
import os
import typing
from pathlib import Path
from typing import Any

import yaml

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import decode
from smartwatchd.config.settings import Config

DEFAULT_PATH = Path("/etc/smartwatchd/config.yaml")
_MAX_BYTES = 1 << 20
_MOST_NODES = 200_000  # aliases can make a small file expand without end
_UNSET: Any = object()


def config_path(given: Path | None) -> Path | None:
    """The file named, or the one in $SMARTWATCHD_CONFIG, or the default if it exists."""
    if named := given or os.environ.get("SMARTWATCHD_CONFIG"):
        return Path(named)
    return DEFAULT_PATH if os.path.lexists(DEFAULT_PATH) else None


def load_config(path: Path | None) -> Config:
    if path is None:
        return Config()
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise SmartwatchError(f"{path}: cannot read the config: {error.strerror}") from error
    if len(data) > _MAX_BYTES:
        raise SmartwatchError(f"{path}: larger than 1 MiB, so not a config file")
    return parse_config(decode(data), path)


def parse_config(text: str, path: Path) -> Config:
    # Only nodes are built: YAML's own typing would read the serial 0012 as ten and 02:00 as 120.
    try:
        root = yaml.compose(text.expandtabs(2), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        said = " ".join(str(error).replace('in "<unicode string>",', "at").split())
        raise SmartwatchError(f"{path}: not valid YAML: {said}") from error
    reader = _Reader(path)
    config = _UNSET if root is None else reader.value(Config, root, "")
    config = Config() if config is _UNSET else config
    if problems := reader.problems + [f"{path}: {problem}" for problem in _conflicts(config)]:
        raise SmartwatchError("\n".join(problems))
    return config


def _conflicts(config: Config) -> list[str]:
    problems = []
    if config.metrics.tls_key and not config.metrics.tls_certificate:
        problems.append("metrics.tls_key: needs metrics.tls_certificate")
    if config.hook.addresses and not config.hook.command:
        problems.append("hook.addresses: needs hook.command, such as /usr/bin/mail")
    for index, entry in enumerate(config.drives):
        if not (entry.device or entry.serial or entry.model):
            problems.append(f"drives[{index}]: needs a device, serial or model to choose drives by")
        elif entry.type and not entry.device:
            problems.append(f"drives[{index}].type: needs a device")
    return problems


class _Reader:
    """A reader is a function of text, a dataclass for a mapping, or a list holding either."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.problems: list[str] = []
        self._nodes = 0

    def _problem(self, node: yaml.Node, key: str, text: str) -> Any:
        self.problems.append(f"{self.path}:{node.start_mark.line + 1}: {key or 'config'}: {text}")
        return _UNSET

    def value(self, reader: Any, node: yaml.Node, key: str) -> Any:
        self._nodes += 1
        if self._nodes > _MOST_NODES:
            raise SmartwatchError(f"{self.path}: expands to over {_MOST_NODES:,} values")
        if isinstance(node, yaml.ScalarNode) and node.value.strip() in ("", "~", "null"):
            return _UNSET
        if isinstance(reader, list):
            items = node.value if isinstance(node, yaml.SequenceNode) else [node]
            values = (self.value(reader[0], item, f"{key}[{n}]") for n, item in enumerate(items))
            return tuple(value for value in values if value is not _UNSET)
        if dataclasses.is_dataclass(reader):
            return self._section(reader, node, key)
        return self._scalar(reader, node, key)

    def _scalar(self, reader: Any, node: yaml.Node, key: str) -> Any:
        if not isinstance(node, yaml.ScalarNode):
            return self._problem(node, key, "expected a single value")
        try:
            if not node.value.strip().isprintable():
                raise ValueError("must be one line of printable text")
            value = reader(node.value.strip())
        except ValueError as error:
            return self._problem(node, key, f"{error}, not {node.value[:60]!r}")
        return self.path.absolute().parent / value if isinstance(value, Path) else value

    def _section(self, kind: Any, node: yaml.Node, key: str) -> Any:
        hints = typing.get_type_hints(kind, include_extras=True)
        if not isinstance(node, yaml.MappingNode):
            return self._problem(node, key, f"expected keys such as {', '.join(list(hints)[:3])}")
        values = {}
        for name_node, item in node.value:
            name = name_node.value[:60] if isinstance(name_node.value, str) else "?"
            inner = f"{key}.{name}".lstrip(".")
            if name not in hints:
                self._problem(name_node, inner, f"unknown key; {_suggestion(name, list(hints))}")
            elif name in values:
                self._problem(name_node, inner, "set twice")
            else:
                readers = hints[name].__metadata__  # with two, the last is for a list
                reader = readers[-1] if isinstance(item, yaml.SequenceNode) else readers[0]
                values[name] = self.value(reader, item, inner)
        return kind(**{name: value for name, value in values.items() if value is not _UNSET})


def _suggestion(name: str, known: list[str]) -> str:
    close = difflib.get_close_matches(name.lower(), known, n=1)
    return f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"
