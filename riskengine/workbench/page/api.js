// Calls to the server. Each address starts with the token, as this module's own does.

import { alertBar, button, h, notify } from "./dom.js";

const ROOT = new URL("..", import.meta.url);

/** What the server would not do. Each of `errors` has a field, a problem and a fix. */
export class Refusal extends Error {
  constructor(errors, isLost = false) {
    super(errors.map(sentence).join(" "));
    this.errors = errors;
    this.isLost = isLost;
  }
}

export function sentence({ field, problem, fix }) {
  return `${field ? `${field}: ` : ""}${problem}.${fix ? ` Fix: ${fix}.` : ""}`;
}

function lost() {
  const fix = "start riskengine serve again, and open the address that it prints";
  return new Refusal([{ field: "", problem: "The workbench has stopped", fix }], true);
}

async function post(name, body, signal) {
  let response;
  try {
    response = await fetch(new URL(name, ROOT), { method: "POST", body, signal });
  } catch (error) {
    throw signal?.aborted ? error : lost();
  }
  if (response.status === 400) throw new Refusal((await response.json()).errors);
  if (!response.ok) throw lost();
  return response;
}

export async function call(name, fields = {}) {
  return (await post(name, JSON.stringify(fields))).json();
}

/** Run a task, and give its reply: an answer, or `errors`. It throws only if it is aborted. */
export async function run(task, { path, data }, options, { signal, onprogress } = {}) {
  try {
    const response = await post("run", JSON.stringify({ task, path, data, options }), signal);
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let rest = "";
    let reply;
    for (let piece; !(piece = await reader.read()).done; ) {
      const lines = (rest + piece.value).split("\n");
      rest = lines.pop();
      for (const update of lines.map((line) => JSON.parse(line))) {
        if (update.progress) onprogress?.(update.progress);
        else reply = update;
      }
    }
    signal?.throwIfAborted();
    if (!reply) throw lost();
    return reply;
  } catch (error) {
    signal?.throwIfAborted();
    const { errors, isLost } = error instanceof Refusal ? error : lost();
    return { errors, isLost };
  }
}

/** Copy a file into the folder of `beside`, and give the name that it got there. */
export async function upload(beside, name, content) {
  const response = await post(`upload?${new URLSearchParams({ beside, name })}`, content);
  return (await response.json()).name;
}

export async function download(answer, what, name) {
  notify(`Writing ${name}…`);
  const response = await post("download", JSON.stringify({ answer, what })).finally(() => notify(""));
  const href = URL.createObjectURL(await response.blob());
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** `action`, with any refusal shown at the top of the page. */
export const reporting = (action) => async (...values) => {
  try {
    alertBar("refused");
    await action(...values);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    alertBar("refused", error.message, button("Dismiss", () => alertBar("refused")));
  }
};
