"""Read a YAML file into dataclasses whose fields name their readers, and report every error."""

import dataclasses
import re
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import yaml

from smartwatchd.common.errors import SmartwatchError
from smartwatchd.common.text import NOT_UNICODE, closest, decode, is_garbled, is_unicode, printable
from smartwatchd.config.values import Secret

T = TypeVar("T")

_MAX_BYTES = 1 << 20
_MOST_NODES = 200_000  # aliases can make a small file expand without end
_NO_ACCESS = "; run this as root, or join the group smartwatchd, which must be able to read it"
_UNSET: Any = object()
_MAY_BE_SECRET = re.compile("[:@/$]")


def read_small_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        hint = _NO_ACCESS if isinstance(error, PermissionError) else ""
        raise SmartwatchError(f"{path}: cannot read the config: {error.strerror}{hint}") from error
    if len(data) > _MAX_BYTES:
        raise SmartwatchError(f"{path}: larger than 1 MiB, so not a config file")
    return data


def parse(kind: type[T], data: bytes, path: Path) -> tuple[T, list[str]]:
    """What could be read, and the problems with the rest."""
    reader = _Reader(path, unicode=is_unicode(data))
    try:
        # Only nodes are built: YAML's own typing would read the serial 0012 as ten.
        root = yaml.compose(decode(data).expandtabs(2), yaml.BaseLoader)
        value = _UNSET if root is None else reader.value(kind, root, "")
    except (yaml.YAMLError, RecursionError) as error:
        raise SmartwatchError(f"{path}: not valid YAML: {_without_text(error)}") from None
    return kind() if value is _UNSET else value, reader.problems


def _without_text(error: Exception) -> str:
    """PyYAML quotes the line, which may hold a secret."""
    if isinstance(error, RecursionError):
        return "it is nested too deeply, or includes itself"
    if not isinstance(error, yaml.MarkedYAMLError):
        return " ".join(str(error).replace('in "<unicode string>",', "at").split())
    parts = ((error.context, error.context_mark), (error.problem, error.problem_mark))
    return "; ".join(
        f"{text} at line {mark.line + 1}, column {mark.column + 1}" if mark else text
        for text, mark in parts
        if text
    )


class _Reader:
    """A reader is a function of text, a `Secret`, a dataclass, or a list or dict holding one."""

    def __init__(self, path: Path, *, unicode: bool) -> None:
        self.path, self._unicode = path, unicode
        self.problems: list[str] = []
        self._nodes = 0

    def _problem(self, node: yaml.Node, key: str, text: str) -> Any:
        self.problems.append(f"{self.path}:{node.start_mark.line + 1}: {key or 'config'}: {text}")
        return _UNSET

    def _count_node(self) -> None:
        self._nodes += 1
        if self._nodes > _MOST_NODES:
            raise SmartwatchError(f"{self.path}: expands to over {_MOST_NODES:,} values")

    def value(self, reader: Any, node: yaml.Node, key: str) -> Any:
        self._count_node()
        if isinstance(node, yaml.ScalarNode) and node.value.strip() in ("", "~", "null"):
            return _UNSET
        if isinstance(reader, list):
            items = node.value if isinstance(node, yaml.SequenceNode) else [node]
            values = (self.value(reader[0], item, f"{key}[{n}]") for n, item in enumerate(items))
            return tuple(value for value in values if value is not _UNSET)
        if isinstance(reader, dict):
            return self._mapping(reader[str], node, key)
        if isinstance(reader, type) and dataclasses.is_dataclass(reader):
            return self._section(reader, node, key)
        if not isinstance(node, yaml.ScalarNode):
            return self._problem(node, key, "expected a single value")
        return self._scalar(reader, node, key)

    def _scalar(self, reader: Any, node: yaml.ScalarNode, key: str) -> Any:
        text, secret = node.value.strip(), isinstance(reader, Secret)
        if not self._unicode and is_garbled(text):
            return self._problem(node, key, NOT_UNICODE)
        try:
            if not (secret or text.isprintable()):
                raise ValueError("must be one line of printable text")
            value = reader.read(text) if secret else reader(text)
        except ValueError as error:
            quoted = "" if secret or "@" in text or "://" in text else f", not {node.value[:60]!r}"
            return self._problem(node, key, f"{error}{quoted}")
        return self.path.absolute().parent / value if isinstance(value, Path) else value

    def _pairs(
        self, node: yaml.MappingNode, key: str
    ) -> Iterator[tuple[str, yaml.Node, yaml.Node]]:
        """Its own keys, and then those of each `<<:` that it has not had yet."""
        seen: set[str] = set()
        merged: list[yaml.Node] = []
        for name_node, item in node.value:
            self._count_node()
            name = name_node.value if isinstance(name_node.value, str) else "?"
            if name == "<<":
                merged += item.value if isinstance(item, yaml.SequenceNode) else [item]
            elif name in seen:
                self._problem(name_node, _inner(key, name), "set twice")
            else:
                seen.add(name)
                yield name, name_node, item
        for other in merged:
            if not isinstance(other, yaml.MappingNode):
                self._problem(other, _inner(key, "<<"), "expected an alias of a mapping")
                continue
            for pair in self._pairs(other, key):
                if pair[0] not in seen:
                    seen.add(pair[0])
                    yield pair

    def _mapping(self, reader: Any, node: yaml.Node, key: str) -> Any:
        if not isinstance(node, yaml.MappingNode):
            return self._problem(node, key, "expected lines of `name: value`")
        values = {}
        for name, name_node, item in self._pairs(node, key):
            known = len(self.problems)
            if (value := self.value(reader, item, _inner(key, name))) is not _UNSET:
                values[name] = value
            elif len(self.problems) == known:
                self._problem(name_node, _inner(key, name), "has no value")
        return values

    def _section(self, kind: Any, node: yaml.Node, key: str) -> Any:
        hints = typing.get_type_hints(kind, include_extras=True)
        if not isinstance(node, yaml.MappingNode):
            return self._problem(node, key, f"expected keys such as {', '.join(list(hints)[:3])}")
        values = {}
        for name, name_node, item in self._pairs(node, key):
            if name in hints:
                readers = hints[name].__metadata__  # with two, the last is for a list
                reader = readers[-1] if isinstance(item, yaml.SequenceNode) else readers[0]
                values[name] = self.value(reader, item, _inner(key, name))
            elif key or not name.startswith("x-"):  # those only hold anchors
                hint = _suggestion(name, list(hints))
                self._problem(name_node, _inner(key, name), f"unknown key; {hint}")
        return kind(**{name: value for name, value in values.items() if value is not _UNSET})


def _inner(key: str, name: str) -> str:
    """A slip in the YAML can turn a secret into a key."""
    shown = "(hidden)" if _MAY_BE_SECRET.search(name) else printable(name, 60)
    return f"{key}.{shown}" if key else shown


def _suggestion(name: str, known: list[str]) -> str:
    close = closest(name[:60].lower(), known)
    return f"did you mean {close}?" if close else f"the keys here are {', '.join(known)}"
