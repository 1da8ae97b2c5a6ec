// What stands above a view: the verdict while it is current, and otherwise why there is none.

import { button, diagnosticBox, fill, h, say } from "../dom.js";
import { live } from "../live.js";
import { plain, plainly } from "../words.js";
import { progressText, showProgress } from "../work.js";

const SIGNS = { exceeded: "▲", unproven: "?", within: "✓", estimate: "≈" };

export const STATES = {
  current: "Current",
  updating: "Out of date: updating…",
  error: "Out of date: an input needs correcting",
  cancelled: "Out of date: cancelled",
};

/** Errors, each with a way to its field in `form`. */
export function errorList(errors, form) {
  return errors.map((error) => h("p", { class: "problem" },
    error.field && [button(form.nameOf(error.field), () => form.goTo(error.field), { class: "link" }), ": "],
    form.wording(error)));
}

export class Status {
  #shown;
  #bar = h("progress", { "aria-label": "Solving" });
  #words = h("span");

  constructor(form) {
    this.form = form;
    this.element = h("div", { class: "status", role: "status", tabindex: -1 });
  }

  #contents(kind) {
    const { good, errors } = live;
    const retry = button("Run again", () => live.retry());
    if (kind === "missing") {
      const item = ({ key, name }) => h("li", {}, button(name, () => this.form.goTo(key), { class: "link" }));
      return [h("h2", {}, "Still to give"), h("ul", {}, this.form.missing.map(item)),
        errorList(this.form.mistakes(errors), this.form)];
    }
    if (kind === "error") {
      const title = good?.verdict ? "This cannot be run. The curve is the last good one." : "This cannot be run yet.";
      return [h("h2", {}, `⚠ ${title}`), errorList(errors, this.form), errors.every((x) => !x.field) && retry];
    }
    if (kind === "cancelled") return [h("h2", {}, "Cancelled"), retry];
    if (kind === "busy") {
      const cancel = button("Cancel", () => live.cancel());
      return [h("h2", {}, "Working…"), h("p", { class: "bar" }, this.#bar, cancel, this.#words)];
    }
    if (!good.verdict) {
      return [good.readLogs?.map((line) => h("p", { class: "quiet" }, line)), diagnosticBox(plainly(good.diagnostics))];
    }
    const { status, label, headline, details, blocks, accepted, assumptions } = good.verdict;
    const led = (lead, lines) => lines.map((line) => h("p", {}, h("strong", {}, `${lead}: `), plain(line)));
    return [
      h("h2", {}, `${SIGNS[status]} ${label}`), h("p", { class: "headline" }, headline),
      led("Blocked by", blocks), led("Assumption", assumptions), led("Accepted", accepted), h("p", {}, details[0]),
    ];
  }

  /** What to show: "missing", "busy", "verdict", "error" or "cancelled". A quick update keeps the verdict. */
  get #kind() {
    const { state, good, progress } = live;
    if (this.form.missing.length) return "missing";
    if (state === "updating" && (progress || !good)) return "busy";
    return state === "updating" || state === "current" ? "verdict" : state;
  }

  update() {
    const { state, good, progress } = live;
    const kind = this.#kind;
    const isQuickUpdate = state === "updating" && kind === "verdict";
    showProgress(this.#bar, progress ?? {});
    say(this.#words, progressText(progress ?? {}));
    this.isBusy = kind === "busy";
    this.element.ariaBusy = isQuickUpdate;
    // An error stays until the next answer, so that an older verdict does not flash up in between.
    if (isQuickUpdate && this.#shown?.kind === "error") return;
    let [look, content] = [kind, null];
    if (kind === "missing") content = JSON.stringify([this.form.missing.map(({ key }) => key), live.errors]);
    if (kind === "error") content = live.errors;
    if (kind === "verdict") {
      look = good.verdict?.status ?? "read";
      content = JSON.stringify(good.verdict ?? [good.readLogs, good.diagnostics]);
    }
    this.element.className = `status is-${look}${isQuickUpdate ? " stale" : ""}`;
    if (this.#shown?.kind === kind && this.#shown.content === content) return;
    this.#shown = { kind, content };
    fill(this.element, this.#contents(kind));
  }
}
