// The live risk curve, with its verdict, its pinned curves, its warnings and its tables.

import { download, Refusal, reporting } from "../api.js";
import { bullets, button, diagnosticList, fill, h, mark, notify, say, select, table } from "../dom.js";
import { live } from "../live.js";
import { Chart, swatch } from "../plot/chart.js";
import { Explorer } from "../plot/explorer.js";
import { drawGeometry, newDrawing } from "../plot/drawing.js";
import { InspectionMarks } from "../plot/marks.js";
import { classification, store } from "../store.js";
import { brief, chance, differences, keyOf, quantity, rounded, stemOf } from "../values.js";
import { labelOf, plain, plainly } from "../words.js";
import { isWorking, work } from "../work.js";
import { STATES, Status } from "./status.js";

const STYLES = { lincoln: 0, freudenthal: 1, "prof-v3.0": 2, "prof-v3.2": 3, "prof-v2": 4 };
const MOST_PINS = 4;
const NAMED_CHANGES = 2;

/** Whole decades that hold the peaks and the limits, and that seldom change during a drag. */
function riskRange(series, limits) {
  const peaks = series.map(({ y }) => y.reduce((a, b) => Math.max(a, b), 0));
  const top = Math.min(Math.ceil(Math.log10(Math.max(...peaks, ...limits)) + 0.3), 0.1);
  const lowest = Math.log10(Math.min(...peaks.filter((peak) => peak > 0), ...limits));
  return [10 ** Math.max(Math.min(Math.floor(lowest) - 2, -14), -30), 10 ** top];
}

/** A pinned curve's value at a time. Between its own points it is interpolated, and marked ≈. */
function valueAt({ x, y }, where) {
  const after = x.findIndex((each) => each >= where * (1 - 1e-12));
  if (after >= 0 && x[after] <= where * (1 + 1e-12)) return chance(y[after]);
  if (after <= 0) return "–";
  const share = (where - x[after - 1]) / (x[after] - x[after - 1]);
  return `≈ ${(y[after - 1] ** (1 - share) * y[after] ** share).toExponential(1)}`;
}

export class RiskView {
  #drawn = {};
  #listed;
  #unit;

  constructor(form) {
    this.form = form;
    this.status = new Status(form);
    const plot = h("div", { id: "risk-plot" });
    const ondraw = () => {
      this.#overlay();
      this.#namePins();
    };
    this.chart = new Chart(plot, "SFPOF against time", { top: 26, ondraw });
    this.explorer = new Explorer(this.chart, (index) => this.#readout(index), () => this.#zoomed());
    this.marks = new InspectionMarks(this.chart, () => ({
      hoursPerFlight: live.good.hours_per_flight,
      axisPerFlight: this.#axisPerFlight(live.good),
    }));
    this.state = h("span", { class: "state" });
    plot.append((this.stamp = h("span", { class: "stamp" }, "Out of date")));
    this.pin = button("Pin curve", () => this.#pin(), { title: "Keep this curve, to compare with" });
    this.downloads = [
      button("Download result", () => this.#download("h5")),
      button("Download report", () => this.#download("html")),
    ];
    this.drawing = newDrawing();
    [this.axis, this.legend] = [h("span"), h("ul", { class: "legend" })];
    this.details = h("div", { class: "answer details" });
    const zoom = (label, name, action) => button(label, action, { "aria-label": name, title: name });
    this.all = zoom("All", "Show all", () => this.explorer.reset());
    this.element = h("div", { id: "risk" },
      h("div", { class: "first-screen" },
        this.status.element, this.drawing,
        h("div", { class: "bar" }, this.pin, this.axis,
          zoom("+", "Zoom in (or drag a box)", () => this.explorer.zoom(2)),
          zoom("−", "Zoom out", () => this.explorer.zoom(0.5)),
          this.all, this.state, h("span", { class: "gap" }), this.downloads),
        plot, this.legend),
      this.details);
  }

  get unit() {
    return this.#unit ?? live.good.unit;
  }

  /** How much of the time axis one flight takes. */
  #axisPerFlight(curve) {
    return this.unit === "hours" ? curve.hours_per_flight : 1;
  }

  #series(curve, pin) {
    const x = curve.flights.map((flight) => flight * this.#axisPerFlight(curve));
    return curve.lines.map(({ method, sfpof, margins, rough }) => ({
      name: pin ? `Pin ${pin}, ${method}` : method,
      style: STYLES[method],
      isPinned: Boolean(pin),
      marksAll: !curve.exact,
      x, y: sfpof, margins, rough, pin,
    }));
  }

  #draw() {
    const { good } = live;
    const series = [...this.#series(good), ...store.pins.flatMap((pin) => this.#series(pin, pin.name))];
    const guides = good.limits.map((y) => ({ y, label: `limit ${y.toExponential()}`, kind: "limit" }));
    if (good.today) guides.push({ x: good.today * this.#axisPerFlight(good), label: "today", kind: "today" });
    const { x = [0, series[0].x.at(-1)], y = riskRange(series, good.limits) } = this.explorer.view;
    this.all.classList.toggle("zoomed", Object.values(this.explorer.view).some(Boolean));
    this.chart.draw({
      series,
      guides,
      x: { label: this.unit === "hours" ? "Flight hours" : "Flight", range: x },
      y: { label: "SFPOF, per flight", range: y, isLog: true },
    });
  }

  #overlay() {
    if (!live.good || !this.element.isConnected) return;
    this.explorer.refresh();
    this.marks.place();
  }

  #namePins() {
    this.chart.element.querySelectorAll(".pin-name").forEach((old) => old.remove());
    const { x, y, content } = this.chart;
    for (const { name } of store.pins) {
      const series = content.series.find(({ pin }) => pin === name);
      const seen = [...(series?.x.keys() ?? [])].filter((n) => x.holds(series.x[n]) && y.holds(series.y[n]));
      if (!seen.length) continue;
      const peak = seen.reduce((a, b) => (series.y[b] > series.y[a] ? b : a));
      const label = h("span", { class: "pin-name" }, name);
      Object.assign(label.style, { left: `${x.pixel(series.x[peak])}px`, top: `${y.pixel(series.y[peak])}px` });
      this.chart.element.append(label);
    }
  }

  #zoomed() {
    if (!live.good) return;
    const window = this.explorer.view.x?.map((x) => Math.max(Math.round(x / this.#axisPerFlight(live.good)), 1));
    this.#draw();
    live.zoom(window);
  }

  #readout(index) {
    const { good } = live;
    const [flight, { series }] = [good.flights[index], this.chart.content];
    const value = (each) => {
      if (each.pin) return valueAt(each, series[0].x[index]);
      const margin = each.margins.length ? ` ± ${each.margins[index].toExponential(1)}` : "";
      return chance(each.y[index]) + margin + (each.rough.includes(index) ? " ×" : "");
    };
    const hours = quantity(rounded(flight * good.hours_per_flight, 8));
    return [
      h("strong", {}, `Flight ${quantity(flight)} (${hours} h)`, live.state !== "current" && ", out of date"),
      h("table", {}, series.map((each) =>
        h("tr", {}, h("td", {}, swatch(each), each.name), h("td", {}, value(each))))),
    ];
  }

  #pin() {
    if (live.state !== "current") return;
    if (store.pins.length >= MOST_PINS) return notify(`${MOST_PINS} curves are pinned. Remove one first.`);
    const name = [..."ABCD"].find((letter) => store.pins.every((pin) => pin.name !== letter));
    const { flights, lines, exact, hours_per_flight, data, sources } = live.good;
    store.setAside({ pins: [...store.pins, { name, flights, lines, exact, hours_per_flight, data, sources }] });
  }

  /** How a pinned curve's inputs differ from those of the curve beside it. */
  #changes({ data, sources }) {
    const named = differences(data, live.good.data).map(([path, value]) => {
      const text = brief(value);
      return `${labelOf(keyOf(path)) ?? keyOf(path)} ${value === undefined ? "absent" : text.length > 24 ? "differs" : `= ${text}`}`;
    });
    for (const [file, version] of Object.entries(sources)) {
      if ((live.good.sources[file] ?? version) !== version) named.push(`an earlier ${file}`);
    }
    const more = named.length > NAMED_CHANGES ? `, and ${named.length - NAMED_CHANGES} more` : "";
    return named.slice(0, NAMED_CHANGES).join("; ") + more || "the same inputs";
  }

  #legend() {
    const { good } = live;
    const shown = JSON.stringify([
      good.lines.map(({ method, rough }) => [method, rough.length > 0]),
      [good.exact, good.inspections.length],
      store.pins.map((pin) => [pin.name, this.#changes(pin)]),
    ]);
    if (shown === this.#listed) return;
    this.#listed = shown;
    const pinned = (pin) => {
      const leave = (action) => () => {
        action();
        this.pin.focus();
      };
      const remove = leave(() => store.setAside({ pins: store.pins.filter((other) => other !== pin) }));
      const restore = leave(() => store.replace({ data: pin.data }));
      return h("li", { class: "pin" }, swatch(this.#series(pin, pin.name)[0]), `Pin ${pin.name}: ${this.#changes(pin)}`,
        button("Go back to it", restore, { class: "link", "aria-label": `Go back to pin ${pin.name}` }),
        button("✕", remove, { class: "remove", "aria-label": `Remove pin ${pin.name}` }));
    };
    fill(this.legend,
      this.#series(good).map((each) => h("li", {}, swatch(each), each.name)),
      good.inspections.length > 0 && h("li", {}, "▼ inspection: drag to move"),
      !good.exact && h("li", {}, `Sampled at the markers only, ± ${good.standard_errors} standard errors`),
      good.lines.some(({ rough }) => rough.length) && h("li", {}, "× marks a value that misses the tolerance"),
      store.pins.map(pinned));
  }

  #words() {
    const { verdict, diagnostics, failedChecks = [], tables, readLogs, isChecked } = live.good;
    const failed = failedChecks.map(({ problem }) => `A further check could not run: ${problem}.`);
    const caveats = [...verdict.assumptions, ...verdict.caveats, ...failed];
    this.element.dataset.checked = Boolean(isChecked);
    fill(this.details,
      caveats.length + diagnostics.length > 0 && h("div", { class: "warnings" },
        diagnosticList(plainly(diagnostics)), bullets(caveats.map((line) => plain(line)))),
      verdict.details.slice(1).map((line) => h("p", {}, plain(line))),
      tables.map(table),
      readLogs.length > 0 && [h("h3", {}, "Tables read"), bullets(readLogs)],
      !isChecked && h("p", { class: "note" }, "Further checks will run when you stop editing."));
  }

  #download = reporting(async (what) => {
    if (live.state !== "current" || isWorking()) return;
    const { signature, path } = store;
    const reply = await work("Solving", "result", classification());
    if (reply?.errors) throw new Refusal(reply.errors);
    if (reply && signature !== store.signature) notify("The inputs changed meanwhile. Download again.");
    else if (reply) await download(reply.answer, what, `${stemOf(path)}.${what}`);
  });

  update() {
    const { state, good } = live;
    mark(this.element, "data-state", state);
    this.element.classList.toggle("is-empty", !good);
    this.status.update();
    this.stamp.hidden = state === "current" || (state === "updating" && !this.status.isBusy);
    say(this.state, good ? STATES[state] : "");
    this.pin.ariaDisabled = state !== "current";
    for (const each of this.downloads) each.ariaDisabled = state !== "current" || isWorking();
    // Until there is a curve, the part stands in its place.
    if (store.data) drawGeometry(this.drawing, good ? undefined : store.data.geometry, store.data);
    if (!good) return;
    const now = { good, pins: store.pins, unit: this.unit };
    if (Object.keys(now).every((key) => now[key] === this.#drawn[key])) return this.chart.x && this.#overlay();
    if (now.unit !== this.#drawn.unit) this.explorer.view = {};
    if (!this.axis.contains(document.activeElement)) {
      const onchoose = (unit) => {
        this.#unit = unit;
        this.update();
      };
      const units = [["flights", "By flight"], ["hours", "By hours"]];
      fill(this.axis, select(units, now.unit, onchoose, { "aria-label": "Time axis" }));
    }
    this.#drawn = now;
    this.#legend();
    this.#words();
    this.#draw();
  }
}
