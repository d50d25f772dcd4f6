"""Plain tables and colours. Text is never read as markup, so a drive cannot style it."""

import json
import os
import sys
from collections.abc import Iterable, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

_COLOURS = {"ok": "green", "watch": "cyan", "warning": "bold yellow", "critical": "bold red"}
_PIPE_WIDTH = 1000  # in a pipe, a row stays on one line
_GAP, _ROOM_TO_WRAP = 2, 20


def console() -> Console:
    """Colour on a terminal only."""
    terminal = sys.stdout.isatty()
    width = None if terminal or os.environ.get("COLUMNS", "").isdecimal() else _PIPE_WIDTH
    return Console(markup=False, highlight=False, emoji=False, force_terminal=terminal, width=width)


def coloured(level: str) -> Text:
    return Text(level, _COLOURS.get(level, "magenta"))


def percent(share: float | None, digits: int = 1) -> str:
    return "-" if share is None or share != share else f"{share:.{digits}%}"


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> None:
    """A header that starts with `>` aligns its column to the right.

    The last column wraps. If that is not enough, the rows run over, as a cut id would mislead.
    """
    rows = list(rows)
    table = Table(box=None, pad_edge=False, show_header=any(h.strip(">") for h in headers))
    for index, header in enumerate(headers):
        right, last = header.startswith(">"), index == len(headers) - 1
        justify = "right" if right else "left"
        table.add_column(header.lstrip(">"), justify=justify, no_wrap=not last, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*row)
    out = console()
    if _least_width([[header.lstrip(">") for header in headers], *rows]) > out.width:
        out.width = _PIPE_WIDTH
    with out.capture() as captured:
        out.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def _least_width(rows: Sequence[Sequence[str | Text]]) -> int:
    *whole, last = ([str(cell) for cell in column] for column in zip(*rows, strict=True))
    longest_word = max(map(cell_len, " ".join(last).split()), default=0)
    fixed = sum(max(map(cell_len, column)) + _GAP for column in whole)
    return fixed + min(longest_word, _ROOM_TO_WRAP)


def print_wrapped(text: str, indent: str = "", hanging: str | None = None) -> None:
    """Words stay whole, so that a path or an id can be copied."""
    lines, width = [indent], console().width
    for word in text.split():
        if not lines[-1].strip():
            lines[-1] += word
        elif cell_len(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append((indent if hanging is None else hanging) + word)
    print("\n".join(lines))


def print_heading(title: str) -> None:
    console().print(Text(f"\n{title}", "bold"), soft_wrap=True)


def print_section(title: str, lines: Sequence[str]) -> None:
    if lines:
        print_heading(title)
        for line in lines:
            print_wrapped(line, "  ", "    ")


def print_json(data: object) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))
