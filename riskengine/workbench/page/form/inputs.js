// The controls for single values and short lists. Each gives the cells of one row.

import { ask, h, say, select } from "../dom.js";
import { at, brief, rounded, typedNumber, typedNumbers, written } from "../values.js";

const STEPS = 100;
const NOT_A_NUMBER = "This is not a number. Use a decimal point, and no thousands marks or units.";
const NOT_A_LIST = "Give numbers with a comma and a space between them, and no thousands marks.";

function box(place, read, attributes, tag = "input") {
  const { field } = place;
  const placeholder = field?.blank ?? written(field?.default);
  const oninput = (event) => place.type(read(event.target.value));
  const plain = { autocomplete: "off", spellcheck: "false", placeholder };
  const input = h(tag, { ...place.form.control(place), value: brief(place.value), oninput, ...plain, ...attributes });
  // A long number is shown whole only while it is being edited.
  const isCut = () => brief(place.value) !== written(place.value);
  input.addEventListener("focus", () => {
    if (!isCut()) return;
    input.value = written(place.value);
    input.select();
    place.form.refresh();
  });
  input.addEventListener("blur", () => {
    if (!isCut()) return;
    input.value = brief(place.value);
    place.form.refresh();
  });
  return input;
}

function unitOf(place) {
  const unit = h("span", { class: "unit", id: `${place.form.idOf(place)}-unit` });
  place.form.keepFresh(() => say(unit, place.unit()));
  return unit;
}

/** What a slider's position stands for. Its middle is `anchor`, unless it spans a probability. */
function travel({ least = -Infinity, most = Infinity, whole }, reach, anchor) {
  const within = (value) => Math.min(Math.max(value, least), most);
  if (least === 0 && most >= 0.9 && most <= 1 && reach === undefined) {
    return { start: (2 * anchor - 1) * STEPS, valueAt: (n) => within((n + STEPS) / (2 * STEPS)) };
  }
  const valueAt = (n) => {
    const value = anchor * (reach ?? 2) ** (n / STEPS);
    const near = rounded(value, Math.abs(value).toExponential()[0] < "3" ? 4 : 3);
    return n === 0 ? anchor : within(whole ? Math.round(near) : near);
  };
  return anchor === 0 ? null : { start: 0, valueAt };
}

function slider(node, place, input) {
  const name = { "aria-label": `${place.name}, slider`, id: `${input.id}-slider` };
  const range = h("input", { type: "range", min: -STEPS, max: STEPS, ...name });
  let scale;
  const describe = () => (range.ariaValueText = `${input.value || input.placeholder} ${place.unit()}`);
  const centre = () => {
    const anchor = place.value ?? place.field?.default;
    scale = typeof anchor === "number" ? travel(node, place.field?.reach, anchor) : null;
    range.classList.toggle("absent", !scale);
    range.value = scale?.start ?? 0;
    describe();
  };
  range.addEventListener("input", () => {
    const value = scale.valueAt(range.valueAsNumber);
    input.value = brief(value);
    place.type(value);
    describe();
  });
  // Releasing the slider at either end extends its range: that value becomes its new middle.
  range.addEventListener("change", () => Math.abs(range.valueAsNumber) === STEPS && centre());
  input.addEventListener("input", centre);
  centre();
  return range;
}

function number(node, place) {
  const input = box(place, typedNumber, { inputmode: "decimal", class: "number" });
  // A box that hid the end of 3.1e-11 would show 3.1e-1.
  place.form.keepFresh(() => {
    const width = `calc(${Math.min(input.value.length, 24)}ch + 1.2rem)`;
    if (input.wanted !== width) input.style.minWidth = input.wanted = width;
  });
  place.form.ownErrors.set(place.key, () => typeof place.value === "string" && NOT_A_NUMBER);
  const slides = place.form.source.isDocument && place.field?.reach !== 0;
  return [input, unitOf(place), slides && slider(node, place, input)];
}

function numbers(node, place) {
  const hasText = () => [place.value].flat().some((each) => typeof each === "string");
  place.form.ownErrors.set(place.key, () => hasText() && NOT_A_LIST);
  return [box(place, typedNumbers, { class: "list", rows: 1 }, "textarea"), unitOf(place)];
}

function names(node, place) {
  const read = (text) => text.split(/[,;\t]/).map((name) => name.trim()).filter(Boolean);
  return box(place, (text) => (read(text).length ? read(text) : undefined));
}

/** Changing a law's own unit gives its constants a new meaning, which no one should do by accident. */
async function isMeant(place, value) {
  if (place.path.at(-2) !== "units" || (place.value === undefined && place.field.required)) return true;
  const [old, chosen] = [place.value, value].map((unit) => unit ?? place.field.blank);
  const text = `Nothing is converted: a value of 1 ${old} becomes 1 ${chosen}. Only a table file ` +
    "whose headers state their units is read in the new one. Do this if the unit was wrong, or " +
    "if you will type the numbers again.";
  return Boolean(await ask("Change the unit, and keep the numbers?", text, ["Change the unit"]));
}

function choice({ options }, place) {
  const { field, value } = place;
  const listed = options.map((option) => [option, field?.names?.[option] ?? String(option).replace(/\*sqrt\((\w+)\)/, "√$1")]);
  if (value !== undefined && !options.includes(value)) listed.push([value, written(value)]);
  if (field?.required ? value === undefined : field?.default === undefined) {
    listed.unshift([undefined, field?.required ? "Choose…" : field?.blank || "Not given"]);
  }
  const onchoose = async (chosen) => {
    const isUnitOfCase = place.path.length === 2 && place.path[0] === "units";
    if (isUnitOfCase && (value !== undefined || !field.required)) {
      await place.form.source.changeUnits({ [field.key]: chosen });
    } else if (await isMeant(place, chosen)) return place.set(chosen);
    return place.form.render();
  };
  return select(listed, value ?? field?.default, onchoose, place.form.control(place));
}

function text(node, place) {
  const rows = place.field?.lines;
  if (rows) return box(place, (typed) => typed || undefined, { rows, class: "list" }, "textarea");
  if (!place.field?.among) return box(place, (typed) => typed || undefined);
  const items = [at(place.form.source.data(), [place.field.among])].flat();
  return choice({ options: items.map((item) => item?.name).filter(Boolean) }, place);
}

function choices({ options }, place) {
  const chosen = () => [place.value ?? place.field.default ?? []].flat();
  const tick = (option) => {
    const onchange = ({ target }) =>
      place.set([...chosen().filter((x) => x !== option), ...(target.checked ? [option] : [])]);
    const id = `${place.form.idOf(place)}-${option}`;
    const input = h("input", { type: "checkbox", id, checked: chosen().includes(option), onchange });
    return h("label", {}, input, written(option));
  };
  const all = [...new Set([...options, ...chosen()])];
  return h("span", { class: "ticks", role: "group", "aria-label": place.name }, all.map(tick));
}

function flag(node, place) {
  const checked = (place.value ?? place.field?.default) === true;
  const onchange = (event) => place.set(event.target.checked);
  return h("input", { type: "checkbox", ...place.form.control(place), checked, onchange });
}

// A browser's own date box puts the day or the month first, as its language has it.
function date(node, place) {
  const read = (typed) => (/^\d{4}-\d\d-\d\d$/.test(typed) ? { $toml: typed } : typed || undefined);
  return box(place, (typed) => read(typed.trim()), { placeholder: "year-month-day" });
}

/** A number or text, whichever is typed. */
export const scalar = (node, place) => box(place, typedNumber);

export const INPUTS = { number, numbers, names, choice, choices, text, flag, date };
