// The time-distance diagram above the supplied power. explorer.py prepares its data.
{
  const element = (name) => document.getElementById(`explorer-${name}`);
  const { stations, supply, views } = JSON.parse(element("data").textContent);
  const [plot, viewChoice, hourChoice] = ["plot", "view", "hour"].map(element);
  const HOUR_S = 3600;
  const SHORTEST_S = 60;
  const view = () => views[viewChoice.selectedIndex];

  const clock = (seconds) =>
    [seconds / HOUR_S, (seconds / 60) % 60, seconds % 60]
      .map((part) => String(Math.floor(part)).padStart(2, "0"))
      .join(":");

  // All trips as one broken line. In a service that repeats, time wraps around.
  function paths({ trips, repeat_s }) {
    const x = [], y = [], text = [];
    for (const [name, first, direction, steps_s] of trips) {
      for (const lap_s of repeat_s ? [0, repeat_s, 2 * repeat_s] : [0]) {
        let time_s = -lap_s;
        steps_s.forEach((step_s, index) => {
          const station = first + direction * Math.floor(index / 2);
          time_s += step_s;
          x.push(time_s);
          y.push(stations.km[station]);
          text.push(`${name} at ${stations.codes[station]}, ${clock(Math.max(time_s, 0))}`);
        });
        [x, y, text].forEach((list) => list.push(null));
      }
    }
    return { x, y, text, mode: "lines", hoverinfo: "text", line: { color: "#0173b2", width: 1 } };
  }

  function power({ power_kw, begin_s, step_s }) {
    const bytes = Uint8Array.from(atob(power_kw), (letter) => letter.charCodeAt(0));
    const all_kw = new Uint16Array(bytes.buffer);
    const count = all_kw.length / supply.rows.length;
    return {
      type: "heatmap",
      yaxis: "y2",
      z: supply.rows.map((_, row) => Array.from(all_kw.subarray(row * count, (row + 1) * count))),
      x0: begin_s + step_s / 2,
      dx: step_s,
      colorscale: [[0, "#fff"], [1, "#7a2e00"]],
      colorbar: { title: { text: "kW" }, len: 0.3, y: 0, yanchor: "bottom", thickness: 8, xpad: 2 },
      hovertemplate: `%{z} kW, the mean of ${step_s} s<extra></extra>`,
    };
  }

  function ticks([from_s, to_s]) {
    const room = Math.max(plot.clientWidth / 110, 2);
    const steps_s = [10, 30, 60, 120, 300, 600, 900, 1800, HOUR_S, 3 * HOUR_S, 6 * HOUR_S];
    const step_s = steps_s.find((step) => (to_s - from_s) / step <= room) ?? 12 * HOUR_S;
    const values = [];
    for (let at_s = Math.max(Math.ceil(from_s / step_s), 0) * step_s; at_s <= to_s; at_s += step_s) {
      values.push(at_s);
    }
    const label = (at_s) => (step_s < 60 ? clock(at_s) : clock(at_s).slice(0, -3));
    return { "xaxis.tickvals": values, "xaxis.ticktext": values.map(label) };
  }

  function hourRange() {
    const { begin_s, end_s } = view();
    if (hourChoice.value === "all") return [begin_s, end_s];
    const from_s = hourChoice.value * HOUR_S;
    return [Math.max(from_s, begin_s), Math.min(from_s + HOUR_S, end_s)];
  }

  const margin_km = 0.03 * (stations.km.at(-1) - stations.km[0]);
  const wholeLine = () => [stations.km[0] - margin_km, stations.km.at(-1) + margin_km];
  const reset = () => Plotly.relayout(plot, { "xaxis.range": hourRange(), "yaxis.range": wholeLine() });

  // After any change of the range: new ticks, and the state in words for a screen reader.
  function describe() {
    const range = plot.layout.xaxis.range;
    const [from, to] = range.map((at_s) => clock(Math.max(at_s, 0)));
    element("status").textContent = `${view().label}, from ${from} to ${to}.`;
    return Plotly.relayout(plot, ticks(range));
  }

  async function draw() {
    const { begin_s, end_s } = view();
    const chosen = hourChoice.value;
    hourChoice.replaceChildren(new Option("All", "all"));
    for (let hour = Math.floor(begin_s / HOUR_S); hour * HOUR_S < end_s; hour++) {
      hourChoice.add(new Option(clock(hour * HOUR_S).slice(0, -3), hour));
    }
    hourChoice.value = chosen;
    if (hourChoice.selectedIndex < 0) hourChoice.selectedIndex = Math.ceil(hourChoice.length / 5);

    const small = { size: 9 };
    const everyFew = (_, index) => index % Math.ceil(supply.rows.length / 14) === 0;
    const layout = {
      showlegend: false,
      margin: { l: 10, r: 10, t: 10, b: 10 },
      xaxis: { anchor: "y2", range: hourRange(), automargin: true, zeroline: false },
      yaxis: {
        domain: [0.33, 1],
        range: wholeLine(),
        tickvals: stations.labelled.map((index) => stations.km[index]),
        ticktext: stations.labelled.map((index) => stations.codes[index]),
        tickfont: small,
        automargin: true,
        zeroline: false,
      },
      yaxis2: {
        domain: [0, 0.3],
        title: { text: supply.title },
        tickvals: [...supply.rows.keys()].filter(everyFew),
        ticktext: supply.rows.filter(everyFew),
        tickfont: small,
        automargin: true,
        fixedrange: true,
      },
      shapes: supply.km.map((km, index) => ({
        type: "line",
        xref: "paper",
        x0: 0,
        x1: 1,
        y0: km,
        y1: km,
        line: { color: "#d55e00", width: 1, dash: "dot" },
        label: {
          text: everyFew(km, index) ? `${supply.rows[index]}` : "",
          textposition: "end",
          font: { size: 10, color: "#a34700" },
        },
      })),
    };
    const config = { displayModeBar: false, responsive: true };
    await Plotly.react(plot, [paths(view()), power(view())], layout, config);
    await describe();
  }

  // Move an axis by a share of what it shows, and scale it.
  function move(axis, share, scale = 1) {
    const [low, high] = plot.layout[axis].range;
    const middle = (low + high) / 2 + share * (high - low);
    const half = Math.max(scale * (high - low), axis === "xaxis" ? SHORTEST_S : 0) / 2;
    Plotly.relayout(plot, { [`${axis}.range`]: [middle - half, middle + half] });
  }

  const actions = {
    ArrowLeft: () => move("xaxis", -0.25),
    ArrowRight: () => move("xaxis", 0.25),
    ArrowDown: () => move("yaxis", -0.25),
    ArrowUp: () => move("yaxis", 0.25),
    "+": () => move("xaxis", 0, 0.5),
    "=": () => move("xaxis", 0, 0.5),
    "-": () => move("xaxis", 0, 2),
    0: reset,
  };
  plot.addEventListener("keydown", (event) => {
    if (event.key in actions && !(event.ctrlKey || event.metaKey || event.altKey)) {
      event.preventDefault();
      actions[event.key]();
    }
  });
  for (const button of document.querySelectorAll(".controls button")) {
    button.addEventListener("click", actions[button.dataset.key]);
  }
  views.forEach(({ label }) => viewChoice.add(new Option(label)));
  viewChoice.addEventListener("change", draw);
  hourChoice.addEventListener("change", reset);
  draw().then(() =>
    plot.on("plotly_relayout", (change) => "xaxis.tickvals" in change || describe()),
  );
}
