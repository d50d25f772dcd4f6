"""Write the two man pages into a folder, from the commands' own help."""

import sys
from collections.abc import Iterator
from pathlib import Path

import click

from smartwatchd import __version__
from smartwatchd.ctl.main import cli
from smartwatchd.daemon.arguments import parser

_ENDING = """.SH FILES
.TP
/etc/smartwatchd/config.yaml
The config, with every key explained.
.TP
/var/lib/smartwatchd
The history.
.SH SEE ALSO
{other}(8), smartctl(8), and the manual in /usr/share/doc/smartwatchd.
"""


def _escaped(text: str) -> str:
    return "\\&" + text.replace("\\", "\\e").replace("-", "\\-")


def _as_printed(help_text: str) -> str:
    return "\n".join([".nf", *map(_escaped, help_text.splitlines()), ".fi"])


def _sections(command: click.Command, parent: click.Context | None, name: str) -> Iterator[str]:
    context = click.Context(command, parent, name, terminal_width=70, max_content_width=70)
    yield f'.SH "{context.command_path.upper() if parent else "DESCRIPTION"}"'
    yield _as_printed(command.get_help(context))
    if isinstance(command, click.Group):
        for inner_name, inner in command.commands.items():
            yield from _sections(inner, context, inner_name)


def _write(folder: Path, name: str, purpose: str, sections: list[str], other: str) -> None:
    head = f'.TH {name.upper()} 8 "" "smartwatchd {__version__}"\n.SH NAME\n{name} \\- {purpose}'
    text = "\n".join([head, *sections, _ENDING.format(other=other)])
    (folder / f"{name}.8").write_text(text, encoding="utf-8")


def main(folder: Path) -> None:
    daemon = [".SH DESCRIPTION", _as_printed(parser().format_help())]
    _write(folder, "smartwatchd", "say which drive to replace, and why", daemon, "smartwatchctl")
    control = list(_sections(cli, None, "smartwatchctl"))
    _write(folder, "smartwatchctl", "look at the drives that are watched", control, "smartwatchd")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
