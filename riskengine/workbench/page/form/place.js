// One place in a form: its value, and the unit that the keys around it give it.

import { at, isKeys, keyOf } from "../values.js";

const rooted = (unit) => unit?.replace(/\*sqrt\((\w+)\)/, "√$1");

export class Place {
  /** `field` describes it, unless it is an item of a list. `record` is set once it shows one. */
  constructor(form, parent, step, field) {
    Object.assign(this, { form, parent, field });
    this.path = parent ? [...parent.path, step] : [];
    this.key = keyOf(this.path);
  }

  child(step, field) {
    return new Place(this.form, this, step, field);
  }

  get value() {
    return at(this.form.source.data(), this.path);
  }

  /** Its label after those of the places above it, for whoever cannot see the layout. */
  get name() {
    const step = this.path.at(-1);
    if (typeof step === "number") return `${this.parent.name} ${step + 1}`;
    return [this.parent?.name, this.field?.label ?? step].filter(Boolean).join(", ");
  }

  /** Set it as it is typed or dragged, and leave the form as it is. */
  type(value) {
    const isItem = typeof this.path.at(-1) === "number" || this.field?.isEntry;
    this.form.edit([[this.path, value ?? (isItem ? "" : undefined)]], this.key);
  }

  /** Set it, with any `more` changes, and build the form again. */
  set(value, more = []) {
    this.form.edit([[this.path, value], ...more]);
    this.form.render();
  }

  *above() {
    for (let place = this.parent; place; place = place.parent) yield place;
  }

  /** The nearest value of a key in the records above, given or by default. */
  nearest(key) {
    for (const place of this.above()) {
      const usual = place.record?.fields.find((field) => field.key === key)?.default;
      const found = at(place.value, [key]) ?? usual;
      if (found !== undefined) return found;
    }
    return undefined;
  }

  /** Whether it is in a spectrum whose numbers are not yet stresses. */
  get isScaled() {
    return [...this.above()].some((x) => x.record?.file_is && (x.value?.scale ?? 1) !== 1);
  }

  #word(name) {
    const units = this.form.source.units() ?? {};
    const plain = ({ stress, length }) => stress && length && `${stress}√${length}`;
    const law = [...this.above()].find((place) => place.record?.tag?.[0] === "law")?.value?.units;
    switch (name) {
      case "length":
      case "stress":
        return units[name];
      case "toughness":
        return rooted(units.toughness) ?? plain(units);
      case "law_length":
        return (isKeys(law) ? law : units).length;
      case "law_k":
        return isKeys(law) ? rooted(law.toughness) ?? plain(law) : plain(units);
      case "load":
        return this.isScaled ? "× scale" : units.stress;
      case "horizon":
        return this.nearest("hours") === undefined ? "flights" : "hours";
      case "money":
        return at(this.form.source.data(), ["costs", "currency"]) ?? "";
      case "own":
        return [...this.above()].find((place) => place.field?.unit !== undefined)?.unit() ?? "";
      default:
        return this.nearest(name);
    }
  }

  /** A unit in words, from a template such as "1/{time}". What is not yet known shows as "?". */
  unit(template = this.field ? this.field.unit ?? "" : "{own}") {
    const text = template.replace(/\{(\w+)\}/g, (_, name) => this.#word(name) ?? "?");
    return text.replace(/^1\/(\w+?)s?$/, "per $1");
  }

  /** The unit of one of its table's columns. */
  columnUnit({ name, quantity }) {
    const byName = { delta_k: "{law_k}", dadn: "{law_length}/cycle" };
    const byQuantity = { length: "{length}", stress: "{load}", root_length: "√{length}", time: "{time}" };
    return this.unit(byName[name] ?? byQuantity[quantity] ?? "");
  }
}
