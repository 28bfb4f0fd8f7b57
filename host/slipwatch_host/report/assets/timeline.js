// Satellites over time: bars where there is phase, a mark for each event, and above them the slips of all.

const MARK_CELL_PX = 3;
const DOUBLE_CLICK_MS = 300; // as in Plotly
const DRAG_PX = 5;
const STRIP_PX = 56;
const STRIP_BINS = 96;

class Timeline {
  constructor(report, choose) {
    this.report = report;
    this.choose = choose;
    this.chart = byId("timeline");
    this.rangeMs = null;
    this.chosen = "";
  }

  async start() {
    await this.render();
    onZoom(this.chart, (rangeMs) => {
      this.rangeMs = rangeMs;
      this.render();
    });
    this.followClicks();
  }

  // Plotly knows a bar only by its ends, so the row under the pointer is worked out here. A choice scrolls
  // the page, and so waits to see whether its click is half of a double click.
  followClicks() {
    let press, pending, mark;
    this.chart.on("plotly_hover", ({ points: [point] }) => (mark = point.customdata));
    this.chart.addEventListener("pointerdown", ({ timeStamp, clientX, clientY, button }) => {
      clearTimeout(pending);
      const single = !button && !(timeStamp - press?.timeStamp < DOUBLE_CLICK_MS);
      const sat = this.rows[Math.floor((clientY - this.chart.getBoundingClientRect().top - this.rowsTopPx) / this.rowPx)];
      const choice = this.chart.querySelector(".hovertext") ? mark : sat && sat !== "Clock" && { sat };
      press = { timeStamp, clientX, clientY, choice: single && choice };
    });
    addEventListener("pointerup", ({ clientX, clientY }) => {
      if (!press?.choice) return;
      const { choice } = press;
      const still = Math.hypot(clientX - press.clientX, clientY - press.clientY) < DRAG_PX;
      if (still) pending = setTimeout(() => this.choose(choice), DOUBLE_CLICK_MS);
      press.choice = null;
    });
  }

  render() {
    const { report } = this;
    const [satellites, events] = [report.shownSatellites(), report.shownEvents()];
    const marginMs = Math.max(report.intervalMs, (report.spanMs[1] - report.spanMs[0]) / 200);
    const [fromMs, toMs] = this.rangeMs ?? [report.spanMs[0] - marginMs, report.spanMs[1] + marginMs];
    const visible = events.filter(({ timeMs }) => fromMs <= timeMs && timeMs <= toMs);
    this.rows = [...(events.some(({ sat }) => !sat) ? ["Clock"] : []), ...satellites.map(({ name }) => name)];
    this.rowPx = Math.max(11, Math.min(24, Math.floor(470 / this.rows.length)));
    const rowOf = new Map(this.rows.map((name, row) => [name, row]));
    const cellMs = ((toMs - fromMs) * MARK_CELL_PX) / this.chart.clientWidth;
    const placeOf = ({ sat, timeMs }) => {
      return { x: axisTime(timeMs), y: rowOf.get(sat || "Clock"), cell: `${sat} ${Math.floor(timeMs / cellMs)}` };
    };
    const margin = { l: 42, r: 8, t: 22, b: report.severalDays ? 36 : 22 };
    const rowsPx = this.rowPx * Math.max(this.rows.length, 1);
    const innerPx = rowsPx + STRIP_PX;
    this.rowsTopPx = margin.t + STRIP_PX;
    const traces = [
      ...this.bars(satellites, rowOf),
      this.strip(visible, fromMs, toMs),
      ...markTraces(report, visible, placeOf, this.rowPx > 13 ? 1.2 : 0.9),
    ];
    return draw(this.chart, traces, {
      height: innerPx + margin.t + margin.b,
      margin,
      bargap: 0.15,
      hoverdistance: 6,
      xaxis: report.timeAxis([fromMs, toMs]),
      xaxis2: { ...report.timeAxis([fromMs, toMs]), matches: "x", anchor: "y2", side: "top" },
      yaxis: {
        ...axis(),
        domain: [0, rowsPx / innerPx],
        range: [Math.max(this.rows.length, 1) - 0.5, -0.5],
        tickvals: [...rowOf.values()],
        ticktext: this.rows,
        tickfont: { size: this.rowPx > 13 ? 11 : 9 },
        ticklabelstandoff: 4,
        fixedrange: true,
      },
      yaxis2: {
        ...axis(),
        domain: [(rowsPx + 10) / innerPx, 1],
        anchor: "x2",
        title: { text: "slips", font: { size: 11 }, standoff: 2 },
        rangemode: "nonnegative",
        nticks: 2,
        tickformat: "d",
        fixedrange: true,
      },
      shapes: [this.highlight()],
    });
  }

  highlight() {
    const row = this.rows.indexOf(this.chosen);
    const place = { xref: "paper", x0: 0, x1: 1, y0: row - 0.5, y1: row + 0.5, visible: row >= 0 };
    return { ...place, type: "rect", layer: "below", fillcolor: colour("chosen"), line: { width: 0 } };
  }

  // Far quicker than drawing all again.
  moveHighlight() {
    return Plotly.relayout(this.chart, { "shapes[0]": this.highlight() });
  }

  bars(satellites, rowOf) {
    const { timesMs, intervalMs } = this.report;
    const traces = new Map();
    for (const { name, runs } of satellites) {
      for (const [first, last, severalBands] of runs) {
        const key = name[0] + severalBands;
        if (!traces.has(key)) {
          const line = { color: colour(name[0]), width: Math.round(0.55 * this.rowPx), simplify: false };
          traces.set(key, { mode: "lines", x: [], y: [], line, opacity: severalBands ? 1 : 0.4, hoverinfo: "skip" });
        }
        traces.get(key).x.push(axisTime(timesMs[first] - intervalMs / 2), axisTime(timesMs[last] + intervalMs / 2), null);
        traces.get(key).y.push(rowOf.get(name), rowOf.get(name), null);
      }
    }
    return traces.values();
  }

  strip(events, fromMs, toMs) {
    // Whole epochs to a bin, or the bars would beat against the rate.
    const binMs = this.report.intervalMs * Math.ceil((toMs - fromMs) / STRIP_BINS / this.report.intervalMs);
    const originMs = this.report.spanMs[0] - this.report.intervalMs / 2;
    const counts = new Map();
    for (const { kind, timeMs } of events) {
      const bin = Math.floor((timeMs - originMs) / binMs);
      if (kind === "slip") counts.set(bin, (counts.get(bin) ?? 0) + 1);
    }
    return {
      type: "bar",
      xaxis: "x2",
      yaxis: "y2",
      x: Array.from(counts.keys(), (bin) => axisTime(originMs + (bin + 0.5) * binMs)),
      y: [...counts.values()],
      width: 0.8 * binMs,
      marker: { color: colour("sized"), opacity: 0.7 },
      hovertemplate: "slips: %{y}<extra></extra>",
    };
  }
}
