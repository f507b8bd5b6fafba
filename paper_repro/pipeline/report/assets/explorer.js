// The time-distance diagram above the supplied power. explorer.py prepares its data.
{
  const element = (name) => document.getElementById(`explorer-${name}`);
  const { stations, supply, views } = JSON.parse(element("data").textContent);
  const [plot, viewChoice] = ["plot", "view"].map(element);
  const HOUR_S = 3600;
  const SHORTEST_S = 60;
  const named = (wanted) => views.find(({ name }) => name === wanted);
  const view = () => named(viewChoice.value);
  const byTouch = matchMedia("(pointer: coarse)").matches;

  const clock = (seconds) =>
    [seconds / HOUR_S, (seconds / 60) % 60, seconds % 60]
      .map((part) => String(Math.floor(part)).padStart(2, "0"))
      .join(":");

  // All trips as one broken line. In a service that repeats, time wraps around.
  function paths({ trips, repeat_s }, color) {
    const x = [], y = [], text = [];
    for (const [name, first, direction, steps_s] of trips) {
      for (const lap_s of repeat_s ? [0, repeat_s, 2 * repeat_s] : [0]) {
        let time_s = -lap_s;
        let station = first;
        const mark = () => {
          x.push(time_s);
          y.push(stations.km[station]);
          text.push(`${name} at ${stations.codes[station]}, ${clock(Math.max(time_s, 0))}`);
        };
        steps_s.forEach((step_s, index) => {
          if (index && index % 2 === 0) {
            // A ring is drawn cut open, so a train that leaves one end starts at the other.
            if (stations.ring && !(station + direction in stations.km)) {
              [x, y, text].forEach((list) => list.push(null));
              station -= direction * stations.ring;
              mark();
            }
            station += direction;
          }
          time_s += step_s;
          mark();
        });
        [x, y, text].forEach((list) => list.push(null));
      }
    }
    return { x, y, text, mode: "lines", hoverinfo: "text", line: { color, width: 1 } };
  }

  function power({ power_kw, begin_s, step_s, baseline }) {
    const alike = views.filter((other) => other.baseline === baseline);
    const bytes = Uint8Array.from(atob(power_kw), (letter) => letter.charCodeAt(0));
    const all_kw = new Uint16Array(bytes.buffer);
    const count = all_kw.length / supply.rows.length;
    return {
      type: "heatmap",
      yaxis: "y2",
      z: supply.rows.map((_, row) => Array.from(all_kw.subarray(row * count, (row + 1) * count))),
      x0: begin_s + step_s / 2,
      dx: step_s,
      zmin: 0,
      zmax: Math.max(...alike.map((other) => other.most_kw)),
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

  // A range of time, moved and cut so that it lies within the data.
  function withinData([from_s, to_s]) {
    const { begin_s, end_s } = view();
    const span_s = Math.min(Math.max(to_s - from_s, SHORTEST_S), end_s - begin_s);
    const first_s = Math.min(Math.max((from_s + to_s - span_s) / 2, begin_s), end_s - span_s);
    return [first_s, first_s + span_s];
  }

  // At first: an hour in which the line is full.
  function firstHour() {
    const { begin_s, end_s } = view();
    const from_s = Math.floor((begin_s + (end_s - begin_s) / 5) / HOUR_S) * HOUR_S;
    return withinData([from_s, from_s + HOUR_S]);
  }

  const margin_km = 0.03 * (stations.km.at(-1) - stations.km[0]);
  const wholeLine = () => [stations.km[0] - margin_km, stations.km.at(-1) + margin_km];

  // Every change of range ends here: new ticks, and the state in words for a screen reader.
  function show(times_s, km = plot.layout.yaxis.range) {
    const range = withinData(times_s);
    const shown = `${view().label}, from ${clock(range[0])} to ${clock(range[1])}`;
    element("status").textContent = `${shown}. Baseline: ${named(view().baseline).label}. Power: ${supply.model}.`;
    return Plotly.relayout(plot, { "xaxis.range": range, "yaxis.range": km, ...ticks(range) });
  }

  // Another timetable keeps the range, so that the two can be compared.
  async function draw() {
    const times_s = withinData(plot.layout?.xaxis.range ?? firstHour());
    const km = plot.layout?.yaxis.range ?? wholeLine();
    const small = { size: 9 };
    const everyFew = (_, index) => index % Math.ceil(supply.rows.length / 14) === 0;
    const layout = {
      showlegend: false,
      // On a phone, a swipe scrolls the page.
      dragmode: byTouch ? false : "zoom",
      margin: { l: 10, r: 10, t: 10, b: 10 },
      xaxis: { anchor: "y2", range: times_s, automargin: true, zeroline: false },
      yaxis: {
        domain: [0.33, 1],
        range: km,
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
    const config = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };
    const traces = [paths(named(view().baseline), "#c8c8c8"), paths(view(), "#0173b2"), power(view())];
    await Plotly.react(plot, traces, layout, config);
    await show(times_s);
  }

  // Move by a share of the time that is shown, and scale it.
  function move(share, scale = 1) {
    const [from_s, to_s] = plot.layout.xaxis.range;
    const middle_s = (from_s + to_s) / 2 + share * (to_s - from_s);
    const half_s = (scale * (to_s - from_s)) / 2;
    // A drag has narrowed the stations too, so zooming out widens both.
    const [low_km, high_km] = plot.layout.yaxis.range;
    const more_km = (Math.max(scale - 1, 0) * (high_km - low_km)) / 2;
    const [first_km, last_km] = wholeLine();
    const km = [Math.max(low_km - more_km, first_km), Math.min(high_km + more_km, last_km)];
    return show([middle_s - half_s, middle_s + half_s], km);
  }

  const actions = {
    earlier: () => move(-0.5),
    later: () => move(0.5),
    closer: () => move(0, 0.5),
    wider: () => move(0, 2),
    reset: () => show(firstHour(), wholeLine()),
  };
  for (const button of document.querySelectorAll(".controls button")) {
    button.addEventListener("click", actions[button.dataset.action]);
  }
  for (const baseline of new Set(views.map((one) => one.baseline))) {
    const group = viewChoice.appendChild(document.createElement("optgroup"));
    group.label = `Against: ${named(baseline).label}`;
    const alike = views.filter((one) => one.baseline === baseline);
    group.append(...alike.map(({ label, name }) => new Option(label, name)));
  }
  viewChoice.addEventListener("change", draw);
  draw().then(() => {
    // Plotly takes a single tap for a double click.
    if (!byTouch) plot.on("plotly_doubleclick", actions.reset);
    plot.on("plotly_relayout", (change) => "xaxis.tickvals" in change || show(plot.layout.xaxis.range));
  });
}
