"""The ``paper-repro`` command. Its subcommands parse options and call the library."""

import io
import signal
import sys
from typing import Any

import click

from paper_repro.cli import analyse, exchange, improve, study
from paper_repro.support.errors import InputError


class _Program(click.Group):
    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            context.exit(2)
        except KeyboardInterrupt:
            click.echo("\nInterrupted. Earlier results are untouched.", err=True)
            context.exit(130)


@click.group(
    cls=_Program,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(package_name="paper-repro")
def program() -> None:
    """Drive and timetable a metro line for least electricity.

    LINE is a line folder; where it is left out, the bundled reconstruction of Beijing
    Metro Line 5.
    """


for command in (
    *analyse.COMMANDS,
    *improve.COMMANDS,
    *exchange.COMMANDS,
    *study.COMMANDS,
):
    program.add_command(command)


def main() -> None:
    signal.signal(
        signal.SIGTERM, signal.default_int_handler
    )  # clean up as after Ctrl-C
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    program(prog_name="paper-repro")
