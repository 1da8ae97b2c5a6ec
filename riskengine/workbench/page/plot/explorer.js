// Reading values off a chart, and zooming it, by pointer or by keyboard.

import { fill, h } from "../dom.js";

const NEAR_PIXELS = 3;
const LEAST_DRAG = 8;

export class Explorer {
  /** The ranges `x` and `y` that the user has zoomed to, if any. */
  view = {};
  #index = null;
  #from = null;

  /** `readout(index)` words a point of the first series. `onzoom` must draw the chart again. */
  constructor(chart, readout, onzoom) {
    Object.assign(this, { chart, readout, onzoom });
    this.tip = h("div", { class: "tip", role: "status", hidden: true });
    this.hair = h("div", { class: "hair", hidden: true });
    this.band = h("div", { class: "band", hidden: true });
    const area = (this.area = h("div", {
      class: "area",
      tabindex: 0,
      role: "application",
      "aria-label": "Risk curve. Left and right read values, plus and minus zoom, and 0 shows all.",
      onpointerdown: (event) => this.#press(event),
      onpointermove: (event) => this.#move(event),
      onpointerup: (event) => this.#release(event),
      onpointerleave: () => this.#point(null),
      onblur: () => this.#point(null),
      ondblclick: () => this.reset(),
      onkeydown: (event) => this.#key(event),
    }));
    area.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    chart.element.append(area, this.hair, this.band, this.tip);
  }

  get #series() {
    return this.chart.x && this.chart.content?.series[0];
  }

  #where({ clientX, clientY }) {
    const { left, top } = this.chart.element.getBoundingClientRect();
    const within = (pixel, { from, to }) => Math.min(Math.max(pixel, Math.min(from, to)), Math.max(from, to));
    return [within(clientX - left, this.chart.x), within(clientY - top, this.chart.y)];
  }

  /** Only computed points are read. Of those under the pointer, the highest is: it may be a spike. */
  #nearest(pixel) {
    const { x, y } = this.#series;
    const distance = (n) => Math.max(Math.abs(this.chart.x.pixel(x[n]) - pixel), NEAR_PIXELS);
    const seen = [...x.keys()].filter((n) => this.chart.x.holds(x[n]));
    const better = (a, b) => (distance(b) < distance(a) || (distance(b) === distance(a) && y[b] > y[a]) ? b : a);
    return seen.length ? seen.reduce(better) : null;
  }

  #point(index) {
    this.#index = index;
    this.tip.hidden = this.hair.hidden = index === null;
    if (index === null) return;
    const { x, y } = this.chart;
    this.at = this.#series.x[index];
    const pixel = x.pixel(this.at);
    Object.assign(this.hair.style, { left: `${pixel}px`, top: `${y.to}px`, height: `${y.from - y.to}px` });
    fill(this.tip, this.readout(index));
    // Risk rises to the right, so these two corners are the ones that are usually empty.
    const { offsetWidth: width, offsetHeight: height } = this.tip;
    const [left, top] = pixel > x.from + width + 85
      ? [x.from + 72, y.to + 8]
      : [x.to - width - 8, Math.max(y.from - height - 8, 0)];
    Object.assign(this.tip.style, { left: `${left}px`, top: `${top}px` });
  }

  /** Read the same place again, on a chart that has been drawn anew. */
  refresh() {
    if (this.#index === null) return;
    const same = this.#series.x.indexOf(this.at);
    this.#point(same >= 0 && this.chart.x.holds(this.at) ? same : this.#nearest(this.chart.x.pixel(this.at)));
  }

  #press(event) {
    if (event.button !== 0 || !this.#series) return;
    this.#from = this.#where(event);
    this.area.setPointerCapture(event.pointerId);
  }

  #move(event) {
    if (!this.#series) return;
    const [x, y] = this.#where(event);
    this.band.hidden = !this.#from;
    this.#point(this.#from ? null : this.#nearest(x));
    if (!this.#from) return;
    const [left, top] = [Math.min(x, this.#from[0]), Math.min(y, this.#from[1])];
    const [width, height] = [Math.abs(x - this.#from[0]), Math.abs(y - this.#from[1])];
    for (const [side, size] of Object.entries({ left, top, width, height })) this.band.style[side] = `${size}px`;
  }

  #release(event) {
    if (!this.#from) return;
    const [from, to] = [this.#from, this.#where(event)];
    [this.#from, this.band.hidden] = [null, true];
    const between = (scale, n) => [scale.value(from[n]), scale.value(to[n])].sort((a, b) => a - b);
    if (Math.abs(to[0] - from[0]) < LEAST_DRAG) return;
    const y = Math.abs(to[1] - from[1]) < 3 * LEAST_DRAG ? this.view.y : between(this.chart.y, 1);
    this.#show(between(this.chart.x, 0), y);
  }

  #show([low, high], y) {
    const end = this.#series.x.at(-1);
    const width = Math.min(Math.max(high - low, end / 1e6), end);
    const start = Math.min(Math.max(low, 0), end - width);
    this.view = { x: width < end ? [start, start + width] : undefined, y };
    this.onzoom();
  }

  zoom(factor, about) {
    if (!this.#series) return;
    const { low, high } = this.chart.x;
    const centre = about ?? (this.#index === null ? (low + high) / 2 : this.at);
    const y = factor > 1 ? this.view.y : undefined;
    this.#show([centre - (centre - low) / factor, centre + (high - centre) / factor], y);
  }

  reset() {
    this.view = {};
    this.onzoom();
  }

  #wheel(event) {
    if (!(event.ctrlKey || event.metaKey) || !this.#series) return;
    event.preventDefault();
    this.zoom(event.deltaY < 0 ? 1.25 : 0.8, this.chart.x.value(this.#where(event)[0]));
  }

  /** Past the edge of a zoomed view, the view follows. */
  #step(by) {
    const { x } = this.#series;
    const { low, high, from, to } = this.chart.x;
    const start = this.#index ?? this.#nearest((from + to) / 2) ?? 0;
    // The first press of an arrow only shows the point in the middle.
    const isFirstArrow = this.#index === null && Number.isFinite(by);
    const index = isFirstArrow ? start : Math.min(Math.max(start + by, 0), x.length - 1);
    const beyond = Math.max(x[index] - high, 0) + Math.min(x[index] - low, 0);
    if (beyond) this.#show([low + beyond, high + beyond], this.view.y);
    this.#point(index);
  }

  #key(event) {
    const far = event.shiftKey ? 20 : 1;
    const action = {
      ArrowLeft: () => this.#step(-far),
      ArrowRight: () => this.#step(far),
      Home: () => this.#step(-Infinity),
      End: () => this.#step(Infinity),
      "+": () => this.zoom(2),
      "=": () => this.zoom(2),
      "-": () => this.zoom(0.5),
      0: () => this.reset(),
      Escape: () => this.#point(null),
    }[event.key];
    if (!action || !this.#series || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }
}
