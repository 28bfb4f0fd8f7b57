// The sky plot, and the rate of slips by elevation.

const SKY_PAUSE_MS = 660_000; // a path's points are at most ten minutes apart
const SKY_CELL_DEG = 3; // about a mark's width

function skyCell(azimuth, elevation) {
  const [radius, angle] = [(90 - elevation) / SKY_CELL_DEG, (azimuth * Math.PI) / 180];
  return `${Math.round(radius * Math.sin(angle))} ${Math.round(radius * Math.cos(angle))}`;
}

class Sky {
  constructor(report, choose) {
    this.report = report;
    this.choose = choose;
    this.chart = byId("sky");
    this.known = report.satellites.some(({ path }) => path.length);
    this.chosen = "";
  }

  async start() {
    byId("no-sky").hidden = this.known;
    byId("elevation-card").hidden = !this.report.elevations.slips.some(Boolean);
    await this.render();
    if (this.known) this.chart.on("plotly_click", ({ points: [point] }) => point.customdata && this.choose(point.customdata));
  }

  async render() {
    if (!this.known) return;
    const { report } = this;
    const satellites = report.shownSatellites().filter(({ path }) => path.length);
    const places = new Map(satellites.flatMap(({ name, path }) => path.map((point) => [`${name} ${point[0]}`, point])));
    const placeOf = ({ sat, epoch }) => {
      const [, azimuth, elevation] = places.get(`${sat} ${epoch}`) ?? [];
      return azimuth !== undefined && { x: azimuth, y: Math.max(elevation, 0), cell: skyCell(azimuth, elevation) };
    };
    const short = report.spanMs[1] - report.spanMs[0] < 3 * 3_600_000;
    const systems = [...new Set(satellites.map(({ name }) => name[0]))];
    const traces = [
      ...systems.map((letter) => this.paths(satellites.filter(({ name }) => name[0] === letter), colour(letter), short ? 3 : 0.7)),
      this.paths(satellites.filter(({ name }) => name === this.chosen), colour("accent"), 3),
      ...(short ? [this.labels(satellites)] : []),
      ...markTraces(report, report.shownEvents(), placeOf, short ? 1 : 0.75),
    ];
    const polar = {
      bgcolor: colour("card"),
      angularaxis: { ...axis(), rotation: 90, direction: "clockwise", tickvals: [0, 90, 180, 270], ticktext: [..."NESW"], ticks: "" },
      radialaxis: { ...axis(), range: [90, 0], tickvals: [60, 30], ticktext: ["60°", "30°"], angle: 90, tickangle: 90, ticks: "", showline: false },
    };
    polar.radialaxis.gridcolor = polar.angularaxis.gridcolor = colour("line");
    const polarTraces = traces.map(({ x, y, ...trace }) => ({ ...trace, type: "scatterpolar", theta: x, r: y }));
    await draw(this.chart, polarTraces, { height: 336, margin: { l: 20, r: 20, t: 20, b: 20 }, polar, dragmode: false });
    if (!byId("elevation-card").hidden) await this.renderElevations();
  }

  paths(satellites, color, width) {
    const { timesMs } = this.report;
    const points = satellites.flatMap(({ name, path }) =>
      path.flatMap(([epoch, azimuth, elevation], at) => {
        const point = { x: azimuth, y: Math.max(elevation, 0), sat: name };
        return at && Math.abs(timesMs[epoch] - timesMs[path[at - 1][0]]) < SKY_PAUSE_MS ? [point] : [{}, point];
      }),
    );
    return {
      mode: "lines",
      line: { color, width },
      x: points.map(({ x }) => x ?? null),
      y: points.map(({ y }) => y ?? null),
      customdata: points.map(({ sat }) => ({ sat })),
      hovertemplate: "<b>%{customdata.sat}</b><br>azimuth %{theta}, elevation %{r}°<extra></extra>",
    };
  }

  // In a short recording the satellites hardly move, and there is room for their names.
  labels(satellites) {
    return {
      mode: "markers+text",
      x: satellites.map(({ path }) => path.at(-1)[1]),
      y: satellites.map(({ path }) => Math.max(path.at(-1)[2], 0)),
      text: satellites.map(({ name }) => name),
      textposition: "top center",
      textfont: { size: 9 },
      marker: { size: 8, color: satellites.map(({ name }) => colour(name === this.chosen ? "accent" : name[0])) },
      cliponaxis: false,
      customdata: satellites.map(({ name }) => ({ sat: name })),
      hovertemplate: "<b>%{text}</b><br>azimuth %{theta}, elevation %{r}°<extra></extra>",
    };
  }

  renderElevations() {
    const { edges, phases, slips } = this.report.elevations;
    const bars = {
      type: "bar",
      x: phases.map((_, band) => `${edges[band]}–${edges[band + 1]}°`),
      y: phases.map((count, band) => (count ? (1000 * slips[band]) / count : null)),
      hovertext: phases.map((count, band) => `${thousands(slips[band])} in ${thousands(count)} observations`),
      hoverinfo: "text",
      marker: { color: colour("sized"), opacity: 0.7 },
    };
    return draw(byId("elevations"), [bars], {
      height: 130,
      margin: { l: 34, r: 0, t: 6, b: 20 },
      xaxis: { ...axis(), type: "category", tickangle: 0, tickfont: { size: 9 }, fixedrange: true },
      yaxis: { ...axis(), rangemode: "nonnegative", fixedrange: true },
    });
  }
}
