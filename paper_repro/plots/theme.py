"""One look for all figures, and text that is drawn as text."""

import io
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import seaborn as sns
from matplotlib import font_manager, rcsetup
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from paper_repro.line import Line, Section
from paper_repro.support.labels import spaced
from paper_repro.timetable import NAMES

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")
BLUE, ORANGE, GREEN, RED, PURPLE, _, _, GREY, YELLOW, SKY = sns.color_palette(
    "colorblind"
).as_hex()
DARK = "#444444"
_TIMETABLES = (DARK, ORANGE, RED, BLUE, DARK, BLUE, PURPLE, SKY)
COLOURS = {"previous": DARK, "improved": ORANGE, "optimal": BLUE, "cruise": GREEN}
COLOURS["regenerative"] = DARK
COLOURS |= zip(NAMES.values(), _TIMETABLES, strict=True)
DASHES = {"previous": "--", "improved": "-", "optimal": ":", "cruise": "-."}
DASHES["regenerative"] = "-"
MODE_COLOURS = {"MA": RED, "CR": YELLOW, "CO": SKY, "MB": PURPLE}
WIDTH = 9.0
DPI = 110


@cache
def _fonts() -> dict[str, set[int]]:
    """The characters of matplotlib's own font, and of the first that has Chinese."""
    own = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    fonts = {"DejaVu Sans": set(own.get_charmap())}
    installed = font_manager.fontManager.ttflist
    for entry in sorted(installed, key=lambda one: ("Mono" in one.name, one.name)):
        with suppress(OSError, RuntimeError):
            font = font_manager.get_font(entry.fname)
            if font.get_char_index(ord("站")) and "Last" not in entry.name:
                return fonts | {entry.name: set(font.get_charmap())}
    return fonts


def drawable(*texts: str, longest: int = 28) -> str:
    """The first of ``texts`` that the fonts can draw, cut to leave the plot room."""
    known = _fonts().values()
    whole = (t for t in texts if all(any(ord(c) in font for font in known) for c in t))
    text = next(whole, texts[-1])
    return text if len(text) <= longest else text[: longest - 1] + "…"


def station_label(line: Line, code: str, full_name: bool = False) -> str:
    """A station's code, perhaps with its name; or its number, if no font has it."""
    station = line.station(code)
    short = (code, f"#{line.stations.index(station) + 1}")
    code = drawable(*short)
    name = drawable(station.name, code)
    return f"{code}: {name}" if full_name and name != code else code


def run_label(section: Section) -> str:
    """A run's stations, or its positions if no font can draw their codes."""
    return drawable(
        section.label, f"{section.start_m:.0f} m→{section.end_m:.0f} m", longest=40
    )


def theme() -> AbstractContextManager[None]:
    look: Any = {
        **sns.axes_style("whitegrid"),
        **sns.plotting_context("paper", font_scale=1.1),
        "axes.prop_cycle": rcsetup.cycler(color=sns.color_palette("colorblind")),
        "font.family": list(_fonts()),
        "grid.color": "0.92",
        "text.parse_math": False,
        "axes.formatter.useoffset": False,
        "legend.frameon": False,
        "pdf.fonttype": 42,
    }
    return mpl.rc_context(look)


class Picture(Figure):
    """A figure that keeps its theme when saved, and shows in Jupyter without pyplot."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with theme():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", metadata={"Software": None})
        return buffer.getvalue()


def themed(plot: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Draw under the theme, and leave the user's own matplotlib settings alone."""

    @wraps(plot)
    def draw(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Drawn:
        with theme():
            return plot(*args, **kwargs)

    return draw


def panels(
    rows: int = 1, columns: int = 1, height: float = 3.6, **options: Any
) -> tuple[Picture, Any]:
    """A figure and its axes, always as a two-dimensional array.

    Parameters
    ----------
    rows
        How many panels stand above each other.
    columns
        How many stand side by side.
    height
        In inches.
    """
    figure = Picture(figsize=(WIDTH, height), dpi=DPI, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def legend_above(figure: Figure, *axes: Any, columns: int = 6) -> None:
    """One legend for the figure, where it hides no data."""
    entries = {
        label: handle
        for ax in axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(
            entries.values(), entries.keys(), loc="outside upper center", ncols=columns
        )


def show_level_as_level(ax: Any) -> None:
    """Give an axis of heights a span of metres, even where the track is level."""
    low_m, high_m = ax.get_ylim()
    if high_m - low_m < 1:
        ax.set_ylim(low_m - 1, high_m + 1)


MODE_NAMES = {
    "MA": "MA: accelerate",
    "CR": "CR: cruise",
    "CO": "CO: coast",
    "MB": "MB: brake",
}


def mark_stations(
    axis: Axis,
    line: Line,
    low_m: float,
    high_m: float,
    room: int,
    full_name: bool = False,
) -> None:
    """Put stations on an axis in km, leaving out labels that would touch."""
    inside = [one for one in line.end_to_end if low_m <= one.position_m <= high_m]
    positions_m = [station.position_m for station in inside]
    shown = [inside[index] for index in spaced(positions_m, high_m - low_m, room)]
    labels = [station_label(line, station.code, full_name) for station in shown]
    axis.set_ticks([station.position_m / 1000 for station in shown], labels)
