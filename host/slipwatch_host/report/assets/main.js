// Starts the views, and keeps them on the same choice. The address names it: #G15, or #event-12.

function addFilters(report, changed) {
  for (const [category, { label }] of Object.entries(CATEGORIES).reverse()) {
    const count = report.events.filter((event) => event.category === category).length;
    const button = element("button", glyph(category), label, element("small", thousands(count)));
    button.dataset.category = category;
    button.setAttribute("aria-pressed", true);
    if (count) byId("categories").append(button);
  }
  for (const button of byId("filters").querySelectorAll("button")) {
    const key = button.dataset.system ?? button.dataset.category;
    button.onclick = () => {
      if (!report.hidden.delete(key)) report.hidden.add(key);
      button.setAttribute("aria-pressed", !report.hidden.has(key));
      changed();
    };
  }
}

// Null if the address names nothing that exists.
function choiceInAddress(report) {
  const event = Number(location.hash.match(/^#event-(\d+)$/)?.[1]) - 1;
  const sat = location.hash.slice(1);
  return report.events[event] ? { event } : report.satellites.some(({ name }) => name === sat) ? { sat } : null;
}

// The slip that has most to show: sized, seen by many tests, and small enough to leave the noise visible.
function firstChoice(report) {
  const merit = ({ category, tests }) => 10 * (category === "sized") + tests.filter(([, value]) => Math.abs(value) < 3).length;
  const slips = report.events.filter(({ kind }) => kind === "slip");
  const event = slips.reduce((best, slip) => (merit(slip) > merit(best) ? slip : best), slips[0]);
  return event ? { event: event.index } : { sat: report.satellites[0].name };
}

// A clock jump has no satellite of its own: any that was tracked then will show it.
function satelliteOf(report, choice) {
  const { sat, epoch } = report.events[choice.event] ?? choice;
  const tracked = ({ runs }) => runs.some(([first, last]) => first <= epoch && epoch <= last);
  return sat || (report.satellites.find(tracked) ?? report.satellites[0]).name;
}

// Lets the browser show what is drawn so far.
const painted = () => new Promise((resume) => setTimeout(resume));

async function start() {
  const [library, overview] = await Promise.all([unpack("library"), unpack("overview")]);
  document.head.append(element("script", library));
  const report = new Report(JSON.parse(overview));
  const [timeline, sky, evidence, table] = [Timeline, Sky, Evidence, EventTable].map((View) => new View(report, choose));

  async function show(choice) {
    const event = report.events[choice.event] ?? null;
    const sat = satelliteOf(report, choice);
    const moved = sat !== timeline.chosen;
    timeline.chosen = sky.chosen = byId("satellite").value = sat;
    table.mark(event);
    await evidence.show(sat, event);
    if (moved) painted().then(() => Promise.all([timeline.moveHighlight(), sky.render()]));
  }

  async function choose(choice) {
    history.replaceState(null, "", `#${choice.sat ?? `event-${choice.event + 1}`}`);
    await show(choice);
    const topPx = byId("why").getBoundingClientRect().top;
    if (topPx < -PANEL_PX || topPx > innerHeight / 2) byId("why").scrollIntoView({ behavior: "smooth" });
  }

  function redraw() {
    table.filter();
    timeline.render();
    sky.render();
  }

  addFilters(report, redraw);
  table.filter();
  byId("timeline").closest(".row").classList.toggle("no-sky", !sky.known);
  const named = choiceInAddress(report);
  const first = report.satellites.length ? (named ?? firstChoice(report)) : null; // a mask may leave none
  timeline.chosen = sky.chosen = first && satelliteOf(report, first);
  byId("trouble").hidden = true;
  byId("why").hidden = !first;
  await timeline.start();
  await painted();
  await sky.start();
  if (first) await show(first);
  if (named) byId("why").scrollIntoView();
  for (const link of document.querySelectorAll("main a[href^='#']")) {
    // Following the link that is already in the address would change nothing.
    link.addEventListener("click", () => link.hash === location.hash && choose(choiceInAddress(report)));
  }
  addEventListener("hashchange", () => choiceInAddress(report) && choose(choiceInAddress(report)));
  matchMedia("(prefers-color-scheme: dark)").onchange = () => {
    palette.clear();
    redraw();
    evidence.render(evidence.rangeMs);
  };
}

start().then(
  () => (document.body.dataset.state = performance.mark("drawn").name),
  (error) => {
    byId("trouble").hidden = false;
    byId("trouble").textContent = `The charts could not be drawn (${error}). They need a browser of 2023 or later.`;
    document.body.dataset.state = "failed";
    throw error;
  },
);
