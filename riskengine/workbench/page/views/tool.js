// A view that runs one task when asked: its options, and its answer as the report gives it.

import { download, reporting } from "../api.js";
import { button, fill, h, notify, say } from "../dom.js";
import { Form } from "../form/form.js";
import { drawGeometry, newDrawing } from "../plot/drawing.js";
import { store } from "../store.js";
import { stemOf, withAt } from "../values.js";
import { cancelWork, isWorking, work } from "../work.js";
import { linkTimelines, openAircraft, showAnswer } from "./answer.js";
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
    this.settings = h("div", {}, h("p", { class: "about" }, tool.about), this.form?.element);
    this.toggle = button("Options", () => this.#showSettings(this.settings.hidden), { hidden: true });
    this.drawing = tool.hasDrawing && newDrawing();
    this.element = h("div", { class: "tool", id: tool.task },
      h("form", { onsubmit }, this.settings, h("div", { class: "bar" }, this.run, this.toggle, this.actions)),
      this.messages, this.state, this.drawing, this.answer);
  }

  /** The options fold away once there is an answer, to leave the screen to its picture. */
  #showSettings(isShown) {
    if (!isShown && this.settings.contains(document.activeElement)) this.run.focus();
    this.settings.hidden = !isShown;
    this.toggle.hidden = !this.form || this.#reply === null;
    this.toggle.ariaExpanded = isShown;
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
    if (inOptions.length) this.#showSettings(true);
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
    this.#showSettings(false);
    showAnswer(this.answer, reply, this.tool.task === "report");
    if (this.tool.hasAircraft) {
      const open = (tail) => this.#isCurrent && openAircraft(reply.answer, tail);
      makeSortable(this.answer, open);
      linkTimelines(this.answer, reply.timelines, open);
    }
    const whileCurrent = (action) => reporting(async () => this.#isCurrent && action());
    const use = ({ label, changes }) => button(label, whileCurrent(() => {
      store.edit(changes);
      notify("It is now in the case. Undo takes it out again.");
      this.element.dispatchEvent(new Event("used", { bubbles: true }));
    }), { class: "use", title: label });
    const file = (what) => button(FILES[what], whileCurrent(() =>
      download(reply.answer, what, `${stemOf(store.path)}-${this.tool.task}.${what}`)));
    this.#buttons = [...(reply.uses ?? []).map(use), ...reply.files.map(file)];
    fill(this.actions, this.#buttons);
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
    if (this.drawing && store.data) drawGeometry(this.drawing, this.#isCurrent ? undefined : store.data.geometry, store.data);
  }
}
