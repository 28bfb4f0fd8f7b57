// Why an event was flagged: the curves of one satellite, with what the core expected and its limits.

const CONTEXT_EPOCHS = 45;
const FEWEST_POINTS = 5; // that earn a test a panel
const MOST_DOTS = 400;
const PANEL_PX = 88;
const TITLE_PX = 26;
const UNITS = { "geometry-free": "cycles", "wide-lane": "cycles", range: "m", code: "m" };
const UNMEASURED_TESTS = {
  lock: "the receiver reported a loss of lock",
  "half-cycle": "the receiver's half-cycle state changed",
  "code-step": "the codes of all satellites stepped together, which is no slip",
  "phase-step": "the phases of all satellites stepped together, which is no slip",
  "time-step": "the time tags stepped, which is no slip",
};
const JUMP_PANELS = {
  residual: "<b>Geometry-free residual</b> and its limit, cycles",
  range: "<b>Range test</b> and its limit, m",
  doppler: "<b>Range test by Doppler</b> and its limit, m",
  code: "<b>Phase less code</b> and its limit, m",
};

class Evidence {
  constructor(report, choose) {
    this.report = report;
    this.choose = choose;
    this.chart = byId("evidence");
    this.listening = false;
    byId("satellite").append(...report.satellites.map(({ name }) => element("option", name)));
    byId("satellite").onchange = ({ target }) => choose({ sat: target.value });
    byId("whole").onclick = () => this.render(null);
    byId("pair").onchange = () => this.render(this.rangeMs);
  }

  async show(sat, event) {
    const request = (this.request = {});
    const curves = JSON.parse(await unpack(sat));
    if (request !== this.request) return; // the reader has moved on
    const { timesMs, intervalMs } = this.report;
    this.event = event;
    this.events = this.report.events.filter((other) => other.sat === sat || !other.sat);
    this.pauseMs = (2 * Number(byId(`packed-${sat}`).dataset.stride) - 0.5) * intervalMs;
    this.curves = curves.map(({ name, signals, scale, epoch, value, limit }) => {
      const [values, limits] = [summed(value, scale), limit && summed(limit, scale)];
      const points = summed(epoch).map((at, row) => ({ epoch: at, timeMs: timesMs[at], value: values[row], limit: limits?.[row] }));
      return { name, signals, points };
    });
    const { runs } = this.report.satellites.find(({ name }) => name === sat);
    const [firstMs, lastMs] = extent(runs.flatMap(([first, last]) => [timesMs[first], timesMs[last]]));
    this.wholeMs = [firstMs - intervalMs, lastMs + intervalMs];
    byId("satellite").value = sat;
    this.explain(sat, event);
    this.offerPairs(event);
    await this.render(event ? this.around(event) : null);
  }

  // From some epochs before the event, and before its gap if it ends one.
  around({ epoch, timeMs }) {
    const contextMs = CONTEXT_EPOCHS * this.report.intervalMs;
    const before = this.curves[0]?.points.findLast((point) => point.epoch < epoch)?.timeMs ?? timeMs;
    const fromMs = Math.min(timeMs, Math.max(before, timeMs - 10 * contextMs)) - contextMs;
    return [Math.max(fromMs, this.wholeMs[0]), Math.min(timeMs + contextMs, this.wholeMs[1])].sort((a, b) => a - b);
  }

  explain(sat, event) {
    const chip = (name, text) => element("p", element("b", name), text);
    if (!event) {
      const own = this.events.filter((other) => other.sat);
      const count = (kind) => thousands(own.filter((other) => other.kind === kind).length);
      byId("why-title").replaceChildren(`${sat}: all its data`);
      byId("why-tests").replaceChildren(chip("slips", count("slip")), chip("outliers", count("outlier")), chip("gaps", count("gap")));
      return;
    }
    byId("why-title").replaceChildren(glyph(event.category), this.report.describe(event), element("small", event.detail));
    const reasons = event.tests.map(([test, value, limit]) => {
      if (value === undefined) return chip(test, UNMEASURED_TESTS[test] ?? "");
      return chip(test, `${value > 0 ? "+" : ""}${value} ${UNITS[test] ?? ""}, limit ${limit}`);
    });
    const unchecked = event.detail.endsWith("unchecked");
    const gap = unchecked ? "the tests cannot tell whether the phase slipped in it" : "a slip in it would have shown";
    const fallback = chip(event.kind, event.kind === "gap" ? gap : "no test stands out alone; their sum decided");
    byId("why-tests").replaceChildren(...(reasons.length ? reasons : [fallback]));
  }

  // The pair whose residual stands out most at the event comes up; without an event, the longest.
  offerPairs(event) {
    const pairs = this.curves.filter(({ name }) => name === "geometry-free");
    const merit = ({ signals, points }) => {
      const at = (name) => this.curve(name, signals).find(({ epoch }) => epoch === event?.epoch);
      const excess = at("residual") ? Math.abs(at("residual").value) / (at("residual").limit || 1) : 0;
      const named = event && signals.split(" ").some((signal) => event.signals.includes(signal));
      return [excess > 1, Boolean(at("mean")), Boolean(named && at("geometry-free")), this.curve("mean", signals).length, points.length];
    };
    const ranked = pairs.map((pair) => [merit(pair), pair.signals]);
    ranked.sort(([one], [other]) => one.map((part, at) => other[at] - part).find(Boolean) ?? 0);
    byId("pair").replaceChildren(...pairs.map(({ signals }) => element("option", signals)));
    byId("pair").value = ranked[0]?.[1];
    byId("pair-label").hidden = !pairs.length;
  }

  curve(name, signals = "") {
    return this.curves.find((curve) => curve.name === name && curve.signals === signals)?.points ?? [];
  }

  async render(rangeMs) {
    this.rangeMs = rangeMs;
    const [fromMs, toMs] = rangeMs ?? this.wholeMs;
    const within = ({ timeMs }) => fromMs <= timeMs && timeMs <= toMs;
    const panels = this.panels((name, signals) => this.curve(name, signals).filter(within)).filter(Boolean);
    const margin = { l: 56, r: 8, t: 2, b: this.report.severalDays ? 36 : 22 };
    const stripPx = 18;
    const innerPx = stripPx + Math.max(panels.length, 1) * (PANEL_PX + TITLE_PX);
    const cellMs = ((toMs - fromMs) * MARK_CELL_PX) / this.chart.clientWidth;
    const placeOf = ({ timeMs }) => ({ x: axisTime(timeMs), y: 0, cell: Math.floor(timeMs / cellMs) });
    const traces = markTraces(this.report, this.events.filter(within), placeOf, 1.2);
    const layout = {
      height: innerPx + margin.t + margin.b,
      margin,
      xaxis: { ...this.report.timeAxis([fromMs, toMs]), anchor: "free", position: 0 },
      yaxis: { domain: [1 - stripPx / innerPx, 1], range: [-1, 1], visible: false, fixedrange: true },
      annotations: [],
      shapes: [],
    };
    panels.forEach(({ title, range, traces: own }, index) => {
      const top = 1 - (stripPx + TITLE_PX + index * (PANEL_PX + TITLE_PX)) / innerPx;
      const domain = [Math.max(top - PANEL_PX / innerPx, 0), top];
      layout[`yaxis${index + 2}`] = { ...axis(), domain, range, nticks: 5, exponentformat: "SI", ticklabelstandoff: 4, fixedrange: true };
      const place = { xref: "paper", yref: "paper", x: 0, y: top, xanchor: "left", yanchor: "bottom" };
      layout.annotations.push({ ...place, text: title, showarrow: false, bgcolor: colour("card"), font: { size: 12, color: colour("ink") } });
      traces.push(...own.map((trace) => ({ ...trace, yaxis: `y${index + 2}` })));
    });
    if (this.event) {
      const x = axisTime(this.event.timeMs);
      const line = { color: colour(this.event.category), width: 1, dash: "dot" };
      layout.shapes.push({ type: "line", yref: "paper", x0: x, x1: x, y0: 0, y1: 1 - stripPx / innerPx, line, layer: "below" });
    }
    await draw(this.chart, traces, layout);
    if (!this.listening) {
      this.listening = true;
      onZoom(this.chart, (zoomedMs) => this.render(zoomedMs));
      this.chart.on("plotly_click", ({ points: [point] }) => point.customdata && this.choose(point.customdata));
    }
  }

  panels(visible) {
    const pair = byId("pair").value;
    const free = visible("geometry-free", pair);
    // The joint method tests the wide-lane of one pair only.
    const lanePair = [pair, ...Array.from(byId("pair").options, ({ value }) => value)].find((one) => visible("mean", one).length) ?? pair;
    return [
      this.wideLanePanel(lanePair, visible("wide-lane", lanePair), visible("mean", lanePair)),
      free.length && { title: `<b>Geometry-free</b> ${pair}, cycles of ${pair.slice(0, 2)}`, traces: [this.line("geometry-free", free)] },
      ...Object.keys(JUMP_PANELS).map((name) => this.jumpPanel(name, visible(name, name === "residual" ? pair : ""))),
      this.signalPanel(visible, pair),
    ];
  }

  wideLanePanel(pair, values, means) {
    if (!values.length) return null;
    const { bandSigmas, limitSigmas } = this.report;
    const half = ({ limit }) => (limit * bandSigmas) / limitSigmas;
    const band = this.band("wide-lane band", means, (point) => point.value - half(point), (point) => point.value + half(point));
    const mean = { ...this.line("mean", means, "accent"), mode: "lines" };
    const title = means.length ? `, its mean and the ${bandSigmas}σ band, cycles` : ", cycles; not tested here";
    return { title: `<b>Wide-lane</b> ${pair}${title}`, traces: [band, mean, this.line("wide-lane", values)] };
  }

  // The scale follows the limit, so that one huge jump does not flatten the rest. What lies beyond is pinned to the edge.
  jumpPanel(name, points) {
    if (points.length < FEWEST_POINTS && !points.some(({ epoch }) => epoch === this.event?.epoch)) return null;
    const usualLimit = points.map(({ limit }) => limit).sort((a, b) => a - b)[points.length >> 1] || 0.001;
    const largest = extent(points.map(({ value }) => Math.abs(value)))[1];
    const edge = Math.max(2 * usualLimit, Math.min(largest, 8 * usualLimit));
    const pinned = (value) => Math.max(-edge, Math.min(value, edge));
    const beyond = points.filter(({ value, limit }) => Math.abs(value) > limit);
    const symbol = beyond.map(({ value }) => (value > edge ? "triangle-up" : value < -edge ? "triangle-down" : "circle"));
    const excess = {
      name: `${name} beyond`,
      mode: "markers",
      x: beyond.map(({ timeMs }) => axisTime(timeMs)),
      y: beyond.map(({ value }) => pinned(value)),
      text: beyond.map(({ value, limit }) => `${value}, limit ${limit}`),
      marker: { symbol, color: colour("sized"), size: symbol.map((shape) => (shape === "circle" ? 5 : 9)) },
      hovertemplate: "%{x}<br>%{text}<extra></extra>",
    };
    const band = this.band(`${name} limit`, points, ({ limit }) => -limit, ({ limit }) => limit);
    const line = this.line(name, points);
    const pinnedLine = { ...line, y: line.y.map((value) => value && pinned(value)) };
    return { title: JUMP_PANELS[name], range: [-1.15 * edge, 1.15 * edge], traces: [band, pinnedLine, excess] };
  }

  signalPanel(visible, pair) {
    const names = pair ? pair.split(" ") : this.curves.filter(({ name }) => name === "strength").map(({ signals }) => signals);
    const parts = [
      ...names.slice(0, 2).map((name, at) => [`${name} dB-Hz`, visible("strength", name), at ? "second" : "accent"]),
      ["elevation °", visible("elevation"), "soft"],
    ].filter(([, points]) => points.length);
    const key = parts.map(([label, , tint]) => `<span style="color:${colour(tint)}">━ ${label}</span>`).join("   ");
    const traces = parts.map((part) => ({ ...this.line(...part), mode: "lines" }));
    const highest = extent(parts.flatMap(([, points]) => points.map(({ value }) => value)))[1];
    return parts.length && { title: `<b>Signal</b>   ${key}`, range: [0, Math.max(55, highest + 5)], traces };
  }

  stretches(points) {
    const found = [];
    points.forEach((point, at) => {
      if (!at || Math.abs(point.timeMs - points[at - 1].timeMs) > this.pauseMs) found.push([]);
      found.at(-1).push(point);
    });
    return found;
  }

  line(name, points, tint = "ink") {
    const broken = this.stretches(points).flatMap((stretch) => [...stretch, null]);
    return {
      name,
      mode: points.length > MOST_DOTS ? "lines" : "lines+markers",
      x: broken.map((point) => point && axisTime(point.timeMs)),
      y: broken.map((point) => point && point.value),
      hovertext: broken.map((point) => point && `${name}: ${point.value}`),
      line: { color: colour(tint), width: tint === "ink" ? 0.8 : 1.4 },
      marker: { size: 3 },
      hovertemplate: "%{x}<br>%{hovertext}<extra></extra>",
    };
  }

  band(name, points, low, high) {
    const outline = this.stretches(points).flatMap((stretch) => [
      ...stretch.map((point) => [axisTime(point.timeMs), high(point)]),
      ...stretch.map((point) => [axisTime(point.timeMs), low(point)]).reverse(),
      [null, null],
    ]);
    const [x, y] = [0, 1].map((column) => outline.map((corner) => corner[column]));
    return { name, x, y, mode: "lines", fill: "toself", fillcolor: colour("band"), line: { width: 0 }, hoverinfo: "skip" };
  }
}
