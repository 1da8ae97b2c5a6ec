// Lines on two axes, in SVG. Each style has its own dashes and marker, so none needs its colour.

import { fill, svg } from "../dom.js";
import { rangeOf, Scale } from "./scale.js";

const DASHES = ["none", "8 4", "2 3", "10 3 2 3", "5 2"];
const MARKERS = [
  "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
  "m-3.2-3.2h6.4v6.4h-6.4z",
  "m0-4.4 4.2 7.4h-8.4z",
  "m0-4.6 4.2 4.6-4.2 4.6-4.2-4.6z",
  "m0 4.4 4.2-7.4h-8.4z",
];
const MOST_MARKERS = 400;
const MARKER_GAP = 110;
const FAR_PIXELS = 10;
let charts = 0;

const classOf = ({ style = 0, isPinned }) => `series s${style}${isPinned ? " pinned" : ""}`;
const dashesOf = ({ style = 0 }) => DASHES[style];
const markerAt = (x, y, { style = 0 }) => `M${x.toFixed(1)} ${y.toFixed(1)}${MARKERS[style]}`;

/** A short piece of a series' line, for a legend. */
export function swatch(series) {
  return svg("svg", { class: `swatch ${classOf(series)}`, width: 38, height: 12, "aria-hidden": true },
    svg("path", { class: "line", d: "M0 6h38", "stroke-dasharray": dashesOf(series) }),
    svg("path", { class: "marks", d: markerAt(19, 6, series) }));
}

export class Chart {
  #clip = `clip-${(charts += 1)}`;
  #size = { width: 0, height: 0 };
  #framed;
  #data = svg("g", { "clip-path": `url(#${this.#clip})`, class: "data" });

  /** `ondraw` is called after each drawing, when `x` and `y` are the new scales. */
  constructor(element, label, { top = 8, ondraw } = {}) {
    Object.assign(this, { element, top, ondraw });
    this.picture = svg("svg", { role: "img", "aria-label": label });
    element.classList.add("chart");
    element.append(this.picture);
    // Measuring at each drawing would make the browser lay the page out twice.
    new ResizeObserver(([{ contentRect }]) => {
      this.#size = contentRect;
      this.draw(this.content);
    }).observe(element);
  }

  /**
   * `x` and `y` have a `label`, `isLog`, and a `range` or `values`. A series has `x`, `y` and a
   * `style`, and may have `margins`, and the indices of `rough` points. `guides` are labelled lines.
   */
  draw(content) {
    this.content = content;
    const { width, height } = this.#size;
    if (!content || width < 100 || height < 70) return;
    const box = { left: 66, right: width - 24, top: this.top, bottom: height - 38 };
    const range = (axis) => axis.range ?? rangeOf(axis.values, axis.isLog);
    this.x = new Scale(range(content.x), [box.left, box.right], content.x.isLog);
    this.y = new Scale(range(content.y), [box.bottom, box.top], content.y.isLog);
    const frame = { x: box.left, y: box.top, width: box.right - box.left, height: box.bottom - box.top };
    const framed = JSON.stringify([this.x, this.y, content.x.label, content.y.label]);
    if (framed !== this.#framed) {
      this.#framed = framed;
      fill(this.picture, svg("clipPath", { id: this.#clip }, svg("rect", frame)),
        this.#axes(box, content), svg("rect", { class: "frame", ...frame }), this.#data);
    }
    fill(this.#data,
      content.guides?.map((guide) => this.#guide(guide, box)),
      content.series.map((series) => this.#series(series)).reverse());
    this.ondraw?.();
  }

  #axes({ left, right, top, bottom }, content) {
    const [across, up] = [this.x.ticks(70), this.y.ticks(bottom - top < 150 ? 20 : 26)];
    const grid = across.map(([value]) => `M${this.x.pixel(value)} ${top}V${bottom}`).join("") +
      up.map(([value]) => `M${left} ${this.y.pixel(value)}H${right}`).join("");
    const text = (words, x, y, anchor, more) => svg("text", { x, y, "text-anchor": anchor, ...more }, words);
    return [
      svg("path", { class: "grid", d: grid || "M0 0" }),
      across.map(([value, label]) => text(label, this.x.pixel(value), bottom + 15, "middle")),
      up.map(([value, label]) => text(label, left - 6, this.y.pixel(value) + 4, "end")),
      text(content.x.label, (left + right) / 2, bottom + 32, "middle", { class: "label" }),
      text(content.y.label, -(top + bottom) / 2, 13, "middle", { class: "label", transform: "rotate(-90)" }),
    ];
  }

  #guide({ x, y, label, kind }, { left, right, top, bottom }) {
    const [d, place] = x === undefined
      ? [`M${left} ${this.y.pixel(y)}H${right}`, { x: left + 6, y: this.y.pixel(y) - 4 }]
      : [`M${this.x.pixel(x)} ${top}V${bottom}`, { x: this.x.pixel(x) + 4, y: bottom - 6 }];
    return svg("g", { class: `guide ${kind}` }, svg("path", { d }), label && svg("text", place, label));
  }

  #series(series) {
    const points = series.x.map((x, n) => [this.x.pixel(x), this.y.pixel(series.y[n])]);
    // A line that runs far off the plot is slow to dash, and the part out of sight is never seen.
    const floor = this.y.from + FAR_PIXELS;
    const isSunk = (n) => !(points[n]?.[1] <= floor);
    const line = points.filter((_, n) => ![n - 1, n, n + 1].every(isSunk)).map(([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`).join("L");
    let marked = points.filter((_, n) => n % Math.ceil(points.length / MOST_MARKERS) === 0);
    if (!series.marksAll) {
      // Each style's markers fall in other places, so that lines that coincide can all be seen.
      const lap = ([x]) => Math.floor((x + (series.style * MARKER_GAP) / MARKERS.length) / MARKER_GAP);
      marked = points.filter((point, n) => n > 0 && lap(point) !== lap(points[n - 1]));
    }
    const bar = (margin, n) =>
      `M${points[n][0]} ${this.y.pixel(series.y[n] - margin)}V${this.y.pixel(series.y[n] + margin)}`;
    const cross = (n) => `M${points[n][0] - 4} ${points[n][1] - 4}l8 8m-8 0l8-8`;
    const path = (name, d, more) => d && svg("path", { class: name, d, ...more });
    return svg("g", { class: classOf(series), "data-name": series.name },
      !series.isLoose && path("line", line && `M${line}`, { "stroke-dasharray": dashesOf(series) }),
      path("bars", series.margins?.map(bar).join("")),
      path("marks", marked.map(([x, y]) => markerAt(x, y, series)).join("")),
      path("rough", series.rough?.map(cross).join("")));
  }
}
