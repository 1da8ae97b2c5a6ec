// Long work: one piece at a time, with its progress and its Cancel in the page's header.

import { run } from "./api.js";
import { button, byId, fill, h, say } from "./dom.js";
import { store } from "./store.js";
import { quantity } from "./values.js";

let running = null;
export const workChanges = new EventTarget();
export const isWorking = () => running !== null;

store.listen((cause) => cause === "open" && running?.abort());

export function progressText({ done, total, compiling }) {
  if (compiling) return "Compiling for this machine, on the first run only. It takes a minute or two.";
  return total ? `${quantity(done)} of ${quantity(total)}` : "";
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
