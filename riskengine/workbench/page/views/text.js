// The document as the TOML that Save would write. It can be edited too.

import { call, reporting, sentence } from "../api.js";
import { h, say } from "../dom.js";
import { live } from "../live.js";
import { store } from "../store.js";

export class TextView {
  /** The document's text and data that the box holds, or has been asked to. */
  #held = {};

  constructor() {
    const oninput = () => {
      this.#held = { text: this.area.value, isTyped: true };
      store.replace({ text: this.area.value, data: null }, "text", "text");
    };
    this.area = h("textarea", { "aria-label": "The file's text", spellcheck: "false", wrap: "off", oninput });
    this.problem = h("p", { class: "problem", role: "status" });
    const about = "This is what Save writes, and what the command line runs. Edit here or in the form.";
    this.element = h("div", { id: "text" }, h("p", { class: "about" }, about), this.area, this.problem);
  }

  #fetch = reporting(async () => {
    const held = (this.#held = { text: store.text, data: store.data });
    // Typing into the old text would undo whatever made it old.
    this.area.readOnly = true;
    const { text } = await call("text", held);
    if (held !== this.#held) return;
    if (this.area.value !== text) this.area.value = text;
    this.area.readOnly = false;
  });

  update() {
    const held = this.#held;
    if (held.isTyped && held.text === store.text && store.data !== null) {
      this.#held = { text: store.text, data: store.data };
    }
    const isHeld = this.#held.text === store.text && (this.#held.data ?? null) === store.data;
    if (!isHeld) this.#fetch();
    if (live.state === "updating") return;
    say(this.problem, live.errors.map((error) => `⚠ ${sentence(error)}`).join(" "));
  }
}
