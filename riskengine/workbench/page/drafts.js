// Unsaved edits, kept in the browser: for this tab's next load, and for whoever opens that file next.

import { alertBar } from "./dom.js";
import { store } from "./store.js";

const RUN = "riskengine run";
let prefix;
let timer;
let isKept = true;
// The files whose lasting draft this tab wrote or took up. Another tab's is not its to remove.
const own = new Set();

function read(storage, key) {
  try {
    return JSON.parse(window[storage].getItem(key));
  } catch {
    return null;
  }
}

/** What this tab last showed, unless that was from an earlier run of the server. */
export function tabDraft() {
  const draft = read("sessionStorage", prefix);
  return draft && read("sessionStorage", RUN) === location.search ? draft : null;
}

export const draftOf = (path) => read("localStorage", prefix + path);

export function draftPaths() {
  try {
    const keys = Object.keys(localStorage).filter((key) => key.startsWith(prefix));
    return keys.map((key) => key.slice(prefix.length)).sort();
  } catch {
    return [];
  }
}

export function dropDraft(path) {
  if (own.delete(path)) localStorage.removeItem(prefix + path);
}

export function keepDraft() {
  clearTimeout(timer);
  if (store.path === null) return;
  try {
    // If the new one does not fit, an older one must not come back in its place.
    sessionStorage.removeItem(prefix);
    dropDraft(store.path);
    const text = JSON.stringify(store.draft);
    sessionStorage.setItem(RUN, JSON.stringify(location.search));
    sessionStorage.setItem(prefix, text);
    if (store.isEdited) localStorage.setItem(prefix + store.path, text);
    if (store.isEdited) own.add(store.path);
    isKept = true;
  } catch {
    isKept = !store.isEdited;
  }
  alertBar("draft", isKept ? "" : "The browser has no room for these edits. Save before you reload.");
}

export const isDraftKept = () => isKept;

/** `key` tells this folder's drafts from another's. */
export function keepDrafts(key) {
  prefix = `riskengine ${key} `;
  store.listen((cause) => {
    clearTimeout(timer);
    if (cause === "open" || cause === "saved") keepDraft();
    else timer = setTimeout(keepDraft, 400);
  });
  addEventListener("pagehide", keepDraft);
  addEventListener("beforeunload", (event) => {
    keepDraft();
    if (!isKept) event.preventDefault();
  });
}
