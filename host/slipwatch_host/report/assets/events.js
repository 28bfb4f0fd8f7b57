// The table of events, a page at a time, with its filter and its CSV.

const PAGE_ROWS = 100;
const SHORT_NAMES = { "geometry-free": "GF", "wide-lane": "WL", "half-cycle": "half" };

function abbreviated(test) {
  return Object.assign(element("abbr", SHORT_NAMES[test] ?? test), { title: test });
}

class EventTable {
  constructor(report, choose) {
    this.report = report;
    this.choose = choose;
    this.chosen = null;
    byId("search").oninput = () => this.filter();
    byId("earlier").onclick = () => this.turnTo(this.page - 1);
    byId("later").onclick = () => this.turnTo(this.page + 1);
    byId("previous").onclick = () => this.step(-1);
    byId("next").onclick = () => this.step(1);
    byId("download").onclick = () => this.download();
    byId("event-rows").onkeydown = (press) => {
      const by = { ArrowUp: -1, ArrowDown: 1 }[press.key];
      if (by) this.step(by);
      else if (press.key === "Enter") press.target.click();
      else return;
      press.preventDefault();
    };
  }

  cells(event) {
    const tests = event.tests.map(([test]) => `${test} ${SHORT_NAMES[test] ?? ""}`).join(" ");
    return [this.report.clock(event.timeMs), event.sat, event.kind.replace("-", " "), event.detail, tests];
  }

  filter() {
    const words = byId("search").value.toLowerCase().split(/[\s,]+/).filter(Boolean);
    const matches = (event) => {
      const text = [...this.cells(event), ...event.signals].join(" ").toLowerCase();
      return words.every((word) => text.includes(word));
    };
    this.events = words.length ? this.report.shownEvents().filter(matches) : this.report.shownEvents();
    const [count, all] = [this.events.length, this.report.events.length];
    byId("event-count").textContent = count < all ? `${thousands(count)} of ${thousands(all)}` : thousands(all);
    this.page = 0;
    this.mark(this.chosen);
  }

  mark(event) {
    this.chosen = event;
    const at = this.events.indexOf(event);
    const focused = byId("event-rows").contains(document.activeElement);
    this.turnTo(at < 0 ? this.page : Math.floor(at / PAGE_ROWS));
    byId("previous").disabled = !this.neighbour(-1);
    byId("next").disabled = !this.neighbour(1);
    const [list, row] = [byId("event-list"), byId("event-rows").children[at % PAGE_ROWS]];
    if (!row) return;
    if (focused) row.focus({ preventScroll: true });
    const offsetPx = row.offsetTop - list.scrollTop;
    if (offsetPx < row.offsetHeight || offsetPx > list.clientHeight - row.offsetHeight) list.scrollTop += offsetPx - list.clientHeight / 2;
  }

  turnTo(page) {
    if (page !== this.page) byId("event-list").scrollTop = 0;
    this.page = page;
    const shown = this.events.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS);
    byId("event-rows").replaceChildren(...shown.map((event) => this.row(event)));
    byId("pager").hidden = this.events.length <= PAGE_ROWS;
    byId("page").textContent = `${thousands(page * PAGE_ROWS + 1)} to ${thousands(page * PAGE_ROWS + shown.length)}`;
    byId("earlier").disabled = !page;
    byId("later").disabled = (page + 1) * PAGE_ROWS >= this.events.length;
  }

  row(event) {
    const row = element("tr", ...this.cells(event).map((text) => element("td", text)));
    row.children[2].prepend(glyph(event.category));
    row.lastChild.replaceChildren(...event.tests.flatMap(([test]) => [abbreviated(test), element("wbr")]));
    row.tabIndex = 0;
    row.setAttribute("aria-current", event === this.chosen);
    row.onclick = () => this.choose({ event: event.index });
    return row;
  }

  // With a satellite chosen and no event, the next is that satellite's first.
  neighbour(by) {
    if (!this.chosen) return by > 0 && this.events.find(({ sat }) => sat === byId("satellite").value);
    const from = this.chosen.index;
    return by > 0 ? this.events.find(({ index }) => index > from) : this.events.findLast(({ index }) => index < from);
  }

  step(by) {
    const event = this.neighbour(by);
    if (event) this.choose({ event: event.index });
  }

  download() {
    const rows = this.events.map(({ index }) => this.report.csvRows[index]);
    const link = element("a");
    link.href = URL.createObjectURL(new Blob([this.report.csvHeader + rows.join("")], { type: "text/csv" }));
    link.download = "events.csv";
    link.click();
  }
}
