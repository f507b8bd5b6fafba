"""The ``paper-repro`` command. Its subcommands parse options and call the library."""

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
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:
            where = f" {error.filename}:" if error.filename else ""
            fault = f"Error:{where} {error.strerror or error}."
            remedy = "Free some space, or choose another place."
            click.echo(f"{fault} {remedy} Earlier results are untouched.", err=True)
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


for module in (analyse, improve, exchange, study):
    for command in module.COMMANDS:
        program.add_command(command)
