"""The interactive view: the time-distance diagram above each PSI's power, for one
timetable at a time.
"""

from html import escape

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from paper_repro.line import Line
from paper_repro.operation.loads import drive_service
from paper_repro.plots.theme import COLOURS, spaced
from paper_repro.supply.cascade import net_power_kw
from paper_repro.timetable import NAMES, Timetable
from paper_repro.trips.service import timetable_service

MOST_POINTS = 150_000
"""For each timetable and panel. A larger line is drawn at a step of several seconds."""


def _add_timetable(
    figure: go.Figure, line: Line, name: str, timetable: Timetable, step_m: float
) -> float:
    """Adds the trains and the PSIs. Returns the greatest power."""
    loads = drive_service(line, timetable_service(line, timetable), step_m)
    power = net_power_kw(line, loads).T
    end = power.shape[1]
    step = 1 + max(loads.length.sum() // 3, power.size) // MOST_POINTS
    path = (loads.position_m[:: 3 * step] / 1000).astype(np.float32)  # one cycle
    for train, start in enumerate(timetable.starts_s, 1):
        look = {
            "line": {"color": COLOURS[NAMES[name]], "width": 1},
            "hovertemplate": "%{x:.1f} min, %{y:.2f} km",
        }
        times = {"x0": (start + 0.5) / 60, "dx": 3 * step / 60}
        figure.add_scatter(
            y=path,
            mode="lines",
            name=f"Train {train}",
            meta=name,
            row=1,
            col=1,
            **times,
            **look,
        )
    drawn = np.maximum.reduceat(
        power.to_numpy(), np.arange(0, end, step), axis=1
    ).round()
    figure.add_heatmap(
        z=drawn.astype(np.uint16 if drawn.max() < 2**16 else np.float32),
        x0=step / 120,
        dx=step / 60,
        y=power.index.tolist(),
        coloraxis="coloraxis",
        meta=name,
        hovertemplate="PSI %{y}, %{x:.2f} min: %{z} kW<extra></extra>",
        row=2,
        col=1,
    )
    return float(drawn.max())


def explorer_html(line: Line, timetables: dict[str, Timetable], step_m: float) -> str:
    """A fragment of HTML with plotly.js inside it."""
    figure = make_subplots(
        2, 1, shared_xaxes=True, row_heights=[0.64, 0.36], vertical_spacing=0.03
    )
    top = max(
        [
            _add_timetable(figure, line, name, timetable, step_m)
            for name, timetable in timetables.items()
        ]
    )
    figure.for_each_trace(
        lambda one: one.update(visible=one.meta == next(iter(timetables)))
    )
    buttons = [
        {
            "label": NAMES[name],
            "method": "restyle",
            "args": [{"visible": [one.meta == name for one in figure.data]}],
        }
        for name in timetables
    ]
    stations = [
        line.stations[i]
        for i in spaced([s.position_m for s in line.stations], line.length_m, 42)
    ]
    figure.update_layout(
        template="plotly_white",
        height=760,
        showlegend=False,
        margin={"l": 10, "r": 10, "t": 70, "b": 10},
        updatemenus=[
            {
                "type": "buttons",
                "direction": "right",
                "buttons": buttons,
                "x": 0,
                "xanchor": "left",
                "y": 1.01,
                "yanchor": "bottom",
            }
        ],
        coloraxis={"colorscale": "Blues", "cmin": 0, "cmax": top},
        coloraxis_colorbar={
            "title": "kW",
            "len": 0.38,
            "y": 0,
            "yanchor": "bottom",
            "thickness": 10,
        },
        xaxis2_title="Time from the first departure (min)",
        yaxis={
            "tickvals": [station.position_m / 1000 for station in stations],
            "ticktext": [escape(station.code, quote=False) for station in stations],
            "tickfont": {"size": 9},
        },
        yaxis2={
            "title": "PSI",
            "dtick": 1 + len(line.power_sections) // 15,
            "fixedrange": True,
        },
    )
    config = {
        "displaylogo": False,
        "responsive": True,
        "modeBarButtonsToRemove": ["sendChartToCloud", "toImage"],
    }
    return figure.to_html(
        config, include_plotlyjs=True, full_html=False, div_id="explorer-plot"
    )
