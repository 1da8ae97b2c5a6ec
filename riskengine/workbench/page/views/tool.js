// A view that runs one task when asked: its options, and its answer as the report gives it.

import { download, reporting } from "../api.js";
import { button, diagnosticBox, fill, h, notify, say } from "../dom.js";
import { Form } from "../form/form.js";
import { store } from "../store.js";
import { stemOf, withAt } from "../values.js";
import { cancelWork, isWorking, work } from "../work.js";
import { makeSortable } from "./sorting.js";
import { errorList } from "./status.js";

const FILES = { html: "Download report", xlsx: "Download workbook", h5: "Download result" };

export class ToolView {
  /** The reply that is shown, and the `question` that it answers. */
  #reply = null;
  #isRunning = false;
  #buttons = [];

  /** `tool` has a `task`, what it does (`about`), its button's `verb`, and its first `options()`.
   *  One with no form of its own may have `borrowed()` options, from another tool's. */
  constructor(tool, schema, documentForm) {
    Object.assign(this, { tool, documentForm });
    const node = schema.roots[`${tool.task}-options`] ?? schema.roots[tool.task];
    this.form = tool.options && new Form(h("div"), schema, node, {
      data: () => this.options,
      units: () => store.data?.units,
      edit: (changes) => {
        const own = changes.reduce((keys, [path, item]) => withAt(keys, path, item), this.options);
        store.setAside({ options: { ...store.options, [tool.task]: own } });
      },
    });
    this.run = h("button", { class: "primary" }, tool.verb);
    const onsubmit = (event) => {
      event.preventDefault();
      if (this.#isRunning) cancelWork();
      else this.#run();
    };
    this.messages = h("div", { class: "messages", role: "status" });
    this.state = h("span", { class: "state", role: "status" });
    [this.actions, this.answer] = [h("span", { class: "bar" }), h("div", { class: "result" })];
    this.element = h("div", { class: "tool", id: tool.task },
      h("form", { onsubmit }, h("p", { class: "about" }, tool.about), this.form?.element,
        h("div", { class: "bar" }, this.run, this.actions)),
      this.messages, this.state, this.answer);
  }

  get options() {
    return this.tool.borrowed?.() ?? store.options[this.tool.task] ?? this.tool.options?.() ?? {};
  }

  get #question() {
    return JSON.stringify([this.tool.depends?.(this.options) ?? store.signature, this.options]);
  }

  get #isCurrent() {
    return this.#reply?.question === this.#question;
  }

  get #state() {
    if (this.#isRunning) return "running";
    if (this.#reply === null) return "empty";
    return this.#isCurrent ? "current" : "stale";
  }

  shown() {
    this.form?.render();
  }

  /** Show each error with a link to its field: in this tool's form, or in the document's. */
  #refuse(errors) {
    const inOptions = errors.filter(({ isOption }) => isOption);
    const others = errors.filter(({ isOption }) => !isOption);
    this.form?.showErrors(inOptions);
    fill(this.messages, h("div", { class: "status is-error" }, h("h2", {}, "⚠ This cannot be run"),
      errorList(inOptions, this.form), errorList(others, this.documentForm)));
  }

  async #run() {
    if (isWorking() || store.data === null) return;
    const [question, { task, label }] = [this.#question, this.tool];
    this.form?.showErrors([]);
    fill(this.messages);
    this.#isRunning = true;
    const reply = await work(label, task, this.options).finally(() => (this.#isRunning = false));
    if (!reply) fill(this.messages, h("p", {}, "Cancelled."));
    else if (reply.errors) this.#refuse(reply.errors);
    else this.#show({ ...reply, question });
    this.update();
  }

  #show(reply) {
    this.#reply = reply;
    // This is the report's own renderer's HTML, in which all of the user's text is escaped.
    this.answer.innerHTML = reply.html;
    if (this.tool.isSortable) makeSortable(this.answer);
    const whileCurrent = (action) => reporting(async () => this.#isCurrent && action());
    const use = ({ label, changes }) => button(label, whileCurrent(() => {
      store.edit(changes);
      notify("It is now in the case. Undo takes it out again.");
      this.element.dispatchEvent(new Event("used", { bubbles: true }));
    }), { class: "use" });
    const file = (what) => button(FILES[what], whileCurrent(() =>
      download(reply.answer, what, `${stemOf(store.path)}-${this.tool.task}.${what}`)));
    this.#buttons = [...(reply.uses ?? []).map(use), ...reply.files.map(file)];
    fill(this.actions, this.#buttons);
    fill(this.messages, diagnosticBox(reply.diagnostics));
  }

  update() {
    const isStale = this.#reply !== null && !this.#isCurrent;
    this.element.dataset.state = this.#state;
    this.answer.classList.toggle("stale", isStale);
    say(this.state, isStale ? "Out of date: the inputs have changed since this was run." : "");
    say(this.run, this.#isRunning ? "Cancel" : this.tool.verb);
    this.run.ariaDisabled = !this.#isRunning && (isWorking() || store.data === null);
    for (const each of this.#buttons) each.ariaDisabled = isStale;
    this.form?.refresh();
  }
}
