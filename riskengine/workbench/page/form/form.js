// A form, built from a node of the server's schema.
//
// Its `source` gives the `data()` and the `units()`, and takes each `edit(changes, run)`. While a new
// document is being filled in, `asked()` gives the keys that it needs besides the required ones.

import { sentence } from "../api.js";
import { button, fill, h, select } from "../dom.js";
import { drawGeometry, newDrawing } from "../plot/drawing.js";
import { at, isKeys, written } from "../values.js";
import { labelOf, plain } from "../words.js";
import { INPUTS, scalar } from "./inputs.js";
import { blank, fit, kindLabel, kindOf, rescaled } from "./kinds.js";
import { Place } from "./place.js";
import { fileField, readingKeys, tableField } from "./tables.js";

const NESTED = ["record", "list", "map", "either"];
const FEW_OFFERS = 3;
let forms = 0;

export class Form {
  // The form is built afresh after most edits. These keep, by key, what the data does not say.
  /** The optional fields that the user has asked for, which are shown even while empty. */
  #revealed = new Set();
  /** The kind that was chosen for a field that has several. */
  #chosen = new Map();
  /** What each other kind of such a field last held, so that choosing it again restores that. */
  #former = new Map();
  /** Whether each section is open. */
  #opened = new Map();
  /** What `refresh` calls after each edit. */
  #fresh = [];
  #errors = [];
  #errorsShown;
  /** The place of each field that must be filled in, by its key. */
  #needed = new Map();
  /** The key to go to when the form is next built. */
  #focus;

  constructor(element, schema, node, source) {
    Object.assign(this, { element, schema, records: schema.records, node, source });
    this.prefix = source.isDocument ? "" : `form${(forms += 1)}-`;
    this.ownErrors = new Map();
    element.classList.add("form");
  }

  idOf(place) {
    return `${this.prefix}at-${encodeURIComponent(place.key)}`;
  }

  /** The places that a new document has still to be given, in the form's order. */
  get missing() {
    if (!this.source.asked?.()) return [];
    return [...this.#needed.values()].filter((place) => place.value === undefined);
  }

  /** Of some errors, those that do not just say that a new document is still unfinished. */
  mistakes(errors) {
    const required = this.missing.filter(({ field }) => field.required);
    const isWithin = (key, outer) => [".", "["].some((mark) => `${key}${mark}`.startsWith(outer + mark));
    const isExplained = (field) => this.missing.some(({ key }) => key === field || (required.length && isWithin(key, field)));
    return errors.filter(({ field }) => !isExplained(field));
  }

  /** The attributes of a place's main control. */
  control(place) {
    const id = this.idOf(place);
    const described = `${id}-unit ${id}-error ${id}-help`;
    return { id, name: place.key, "aria-label": place.name, "aria-describedby": described };
  }

  edit(changes, run) {
    this.source.edit(changes, run);
    this.refresh();
  }

  /** Call `update` now and after each edit, for text that depends on other fields. */
  keepFresh(update) {
    this.#fresh.push(update);
    update();
  }

  refresh() {
    if (this.source.data() !== null) this.#fresh.forEach((update) => update());
  }

  render() {
    if (this.source.data() === null) return;
    const { activeElement } = document;
    const wasHere = this.element.contains(activeElement);
    const key = this.#focus ?? (wasHere && activeElement.closest("[data-key]")?.dataset.key);
    const id = this.#focus === undefined && wasHere && activeElement.id;
    [this.#fresh, this.#focus] = [[], undefined];
    this.ownErrors.clear();
    this.#needed.clear();
    for (const { dataset, open } of this.element.querySelectorAll(".section")) this.#opened.set(dataset.key, open);
    fill(this.element, this.#record(this.node, new Place(this)));
    this.#placeErrors();
    const same = id && document.getElementById(id);
    if (same) same.focus({ preventScroll: true });
    else if (typeof key === "string") this.goTo(key);
  }

  /** Show data that came from elsewhere, without the empty fields that were asked for before. */
  renew() {
    this.#revealed.clear();
    this.#chosen.clear();
    this.render();
  }

  #rowFor(key) {
    const rows = [...this.element.querySelectorAll("[data-key]")].filter(({ dataset }) =>
      [".", "["].some((mark) => `${key}${mark}`.startsWith(dataset.key + mark)));
    return rows.sort((a, b) => b.dataset.key.length - a.dataset.key.length)[0];
  }

  #uncover(row) {
    for (let box = row; (box = box.closest("details")); box = box.parentElement) box.open = true;
  }

  /** Put the focus on a field, on the button that adds it, or else on the nearest thing above it. */
  goTo(key) {
    const offer = [...this.element.querySelectorAll("[data-offers]")].find(({ dataset }) => dataset.offers === key);
    if (offer) {
      this.#uncover(offer);
      return offer.focus();
    }
    const row = this.#rowFor(key) ?? this.element;
    if (row !== this.element) this.#uncover(row);
    (row.querySelector("input:not([hidden]), select, textarea") ?? row.querySelector("summary, button"))?.focus();
  }

  /** What to call a key in a message. */
  nameOf(key) {
    const found = this.#rowFor(key)?.dataset;
    if (found?.key !== key && this.source.isDocument && labelOf(key)) return labelOf(key);
    if (found) return found.name + key.slice(found.key.length).replace(".", ", ");
    const notYetAdded = this.records[this.node.name].fields.find((field) => field.key === key);
    return notYetAdded?.label ?? key;
  }

  /** An error's words. Where the form itself can see what is wrong, it says so in its own terms. */
  wording({ field = "", problem, fix }) {
    const needed = this.#needed.get(field);
    if (needed && needed.value === undefined) return "This is needed.";
    const own = this.ownErrors.get(this.#rowFor(field)?.dataset.key)?.();
    if (problem === "is missing" && fix === "add it") return "This is needed.";
    return own || plain(sentence({ problem: problem.replace(/^(?=(is|has|needs|names|does) )/, "This "), fix }), field);
  }

  showErrors(errors) {
    const shown = JSON.stringify([errors, this.missing.map(({ key }) => key)]);
    if (shown === this.#errorsShown) return;
    this.#errorsShown = shown;
    this.#errors = errors;
    this.#placeErrors();
  }

  #placeErrors() {
    this.element.querySelectorAll(".error").forEach((old) => old.remove());
    this.element.querySelectorAll("[aria-invalid]").forEach((old) => (old.ariaInvalid = null));
    for (const error of this.mistakes(this.#errors)) {
      const row = error.field && this.#rowFor(error.field);
      if (!row) continue;
      // The field may be one that has no row yet, inside the row that was found.
      const inner = error.field.slice(row.dataset.key.length).replace(/^\./, "").replace(/^\[\d+\]$/, "");
      const subject = inner ? this.nameOf(error.field).split(", ").at(-1) : row.dataset.label;
      const id = `${this.prefix}at-${encodeURIComponent(row.dataset.key)}`;
      const words = `${subject}: ${this.wording(error)}`;
      row.firstElementChild.after(h("p", { class: "error", id: `${id}-error` }, words));
      document.getElementById(id)?.setAttribute("aria-invalid", "true");
      this.#uncover(row);
    }
  }

  #forget(place) {
    for (const kept of [this.#revealed, this.#chosen, this.#former]) {
      for (const key of kept.keys()) if (key.startsWith(place.key)) kept.delete(key);
    }
  }

  #remover(place) {
    const remove = () => {
      const isItem = typeof place.path.at(-1) === "number";
      this.#forget(isItem ? place.parent : place);
      (isItem && place.parent.value.length === 1 ? place.parent : place).set(undefined);
    };
    const label = `Remove ${place.name}`;
    return button("✕", remove, { class: "remove", "aria-label": label, title: label });
  }

  #frame(tag, place, attributes, ...children) {
    const help = place.field?.help ?? place.parent.field?.help;
    const label = place.field?.label ?? place.name;
    const data = { "data-key": place.key, "data-name": place.name, "data-label": label, "data-help": help };
    const described = help && h("span", { hidden: true, id: `${this.idOf(place)}-help` }, help);
    return h(tag, { ...data, ...attributes }, children, described);
  }

  /** A labelled row of `cells`, with anything `below` it. */
  #row(place, label, cells, below, isRemovable) {
    const head = h("div", { class: "row", title: !this.source.isDocument && place.field?.help },
      h("label", { for: this.idOf(place) }, label),
      h("span", { class: "cells" }, cells),
      isRemovable && this.#remover(place));
    const className = `field${below ? " group" : ""}`;
    return this.#frame("div", place, { class: className }, head, below && h("div", { class: "inner" }, below));
  }

  /** What shows a node: [the cells of its row, the rows below it, whether it is shown as raw text]. */
  #parts(node, place) {
    const { value } = place;
    const isShowable = node.type !== "raw" && (value === undefined || value === "" || fit(node, value, this.records));
    if (!isShowable) return [h("span", { class: "raw" }, written(value)), undefined, true];
    switch (node.type) {
      case "record":
        return [null, this.#record(node, place)];
      case "list":
        return [null, this.#items(node, place)];
      case "map":
        return [null, this.#entries(node, place)];
      case "either":
        return this.#either(node, place);
      case "table":
        return tableField(node, place);
      case "file":
        return fileField(node, place);
      default:
        return [INPUTS[node.type](node, place)];
    }
  }

  #either({ either }, place) {
    if (either.every(({ type }) => type === "number" || type === "text")) return [scalar(null, place)];
    const kind = kindOf(either, place.value, this.#chosen.get(place.key), this.records)
      ?? (this.source.asked?.() && either.find(({ type }) => type === "table"));
    if (kind) this.#chosen.set(place.key, kind);
    const onchoose = (other) => {
      if (!other) return;
      const former = (this.#former.get(place.key) ?? new Map()).set(kind, place.value);
      this.#former.set(place.key, former);
      this.#chosen.set(place.key, other);
      const isItem = typeof place.path.at(-1) === "number" || place.field?.isEntry;
      place.set(former.get(other) ?? blank(other, this.records, place.value) ?? (isItem ? "" : undefined));
    };
    const options = either.filter((each) => !each.unlisted || each === kind);
    const listed = options.map((each) => [each, kindLabel(each, this.records)]);
    const names = { id: `${this.idOf(place)}-kind`, "aria-label": `${place.name}, kind` };
    const menu = select(kind ? listed : [[undefined, "Choose…"], ...listed], kind, onchoose, names);
    if (!kind) {
      this.ownErrors.set(place.key, () => "Choose which kind it is.");
      return [menu];
    }
    const [cells, below] = this.#parts(kind, place);
    const label = { number: "Value", numbers: "Times" }[kind.type] ?? "";
    const row = cells && h("div", { class: "row" },
      h("label", { for: this.idOf(place) }, label), h("span", { class: "cells" }, cells));
    return [menu, [row, below]];
  }

  #field(node, place, label, isRemovable) {
    const [cells, below, isRaw] = this.#parts(node, place);
    return this.#row(place, label, cells, below, isRemovable || isRaw);
  }

  #items({ item }, place) {
    const items = Array.isArray(place.value) ? place.value : [];
    const noun = place.field.key === "repair" ? "Rule" : place.field.label;
    const add = () => {
      this.#focus = place.child(items.length).key;
      place.set([...items, blank(item, this.records) ?? ""]);
    };
    return [
      items.map((_, n) => this.#field(item, place.child(n), h("b", {}, `${noun} ${n + 1}`), true)),
      h("div", { class: "offers" }, button(`+ ${noun}`, add, { "aria-label": `Add to ${place.name}` })),
    ];
  }

  #entries({ item }, place) {
    const name = h("input", { "aria-label": `A new name in ${place.name}`, placeholder: "name" });
    const add = () => {
      const entry = place.child(name.value.trim());
      if (!name.value.trim() || entry.value !== undefined) return name.focus();
      this.#focus = entry.key;
      entry.set(blank(item, this.records) ?? "");
    };
    const row = (key) => this.#field(item, place.child(key, { label: key, isEntry: true }), key, true);
    return [Object.keys(place.value ?? {}).map(row), h("div", { class: "offers" }, name, button("Add", add))];
  }

  #startsOpen({ key }, record) {
    return this.source.asked?.() ? key !== "units" : record.opened?.includes(key);
  }

  /** A geometry's drawing, which follows each edit. */
  #drawing(place) {
    const element = newDrawing();
    this.keepFresh(() => drawGeometry(element, place.value, { ...this.source.data(), units: this.source.units() }));
    return element;
  }

  #section(field, place, record) {
    const [cells, below, isRaw] = this.#parts(field.node, place);
    const open = this.#opened.get(place.key) ?? this.#startsOpen(field, record);
    const isRemovable = isRaw || (!field.required && field.node.type !== "list");
    const head = (cells || isRemovable) && h("div", { class: cells ? "row" : "row bare" },
      h("label", { for: `${this.idOf(place)}-kind` }, cells && "Kind"),
      h("span", { class: "cells" }, cells), isRemovable && this.#remover(place));
    const summary = h("summary", { id: `${this.idOf(place)}-section` }, field.label);
    return this.#frame("details", place, { class: "section", open }, summary, head, below);
  }

  /** The choice between keys that exclude one another. A time keeps its length, in the other unit. */
  #oneOf(record, place, current) {
    const onchoose = (field) => {
      const length = at(this.source.data(), ["usage", "hours_per_flight"]);
      const inHours = field.key.endsWith("hours");
      const isListed = [field, current].some(({ key }) => key === "report_flights");
      const converts = typeof length === "number" && length > 0 && !isListed;
      const turned = (value, whole) =>
        converts ? rescaled(value, inHours ? length : 1 / length, whole) : undefined;
      const [old, step] = [place.child(current.key), place.child("step")];
      const other = place.child(field.key);
      this.#forget(old);
      this.#revealed.add(other.key);
      const more = [[old.path, undefined], [step.path, turned(step.value, false)]];
      other.set(turned(old.value, field.key === "flights"), more);
    };
    const fields = record.fields.filter(({ key }) => record.one_of.includes(key));
    const names = { id: `${this.idOf(place)}-time`, "aria-label": `${place.name}, ${record.one_label}` };
    const menu = select(fields.map((each) => [each, each.choice ?? each.key]), current, onchoose, names);
    return h("div", { class: "row" },
      h("label", { for: names.id }, record.one_label), h("span", { class: "cells" }, menu));
  }

  #offers(fields, place, isAlone) {
    const offer = (field) => {
      const inner = place.child(field.key, field);
      const add = () => {
        this.#revealed.add((this.#focus = inner.key));
        const value = blank(field.node, this.records);
        if (value === undefined) this.render();
        else inner.set(value);
      };
      const data = { "data-offers": inner.key, "data-help": field.help };
      return button(`+ ${field.label}`, add, { ...data, title: field.help, "aria-label": `Add ${inner.name}` });
    };
    const buttons = h("div", { class: "offers" }, fields.map(offer));
    if (isAlone || (fields.length <= FEW_OFFERS && !this.source.isDocument)) return buttons;
    if (!place.parent && this.source.isDocument) return h("div", { class: "more sections" }, buttons);
    const summary = h("summary", {}, `More: ${fields.map(({ label }) => label).join(", ")}`);
    return h("details", { class: "more" }, summary, buttons);
  }

  /** One field of a record, as a section, a list or a row. */
  #member(field, place, record, canBeRemoved) {
    const isTopOfDocument = this.source.isDocument && !place.parent.parent;
    if (isTopOfDocument && NESTED.includes(field.node.type) && !field.shown) {
      return this.#section(field, place, record);
    }
    if (field.node.type === "list" && fit(field.node, place.value ?? [], this.records)) {
      return this.#frame("div", place, {}, h("span"), this.#parts(field.node, place));
    }
    return this.#field(field.node, place, field.label, canBeRemoved);
  }

  /** A row for each key that the file has and the record does not, so that it can be removed. */
  #unknownKeys(record, place, keys) {
    const known = [record.tag?.[0], ...record.fields.map(({ key }) => key)];
    if (record.file_is && "file" in keys) known.push("file", ...readingKeys(this.schema));
    const help = "The form has no field for this key. Edit it under Text.";
    return Object.keys(keys)
      .filter((key) => !known.includes(key))
      .map((key) => this.#field({ type: "raw" }, place.child(key, { label: key, help }), key, true));
  }

  /** A record's rows, and then buttons that add its other fields. wording.toml explains its keys. */
  #record(node, place) {
    const record = (place.record = this.records[node.name]);
    const keys = isKeys(place.value) ? place.value : {};
    const isGiven = ({ key }) => key in keys || (key === record.file_is && "file" in keys);
    const isAskedOfNew = ({ key }) => this.source.asked?.()?.includes(place.child(key).key);
    const isRevealed = ({ key }) => this.#revealed.has(place.child(key).key);
    const isNeeded = ({ key, required }) => required && !record.stand_ins?.[key]?.some((other) => other in keys);
    // Of keys that exclude one another, such as flights and hours, one is shown under a menu.
    const exclusive = record.fields.filter(({ key }) => record.one_of?.includes(key));
    const chosen = [isGiven, isRevealed, isAskedOfNew].map((test) => exclusive.find(test)).find(Boolean) ?? exclusive[0];
    const [rows, offers] = [[], []];
    for (const field of record.fields) {
      const inner = place.child(field.key, field);
      const isExclusive = exclusive.includes(field);
      const isWanted = isExclusive ? field === chosen && exclusive.some(isAskedOfNew) : isAskedOfNew(field);
      if (isNeeded(field) || isWanted) this.#needed.set(inner.key, inner);
      const isAlwaysShown = isNeeded(field) || isWanted || field.shown || field === chosen;
      // A field whose value is deleted, to be typed again, stays where it is.
      if (isGiven(field) && field.node.type in INPUTS && !isExclusive) this.#revealed.add(inner.key);
      if (field === chosen) rows.push(this.#oneOf(record, place, chosen));
      if (isAlwaysShown || isGiven(field) || (!isExclusive && isRevealed(field))) {
        const hasStandIn = field.required && record.stand_ins?.[field.key];
        rows.push(this.#member(field, inner, record, !isAlwaysShown || hasStandIn));
      } else if (!isExclusive) {
        offers.push(field);
      }
    }
    rows.push(...this.#unknownKeys(record, place, keys));
    if (record.tag?.[0] === "kind") rows.unshift(this.#drawing(place));
    return [rows, offers.length > 0 && this.#offers(offers, place, rows.length === 0)];
  }
}
