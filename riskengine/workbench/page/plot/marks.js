// The marks along the top of the risk plot, by which an inspection is moved.

import { h, notify } from "../dom.js";
import { live } from "../live.js";
import { store } from "../store.js";
import { isKeys, quantity, rounded } from "../values.js";

const MOST_MARKS = 120;
const LEAST_STEPS_ACROSS = 400;

/**
 * Each inspection's `times`, in the unit of its own `key`. A list is the document's. A repeating
 * pattern is the solver's reading of it, and is known only while the curve is current.
 */
function inspections(hoursPerFlight) {
  const listed = Array.isArray(store.data?.inspection) ? store.data.inspection : [];
  return listed.map((kind, index) => {
    const key = kind?.hours === undefined ? "flights" : "hours";
    const [given, perFlight] = [kind?.[key], key === "hours" ? hoursPerFlight : 1];
    const isList = Array.isArray(given) && given.every((time) => typeof time === "number");
    const solved = (isKeys(given) && live.good.inspections[index]) || [];
    const times = isList ? [...given].sort((a, b) => a - b) : solved.map((n) => rounded(n * perFlight, 12));
    const isMovable = isList || live.state === "current";
    return { index, key, times, perFlight, isList, isMovable, name: kind?.name || `Inspection ${index + 1}` };
  });
}

export class InspectionMarks {
  #marks = new Map();

  /** `view()` gives `hoursPerFlight`, and `axisPerFlight`: how much of the time axis one flight takes. */
  constructor(chart, view) {
    Object.assign(this, { chart, view });
  }

  /** Put each mark in its place. One that is being moved stays the same element, and so keeps the focus. */
  place() {
    const { hoursPerFlight, axisPerFlight } = this.view();
    const [kinds, wanted] = [inspections(hoursPerFlight), new Set()];
    const count = kinds.reduce((sum, { times }) => sum + times.length, 0);
    for (const { index, key, times, perFlight, name } of kinds) {
      times.forEach((time, number) => {
        const [id, x] = [`${index} ${number}`, (time / perFlight) * axisPerFlight];
        const isCrowded = count > MOST_MARKS && wanted.size >= MOST_MARKS;
        if (isCrowded || !this.chart.x.holds(x)) return;
        wanted.add(id);
        if (!this.#marks.has(id)) this.#marks.set(id, this.#mark(index, number));
        const mark = this.#marks.get(id);
        const [left, drop] = [this.chart.x.pixel(x), this.chart.y.from - this.chart.y.to];
        const look = JSON.stringify([left, drop, time, key, name, kinds.length, times[number + 1]]);
        if (mark.look === look) return;
        mark.look = look;
        mark.style.left = `${left}px`;
        mark.style.setProperty("--drop", `${drop}px`);
        mark.textContent = kinds.length > 1 ? String(index + 1) : "";
        mark.dataset.time = `${quantity(time)} ${key}`;
        mark.title = `${name}: drag to move it`;
        Object.assign(mark, { ariaLabel: `${name}, time ${number + 1}`, ariaValueNow: time,
          ariaValueMax: times[number + 1] ?? time * 2, ariaValueText: mark.dataset.time });
      });
    }
    for (const [id, mark] of this.#marks) {
      if (wanted.has(id)) continue;
      this.#marks.delete(id);
      mark.remove();
    }
  }

  /**
   * Move one inspection, but not past its neighbours or out of view. `where(time, step, scale)` gives
   * the time wanted, from its present one, a round step for this zoom, and its time per axis unit.
   */
  #move(index, number, where) {
    const { hoursPerFlight, axisPerFlight } = this.view();
    const { key, times, perFlight, isList, isMovable } = inspections(hoursPerFlight)[index] ?? {};
    if (!isMovable || times[number] === undefined) return;
    const { low, high } = this.chart.x;
    const [first, last] = [low, high].map((x) => (x / axisPerFlight) * perFlight);
    const step = Math.max(10 ** Math.floor(Math.log10((last - first) / LEAST_STEPS_ACROSS)), 1);
    const least = Math.max((times[number - 1] ?? 0) + perFlight, Math.ceil(first));
    const most = Math.min((times[number + 1] ?? Infinity) - perFlight, Math.floor(last));
    const wanted = Math.round(where(times[number], step, perFlight / axisPerFlight) / step) * step;
    const time = rounded(Math.min(Math.max(wanted, least), most), 12);
    if (time === times[number] || least > most) return;
    if (!isList) notify("The repeating times are now a list, and no longer follow the horizon.");
    const moved = times.map((each, n) => (n === number ? time : each));
    store.edit([[["inspection", index, key], moved]], "other", `mark ${index} ${number}`);
  }

  #mark(index, number) {
    let grip = null;
    const pixel = ({ clientX }) => clientX - this.chart.element.getBoundingClientRect().left;
    const end = () => {
      grip = null;
      store.endRun();
    };
    const mark = h("div", {
      class: "inspection-mark",
      role: "slider",
      tabindex: 0,
      onpointerdown: (event) => {
        grip = { x: pixel(event), offset: pixel(event) - parseFloat(mark.style.left) };
        mark.setPointerCapture(event.pointerId);
      },
      onpointermove: (event) => {
        // A click that only gives it the focus must not move it.
        if (!grip || (!grip.isMoving && Math.abs(pixel(event) - grip.x) < 3)) return;
        grip.isMoving = true;
        const x = this.chart.x.value(pixel(event) - grip.offset);
        this.#move(index, number, (time, step, scale) => x * scale);
      },
      onlostpointercapture: end,
      onblur: () => store.endRun(),
      onkeydown: (event) => {
        const by = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -10, PageUp: 10 }[event.key];
        if (!by) return;
        event.preventDefault();
        this.#move(index, number, (time, step) => time + by * step * (event.shiftKey ? 10 : 1));
      },
    });
    this.chart.element.append(mark);
    return mark;
  }
}
