"""`smartwatchctl`."""

import os
import sys
from collections.abc import Sequence

import click
from click.shell_completion import get_completion_class

from smartwatchd import __version__
from smartwatchd.common.errors import SmartwatchError
from smartwatchd.ctl import (
    change_commands,
    fleet_commands,
    host_commands,
    lab_commands,
    study_commands,
    transfer_commands,
)
from smartwatchd.ctl.lab_options import FILE, missing_extra

# Every error exits as Nagios's "unknown": 1 and 2 would read as a verdict on a drive.
_ERROR = 3


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.option("--config", type=FILE, help="Default: /etc/smartwatchd/config.yaml.")
@click.option("--demo", is_flag=True, help="Look at the demo's simulated drives.")
@click.version_option(__version__, message="smartwatchctl %(version)s")
def cli(**_: object) -> None:
    """Look at this host's drives, and study recorded ones."""


@cli.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print a completion script for the shell."""
    if script := get_completion_class(shell):
        print(script(cli, {}, "smartwatchctl", "_SMARTWATCHCTL_COMPLETE").source())


def _hand_up(context: click.Context, option: click.Parameter, value: object) -> None:
    if value and option.name:
        context.find_root().params[option.name] = value


def _after_the_command_too(option: click.Option) -> click.Option:
    return click.Option(
        option.opts,
        type=option.type,
        is_flag=option.is_flag,
        help=option.help,
        expose_value=False,
        callback=_hand_up,
    )


_HOST_OPTIONS = [
    p for p in cli.params if isinstance(p, click.Option) and p.name in ("config", "demo")
]
for command in (*host_commands.COMMANDS, *change_commands.COMMANDS, *transfer_commands.COMMANDS):
    command.params += map(_after_the_command_too, _HOST_OPTIONS)
    cli.add_command(command)
for command in (*lab_commands.COMMANDS, *study_commands.COMMANDS):
    cli.add_command(command)
cli.add_command(fleet_commands.fleet)


def main(argv: Sequence[str] | None = None) -> int:
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        return int(cli.main(argv, "smartwatchctl", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
    except click.Abort:
        return 130
    except SmartwatchError as error:
        _complain(str(error))
    except ModuleNotFoundError as error:
        _complain(missing_extra(error) or str(error))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        _complain(f"{error.filename}: {cause}" if error.filename else cause)
    return _ERROR


def _complain(message: str) -> None:
    print("\n".join(f"smartwatchctl: {line}" for line in message.split("\n")), file=sys.stderr)
