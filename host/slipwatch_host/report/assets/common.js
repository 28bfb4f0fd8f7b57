// What the views share. The scripts are joined into one module, in the order that page.py lists.
// Text enters the document only as text nodes, and the charts get none that comes from the input.

const GPS_EPOCH_MS = Date.UTC(1980, 0, 6);
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];

// In the order of drawing: the later lie on top.
const CATEGORIES = {
  gap: { label: "Gap", glyph: "❙", symbol: "line-ns", size: 8, stroke: 1.2 },
  "clock-jump": { label: "Clock jump", glyph: "▼", symbol: "triangle-down", size: 9, stroke: 0 },
  outlier: { label: "Outlier", glyph: "○", symbol: "circle-open", size: 7, stroke: 1.5 },
  lock: { label: "Slip, lock lost", glyph: "▲", symbol: "triangle-up", size: 8, stroke: 0 },
  unsized: { label: "Slip, unsized", glyph: "✕", symbol: "x-thin", size: 6, stroke: 1.6 },
  sized: { label: "Slip, sized", glyph: "◆", symbol: "diamond", size: 8, stroke: 0 },
};

const byId = (id) => document.getElementById(id);
const thousands = (count) => count.toLocaleString("en-US");

// Asking for a style makes the browser lay the page out, so the answers are kept until the theme changes.
const palette = new Map();

function colour(name) {
  if (!palette.has(name)) palette.set(name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());
  return palette.get(name);
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function glyph(category) {
  const made = element("i", CATEGORIES[category].glyph);
  made.className = "glyph";
  made.style.color = `var(--${category})`;
  return made;
}

function unpack(key) {
  const text = atob(byId(`packed-${key}`).textContent);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

function summed(steps, scale = 1) {
  let total = 0;
  return steps.map((step) => (total += step) / scale);
}

// Plotly would shift a number by the reader's time zone, so it is given times as text.
const axisTime = (gpsMs) => new Date(GPS_EPOCH_MS + gpsMs).toISOString().slice(0, -1);

function fromAxisTime(text) {
  const [day, clock = "00:00"] = text.split(/[ T]/);
  return Date.parse(`${day}T${clock.includes(":") ? clock : `${clock}:00`}Z`) - GPS_EPOCH_MS;
}

// The scan, and what the reader has chosen to see of it.
class Report {
  constructor(overview) {
    Object.assign(this, overview);
    this.timesMs = summed(overview.timesMs);
    this.spanMs = extent(this.timesMs);
    this.severalDays = axisTime(this.spanMs[0]).slice(0, 10) !== axisTime(this.spanMs[1]).slice(0, 10);
    this.events.forEach((event, index) => Object.assign(event, { index, timeMs: this.timesMs[event.epoch] }));
    this.hidden = new Set(); // system letters and categories
  }

  shownSatellites() {
    return this.satellites.filter(({ name }) => !this.hidden.has(name[0]));
  }

  shownEvents() {
    return this.events.filter(({ sat, category }) => !this.hidden.has(sat[0]) && !this.hidden.has(category));
  }

  clock(gpsMs) {
    const [date, time] = axisTime(gpsMs).split("T");
    const day = this.dated ? date.slice(5) : WEEKDAYS[Math.floor(gpsMs / 86_400_000) % 7];
    return (this.severalDays ? `${day} ` : "") + time.replace(".000", "");
  }

  describe(event) {
    return [event.sat, event.kind.replace("-", " "), "at", this.clock(event.timeMs)].join(" ").trim();
  }

  timeAxis(rangeMs) {
    const day = !this.severalDays ? "" : this.dated ? "\n%Y-%m-%d" : "\n%a";
    const stops = [[null, 999, "%H:%M:%S.%L"], [1000, 59_999, "%H:%M:%S"], [60_000, null, "%H:%M"]];
    return {
      ...axis(),
      type: "date",
      range: rangeMs.map(axisTime),
      hoverformat: "%H:%M:%S.%L",
      tickformatstops: stops.map(([from, to, format]) => ({ dtickrange: [from, to], value: format + day })),
    };
  }
}

function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

// Calls back with the time range after a zoom or a pan, and with null after a double click.
function onZoom(chart, zoomed) {
  chart.on("plotly_relayout", (change) => {
    if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) zoomed(chart.layout.xaxis.range.map(fromAxisTime));
  });
  chart.on("plotly_doubleclick", () => zoomed(null));
}

function axis() {
  return { gridcolor: colour("grid"), linecolor: colour("line"), zeroline: false };
}

function marker(category, scale = 1) {
  const { symbol, size, stroke } = CATEGORIES[category];
  return { symbol, size: size * scale, color: colour(category), line: { width: stroke, color: colour(category) } };
}

function draw(chart, traces, layout) {
  const base = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: colour("soft") },
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("soft"), font: { color: colour("ink") } },
    modebar: { bgcolor: colour("card"), color: colour("soft"), activecolor: colour("accent") },
    hovermode: "closest",
    showlegend: false,
  };
  const buttons = layout.xaxis?.type === "date" ? ["zoom2d", "pan2d", "toImage"] : ["toImage"];
  const config = { responsive: true, displaylogo: false, showTips: false, doubleClick: false, modeBarButtons: [buttons] };
  chart.style.height = `${layout.height}px`;
  return Plotly.react(chart, traces, { ...base, ...layout }, config);
}

// Events that would cover one another share a mark, so a chart stays quick and still hides none.
function markTraces(report, events, placeOf, scale = 1) {
  return Object.keys(CATEGORIES).map((category) => {
    const marks = new Map();
    for (const event of events) {
      const place = event.category === category && placeOf(event);
      if (!place) continue;
      if (!marks.has(place.cell)) marks.set(place.cell, { ...place, event, count: 0 });
      marks.get(place.cell).count++;
    }
    const column = (read) => Array.from(marks.values(), read);
    const more = (count) => (count > 1 ? `<br>and ${thousands(count - 1)} more here` : "");
    return {
      name: category,
      mode: "markers",
      marker: marker(category, scale),
      cliponaxis: false,
      x: column(({ x }) => x),
      y: column(({ y }) => y),
      customdata: column(({ event, count }) => ({ event: event.index, count })),
      hovertext: column(({ event, count }) => `<b>${report.describe(event)}</b><br>${event.detail}${more(count)}`),
      hoverinfo: "text",
    };
  });
}
