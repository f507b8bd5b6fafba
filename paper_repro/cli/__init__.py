"""The ``paper-repro`` command. Its subcommands parse options and call the library."""

from typing import Any

import click

from paper_repro.support.errors import InputError
from paper_repro.support.storage import beyond

HOMES = {
    "cli.line": "check drive evaluate optimise new",
    "cli.study": "run compare",
    "operations.commands": "retime equipment",
    "operations.studies.commands": "ensemble interval",
    "formats.commands": "observed",
}
COMMANDS = {name: f"{home}:{name}" for home in HOMES for name in HOMES[home].split()}
IMPORTS = {
    name: f"formats.commands:from_{name}" for name in ("gtfs", "ttobench", "workbook")
}
EXPORTS = {"stop-times": "cli.line:to_stop_times"}
EXPORTS |= {name: f"formats.commands:to_{name}" for name in ("gtfs", "workbook")}
EXPORTS |= {
    name: f"operations.commands:to_{name}"
    for name in ("advice", "changes", "policy", "profiles")
}


class _Lazy(click.Group):
    """A group whose commands are loaded when they are used."""

    def __init__(self, *arguments: Any, homes: dict[str, str], **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.homes = homes

    def list_commands(self, context: click.Context) -> list[str]:
        return sorted([*self.commands, *self.homes])

    def get_command(self, context: click.Context, name: str) -> click.Command | None:
        if name in self.homes:
            return beyond(self.homes[name])
        return self.commands.get(name)


class _Program(_Lazy):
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
    homes=COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(package_name="paper-repro")
def program() -> None:
    """Drive and timetable a metro line for least electricity.

    LINE is a line folder; where it is left out, the bundled reconstruction of Beijing
    Metro Line 5.
    """


program.add_command(
    _Lazy("import", homes=IMPORTS, help="Make a line folder from other files.")
)
program.add_command(
    _Lazy("export", homes=EXPORTS, help="Write a line or its times for other programs.")
)
