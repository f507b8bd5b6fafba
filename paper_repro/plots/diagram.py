"""Boxes and arrows, from which the notebooks draw the paper's Figures 3 and 6 to 8."""

from matplotlib.colors import to_rgba
from matplotlib.text import Text

from paper_repro.plots.theme import BLUE, DARK, panels, themed


class Diagram:
    """A canvas of some ``height`` in inches, which runs from 0 to 1 both ways."""

    @themed
    def __init__(self, height: float) -> None:
        self.figure, [[self.ax]] = panels(height=height)
        self.ax.set(xlim=(0, 1), ylim=(0, 1))
        self.ax.set_axis_off()

    @themed
    def box(self, text: str, x: float, y: float, colour: str = BLUE) -> Text:
        """Put a box with its middle at ``x``, ``y``."""
        look = {
            "boxstyle": "round,pad=0.6",
            "facecolor": to_rgba(colour, 0.2),
            "edgecolor": colour,
        }
        return self.ax.text(x, y, text, ha="center", va="center", size=10.5, bbox=look)

    @themed
    def arrow(self, start: Text, end: Text, label: str = "", bend: float = 0) -> None:
        """Join two boxes. A ``bend`` of about 0.2 makes room for an arrow back."""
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
