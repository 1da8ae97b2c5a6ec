// The open document, its edits and their history.
//
// `data` is what the form shows and every answer is computed from. `text` is the TOML that it was
// last read from, into which it is written on saving. While the text is not understood, `data` is
// null. An answer is current only while the `signature` that it was asked under is the store's.

import { folderOf, withAt } from "./values.js";

const MOST_UNDONE = 200;

class Store extends EventTarget {
  path = null;
  diskChanges = 0;

  /** `document` is the server's, or a draft, which also knows how its file was `saved`. */
  open(document) {
    const { path, kind, text, data, stamp, saved, pins = [], options = {} } = document;
    Object.assign(this, { path, kind, stamp, pins, options, past: [], future: [] });
    this.saved = saved ?? { text, json: JSON.stringify(data) };
    this.sources = {};
    this.#become({ text, data }, "open");
  }

  get draft() {
    const { path, kind, text, data, stamp, saved, pins, options } = this;
    return { path, kind, text, data, stamp, saved, pins, options };
  }

  get isEdited() {
    return this.json !== this.saved.json || this.text !== this.saved.text;
  }

  /** `listener` is told the cause: open, form, text, parsed, disk, saved, aside or other. */
  listen(listener) {
    this.addEventListener("change", (event) => listener(event.detail));
  }

  #tell(cause) {
    this.signature = `${this.diskChanges} ${folderOf(this.path)} ${this.json}`;
    this.dispatchEvent(new CustomEvent("change", { detail: cause }));
  }

  #become({ text, data }, cause, run) {
    Object.assign(this, { text, data, json: JSON.stringify(data), run });
    this.#tell(cause);
  }

  /** Edits in one `run`, such as a drag, are undone together. */
  replace(state, cause = "other", run = undefined) {
    if (run === undefined || run !== this.run) {
      this.past = [...this.past, { text: this.text, data: this.data }].slice(-MOST_UNDONE);
    }
    this.future = [];
    this.#become({ text: this.text, ...state }, cause, run);
  }

  /** `changes` are pairs of a path and its new value. */
  edit(changes, cause, run) {
    if (this.data === null) return;
    const data = changes.reduce((whole, [path, item]) => withAt(whole, path, item), this.data);
    this.replace({ data }, cause, run);
  }

  endRun() {
    this.run = undefined;
  }

  parsed(data) {
    this.#become({ text: this.text, data }, "parsed", this.run);
  }

  #travel(from, to) {
    if (!from.length) return;
    to.push({ text: this.text, data: this.data });
    this.#become(from.pop(), "other");
  }

  undo() {
    this.#travel(this.past, this.future);
  }

  redo() {
    this.#travel(this.future, this.past);
  }

  /** The file holds `text`, which was made of `from`. Edits made since then are still unsaved. */
  wasSaved(path, stamp, text, from) {
    Object.assign(this, { path, stamp, saved: { text, json: JSON.stringify(from.data) } });
    if (this.text === from.text) this.text = text;
    this.#tell("saved");
  }

  /** Set what is kept with the document but is no part of it: its `pins` or its tools' `options`. */
  setAside(values) {
    Object.assign(this, values);
    this.#tell("aside");
  }

  /** Note the version of each file that an answer read. If one has changed, no answer is current. */
  saw(sources = {}) {
    const known = this.sources;
    const changed = Object.keys(sources).filter((n) => n in known && known[n] !== sources[n]);
    this.sources = { ...known, ...sources };
    if (!changed.length) return;
    this.changedFiles = changed;
    this.diskChanges += 1;
    this.#tell("disk");
  }
}

export const store = new Store();

/** The class, the severity and the matrix chosen under Classify, for a report. It needs the first two. */
export function classification() {
  const { aircraft, severity, matrix } = store.options.classify ?? {};
  return aircraft && severity ? { aircraft, severity, matrix } : {};
}
