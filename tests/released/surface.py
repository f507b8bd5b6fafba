"""A description of the public surface: names, arguments, attributes and flags."""

import dataclasses
import inspect

import click

import paper_repro as pr
from paper_repro.cli import program


def arguments(function):
    """Each argument's name, kind and default."""
    return [
        [argument.name, argument.kind.name, repr(argument.default)]
        for argument in inspect.signature(function).parameters.values()
        if not argument.name.startswith("_")
    ]


def attributes(thing):
    """Each public attribute, with its arguments if it is a method."""
    names = [name for name in dir(thing) if not name.startswith("_")]
    found = {}
    for name in names:
        value = getattr(thing, name)
        found[name] = arguments(value) if inspect.ismethod(value) else []
    if dataclasses.is_dataclass(thing):
        found["__init__"] = arguments(type(thing))
    return found


def flags(command, path=""):
    """For each command, its flags with their choices."""
    found = {path: {}}
    for option in command.params:
        names = option.opts if isinstance(option, click.Option) else []
        for name in names:
            found[path][name] = list(getattr(option.type, "choices", []))
    for name, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{path} {name}".strip())
    return found


def describe(folder):
    line = pr.load_line(folder)
    result = pr.optimise(line, evaluations=10)
    things = {
        "line": line,
        "train": line.train,
        "force curves": line.train.curves[0],
        "station": line.stations[0],
        "section": line.sections[0],
        "stretch": line.gradients[0],
        "focus": line.focus,
        "checked line": pr.check_line(folder),
        "run": pr.drive(line, "HBR", "MKT"),
        "timetable": result.timetable,
        "scheduled run": result.timetable.runs[0],
        "score": result.original,
        "optimised": result,
        "error": pr.InputError("cause"),
    }
    names = [name for name in pr.__all__ if name != "plots"]
    functions = {name: getattr(pr, name) for name in names}
    functions |= {f"plots.{name}": getattr(pr.plots, name) for name in pr.plots.__all__}
    surface = {"functions": {name: arguments(f) for name, f in functions.items()}}
    surface |= {name: attributes(thing) for name, thing in things.items()}
    return {"python": surface, "commands": flags(program)}
