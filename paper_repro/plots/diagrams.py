"""The paper's Figures 3 and 6 to 8: diagrams, here filled with the model's numbers."""

from collections.abc import Mapping

from matplotlib.colors import to_rgba
from matplotlib.text import Text

from paper_repro.driving.database import Database
from paper_repro.plots.runs import MODE_NAMES
from paper_repro.plots.theme import (
    BLUE,
    DARK,
    GREEN,
    GREY,
    MODE_COLOURS,
    ORANGE,
    RED,
    Picture,
    panels,
    themed,
)
from paper_repro.search.nsgsa import Tuning
from paper_repro.supply.score import Score


class _Diagram:
    """Boxes and arrows on a canvas that runs from 0 to 1 both ways."""

    def __init__(self, height: float) -> None:
        self.figure, [[self.ax]] = panels(height=height)
        self.ax.set(xlim=(0, 1), ylim=(0, 1))
        self.ax.set_axis_off()

    def box(self, text: str, x: float, y: float, colour: str = BLUE) -> Text:
        look = {
            "boxstyle": "round,pad=0.6",
            "facecolor": to_rgba(colour, 0.2),
            "edgecolor": colour,
        }
        return self.ax.text(x, y, text, ha="center", va="center", size=10.5, bbox=look)

    def arrow(self, start: Text, end: Text, label: str = "", bend: float = 0) -> None:
        look = {
            "arrowstyle": "-|>",
            "color": DARK,
            "patchA": start.get_bbox_patch(),
            "patchB": end.get_bbox_patch(),
            "connectionstyle": f"arc3,rad={bend}",
        }
        (x0, y0), (x1, y1) = start.get_position(), end.get_position()
        self.ax.annotate("", (x1, y1), (x0, y0), arrowprops=look, zorder=4)
        # A bent arrow's middle lies to the right of the straight one's.
        width, height = self.figure.get_size_inches()
        x = (x0 + x1 + bend * (y1 - y0) * height / width) / 2
        y = (y0 + y1 - bend * (x1 - x0) * width / height) / 2
        plate = {"facecolor": "white", "edgecolor": "none", "pad": 2}
        self.ax.text(x, y, label, ha="center", va="center", bbox=plate, zorder=5)


@themed
def transitions(counts: Mapping[tuple[str, str], int]) -> Picture:
    """Figure 3: which mode follows which, and how often.

    Parameters
    ----------
    counts
        How often each mode is followed by each other.
    """
    diagram = _Diagram(3.8)
    places = {"MA": (0.1, 0.5), "CR": (0.5, 0.9), "CO": (0.5, 0.1), "MB": (0.9, 0.5)}
    boxes = {
        mode: diagram.box(MODE_NAMES[mode], *place, MODE_COLOURS[mode])
        for mode, place in places.items()
    }
    for (first, second), count in sorted(counts.items()):
        both_ways = 0.2 if (second, first) in counts else 0.0
        straight_across = 0.3 if {first, second} == {"MA", "MB"} else 0.0
        bend = max(both_ways, straight_across / 3)
        diagram.arrow(boxes[first], boxes[second], f"{count}×", bend)
    return diagram.figure


@themed
def cascade(score: Score) -> Picture:
    """Figure 6: the order in which regenerated energy is used, with each amount.

    Parameters
    ----------
    score
        What ``evaluate`` found.
    """
    diagram, kwh = _Diagram(3.4), score.by_psi().sum()
    uses = (
        ("1. The train's own\nauxiliaries", kwh.to_own_auxiliary_kwh, GREEN),
        ("Lost on\nthe way", kwh.transmission_loss_kwh, GREY),
        ("2. Traction in\nthe same PSI", kwh.to_traction_kwh, GREEN),
        ("3. Other trains'\nauxiliaries", kwh.to_other_auxiliary_kwh, GREEN),
    )
    left_kwh = kwh.regenerated_kwh
    last = diagram.box(f"Regenerated\n{left_kwh:,.0f} kWh", 0.09, 0.8)
    for step, (name, used_kwh, colour) in enumerate(uses):
        x, left_kwh = 0.09 + 0.205 * step, left_kwh - used_kwh
        diagram.arrow(last, diagram.box(f"{name}\n{used_kwh:,.0f} kWh", x, 0.2, colour))
        name, colour = ("Left", BLUE) if step < 3 else ("Burnt", RED)
        rest = diagram.box(f"{name}\n{left_kwh:z,.0f} kWh", x + 0.205, 0.8, colour)
        diagram.arrow(last, rest)
        last = rest
    return diagram.figure


@themed
def two_stages(database: Database, headways: int) -> Picture:
    """Figure 7: runs are solved once, and the search only looks them up.

    Parameters
    ----------
    database
        The solved runs.
    headways
        How many the timetable has.
    """
    diagram = _Diagram(3.8)
    runs, tractions, brakes, runtimes = database.feasible.shape
    conditions = (
        f"{runs} runs × {runtimes} runtimes\n× {tractions} × {brakes} shares of force"
    )
    genes = f"{runs} runtimes, the turnaround,\n{headways} headways, 2 shares of force"
    given = diagram.box(conditions, 0.14, 0.82, GREY)
    solver = diagram.box("Stage 1: for each, the best\ntwo switching points", 0.5, 0.82)
    solved = f"The database:\n{database.feasible.sum():,} runs, by second"
    stored = diagram.box(solved, 0.86, 0.82, GREEN)
    search = diagram.box(f"Stage 2: NS-GSA chooses\n{genes}", 0.5, 0.2)
    cost = diagram.box("Net energy of all trains,\nby the cascade", 0.86, 0.2, GREEN)
    diagram.arrow(given, solver)
    diagram.arrow(solver, stored)
    diagram.arrow(stored, cost, "looked up")
    diagram.arrow(search, cost, bend=0.25)
    diagram.arrow(cost, search, bend=0.25)
    diagram.arrow(
        search, diagram.box("The timetable of\nleast energy", 0.14, 0.2, ORANGE)
    )
    return diagram.figure


@themed
def nsgsa_steps(tuning: Tuning) -> Picture:
    """Figure 8: one generation after another.

    Parameters
    ----------
    tuning
        NS-GSA's constants.
    """
    diagram = _Diagram(4.2)
    steps = {
        f"Each tries {tuning.neighbours} neighbours, with\nruntimes within"
        f" {tuning.neighbourhood_s} s": (0.5, 0.88),
        "Score each by\nits net energy": (0.86, 0.88),
        "Accept the best neighbour;\na worse one only by chance": (0.86, 0.5),
        f"Pick parents, each\nthe best of {tuning.tournament}": (0.86, 0.12),
        f"Cross ({tuning.crossover:.0%}), mutate ({tuning.mutation:.0%}),\nand repair"
        " the sums": (0.5, 0.12),
        f"Cool by a factor of {tuning.cooling:g},\nfrom {tuning.temperature_kwh:g}"
        " kWh at first": (0.5, 0.5),
    }
    boxes = [diagram.box(text, *place) for text, place in steps.items()]
    for box, following in zip(boxes, [*boxes[1:], boxes[0]], strict=True):
        diagram.arrow(box, following)
    start = f"Start: {tuning.population} random\ntimetables"
    end = f"After {tuning.generations} generations:\nthe best one seen"
    diagram.arrow(diagram.box(start, 0.12, 0.88, GREY), boxes[0])
    diagram.arrow(boxes[-1], diagram.box(end, 0.12, 0.5, ORANGE))
    return diagram.figure
