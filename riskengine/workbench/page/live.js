// Reading the document again after each edit: a case gives its curve, and all give their errors.
//
// One request is out at a time, and the next carries whatever the document has become by then.

import { call, Refusal, run } from "./api.js";
import { store } from "./store.js";

// A solve that a later edit has made out of date may run this long, and is then stopped.
const PATIENCE_MILLISECONDS = 400;
const SETTLED_MILLISECONDS = 500;

class Live extends EventTarget {
  /** The last reply that had no error, with the `signature` and the `data` that it answers. */
  good = null;
  progress = null;
  #ended = null;
  #asking = null;
  #checking = null;
  #window;

  constructor() {
    super();
    store.listen((cause) => {
      if (cause === "aside" || cause === "saved") return;
      if (cause === "open") {
        this.#asking?.stop.abort();
        this.good = this.#ended = this.#window = undefined;
      }
      this.#checking?.abort();
      this.#ask();
    });
  }

  // Text that is not yet understood has no data to be known by.
  get #question() {
    return store.data === null ? store.text : store.signature;
  }

  /** "current", "updating", "error" or "cancelled". */
  get state() {
    if (this.#ended?.question === this.#question) return this.#ended.state;
    return this.good?.signature === store.signature ? "current" : "updating";
  }

  get errors() {
    return this.state === "error" ? this.#ended.errors : [];
  }

  listen(listener) {
    this.addEventListener("change", listener);
  }

  #tell() {
    this.dispatchEvent(new Event("change"));
  }

  cancel() {
    this.#ended = { question: this.#question, state: "cancelled" };
    this.#asking?.stop.abort();
    this.#tell();
  }

  retry() {
    this.#ended = null;
    this.#ask();
  }

  /** Ask for more points between two flights, or with none for the usual ones. */
  zoom(window) {
    this.#window = window;
    this.#check();
  }

  #ask() {
    if (this.#asking) this.#asking.hurry();
    else if (this.state === "updating") this.#send();
    else if (this.state === "current" && !this.good.isChecked) this.#check();
    this.#tell();
  }

  async #parse() {
    const { text } = store;
    try {
      const { data } = await call("parse", { text });
      if (store.text === text && store.data === null) store.parsed(data);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.#ended = { question: text, state: "error", errors: error.errors };
    }
  }

  async #send() {
    const [question, { signature, data, kind }] = [this.#question, store];
    const stop = new AbortController();
    let isSlow = false;
    const hurry = () => isSlow && question !== this.#question && stop.abort();
    const timer = setTimeout(() => {
      isSlow = true;
      hurry();
    }, PATIENCE_MILLISECONDS);
    const onprogress = (progress) => {
      this.progress = progress;
      this.#tell();
    };
    this.#asking = { stop, hurry };
    try {
      if (data === null) return await this.#parse();
      const reply = await run(`read-${kind}`, store, {}, { signal: stop.signal, onprogress });
      this.#ended = reply.errors ? { question, state: "error", ...reply } : null;
      if (!reply.errors) this.good = { ...reply, signature, data };
      store.saw(reply.sources);
    } catch (error) {
      if (!stop.signal.aborted) throw error;
    } finally {
      clearTimeout(timer);
      this.#asking = this.progress = null;
      this.#ask();
    }
  }

  /** Once the edits pause, add the warnings that take further runs to find. */
  async #check() {
    this.#checking?.abort();
    const { signal } = (this.#checking = new AbortController());
    await new Promise((resolve) => setTimeout(resolve, SETTLED_MILLISECONDS));
    const asked = this.good;
    if (signal.aborted || store.kind !== "case" || this.state !== "current") return;
    try {
      const reply = await run("check-case", store, { thorough: true, window: this.#window }, { signal });
      store.saw(reply.sources);
      if (this.good !== asked || signal.aborted) return;
      const found = reply.errors ? {} : reply;
      this.good = { ...asked, ...found, failedChecks: reply.errors ?? [], isChecked: true };
      this.#tell();
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }
}

export const live = new Live();
