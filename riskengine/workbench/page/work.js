// Long work: one piece at a time, with its progress and its Cancel in the page's header.

import { call, run } from "./api.js";
import { button, byId, fill, h, say } from "./dom.js";
import { store } from "./store.js";
import { quantity } from "./values.js";

const POLL_MILLISECONDS = 1000;
let running = null;
export const workChanges = new EventTarget();
export const isWorking = () => running !== null;

store.listen((cause) => cause === "open" && running?.abort());

export function progressText({ done, total, compiling }) {
  if (compiling) return "Compiling for this machine, on the first run only. It takes a minute or two.";
  return total ? `${quantity(done)} of ${quantity(total)}` : "";
}

/** Say what is being compiled in the background, until all of it is done. */
export async function showCompiling() {
  const { compiling, isDone } = await call("preparing").catch(() => ({ isDone: true }));
  say(byId("compiling"), compiling ? `Compiling in the background, on the first start only: ${compiling}` : "");
  if (!isDone) setTimeout(showCompiling, POLL_MILLISECONDS);
}

export function showProgress(bar, { done, total, compiling }) {
  if (total && !compiling) Object.assign(bar, { max: total, value: done });
  else bar.removeAttribute("value");
}

/** Run a task on the document as it is now. The reply is null if it was cancelled. */
export async function work(label, task, options) {
  const stop = (running = new AbortController());
  const [bar, words] = [h("progress", { "aria-label": label }), h("span", { role: "status" })];
  const onprogress = (progress) => {
    showProgress(bar, progress);
    say(words, progressText(progress));
  };
  const cancel = button("Cancel", () => stop.abort());
  fill(byId("work"), h("strong", {}, label), words, bar, cancel).hidden = false;
  workChanges.dispatchEvent(new Event("change"));
  try {
    const reply = await run(task, store, options, { signal: stop.signal, onprogress });
    store.saw(reply.sources);
    return reply;
  } catch (error) {
    if (!stop.signal.aborted) throw error;
    return null;
  } finally {
    running = null;
    byId("work").hidden = true;
    workChanges.dispatchEvent(new Event("change"));
  }
}

export const cancelWork = () => running?.abort();
