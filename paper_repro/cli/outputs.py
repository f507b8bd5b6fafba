"""A command never writes over one of its own inputs, unless it is told to."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from paper_repro.cli.options import OUTPUT
from paper_repro.files.folder import input_files
from paper_repro.support.errors import InputError

TABLES = ("samples.csv", "interval.csv", "lookup_table.csv", "decision.html")
"""What ``interval`` writes into its folder."""


class Writing(click.Command):
    """A command that writes the files of its ``OUTPUT`` options, and takes --force."""

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        help = "Allow an output to replace one of the command's inputs."
        self.params.append(click.Option(["--force"], is_flag=True, help=help))

    def _outputs(self, given: dict[str, Any]) -> Iterator[tuple[str, Path]]:
        for option in self.params:
            path = given.get(option.name or "")
            if path and option.type is OUTPUT:
                yield option.opts[0], path
            elif path and option.name == "out":
                yield from (("--out", path / name) for name in TABLES)

    def _inputs(self, given: dict[str, Any]) -> Iterator[Path]:
        for option in self.params:
            path = given.get(option.name or "")
            is_input = option.type is not OUTPUT and option.name != "out"
            if option.name == "folder" and (path is None or path.is_dir()):
                yield from input_files(path).values()
            elif isinstance(path, Path) and is_input:
                yield from path.rglob("*") if path.is_dir() else [path]

    def invoke(self, context: click.Context) -> Any:
        """Refuse before any work is done."""
        if not context.params.pop("force"):
            inputs = [path for path in self._inputs(context.params) if path.exists()]
            written: dict[Path, str] = {}
            for flag, path in self._outputs(context.params):
                if path.exists() and any(map(path.samefile, inputs)):
                    raise InputError(
                        f"{flag} {path} is one of this command's inputs. Choose another"
                        " file, or pass --force to replace it."
                    )
                if (other := written.setdefault(path.resolve(), flag)) != flag:
                    raise InputError(
                        f"{other} and {flag} are both {path}. Give each its own file."
                    )
        return super().invoke(context)
