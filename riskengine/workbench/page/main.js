// Starting the page, and joining the header, the form and the views to the document.

import { call, reporting } from "./api.js";
import { startNew } from "./blank.js";
import { alertBar, button, byId, fill, h, mark, say } from "./dom.js";
import { draftPaths, keepDrafts, tabDraft } from "./drafts.js";
import { listFiles, openDialog, openFile, openings, revert, save, saveAs, watchDisk } from "./files.js";
import { Form } from "./form/form.js";
import { live } from "./live.js";
import { store } from "./store.js";
import { changeUnits } from "./units.js";
import { showViews } from "./views/tabs.js";
import { useSchema } from "./words.js";
import { showCompiling } from "./work.js";

function showHeader() {
  const state = store.isEdited ? "● Unsaved edits" : store.stamp ? "Saved" : "Not saved yet";
  say(byId("name"), store.path);
  say(byId("saved"), state);
  say(document.querySelector("title"), `${store.isEdited ? "● " : ""}${store.path} – riskengine`);
  byId("units").hidden = store.kind === "study";
  mark(byId("undo"), "aria-disabled", !store.past.length);
  mark(byId("redo"), "aria-disabled", !store.future.length);
  mark(byId("revert"), "aria-disabled", !store.isEdited);
}

function bindCommands(start) {
  const isOpen = () => store.path !== null;
  const commands = {
    new: () => startNew(),
    units: () => changeUnits(),
    open: () => openDialog(start),
    save,
    "save-as": saveAs,
    revert: () => store.isEdited && revert(),
    undo: () => isOpen() && store.undo(),
    redo: () => isOpen() && store.redo(),
    skip: () => document.querySelector("[role=tab][aria-selected=true]").focus(),
  };
  for (const [id, command] of Object.entries(commands)) {
    byId(id).addEventListener("click", (event) => {
      event.preventDefault();
      command();
    });
  }
  addEventListener("keydown", (event) => {
    if (!(event.ctrlKey || event.metaKey) || event.altKey || document.querySelector("dialog")) return;
    const key = event.key.toLowerCase();
    const name = { o: "open", s: "save", z: event.shiftKey ? "redo" : "undo", y: "redo" }[key];
    const hasOwnUndo = event.target.matches("#views :is(textarea, input)");
    if (!name || (hasOwnUndo && "zy".includes(key))) return;
    event.preventDefault();
    commands[name]();
  });
}

function showHelp(event) {
  const found = event.target.closest("[data-help]")?.dataset;
  if (found) fill(byId("help"), found.name && h("strong", {}, found.name), found.help);
}

function documentForm(schema) {
  const element = h("div");
  fill(byId("form"), element);
  return new Form(element, schema, schema.roots[store.kind], {
    isDocument: true,
    data: () => store.data,
    edit: (changes, run) => store.edit(changes, "form", run),
    asked: () => (live.good ? undefined : store.options.asked),
    changeUnits,
    units: () => (store.kind === "study" ? live.good?.units : store.data?.units),
  });
}

/** A study reads its cases from disk, where unsaved edits are not. */
function warnOfDrafts() {
  const unsaved = store.kind === "study" ? draftPaths().filter((x) => x in store.sources) : [];
  alertBar("cases", unsaved.length ? `The study does not see the unsaved edits in ${unsaved.join(", ")}.` : "");
}

function bindDocument({ schema }) {
  let form;
  store.listen((cause) => {
    if (cause === "open") {
      byId("welcome").hidden = true;
      byId("bench").hidden = byId("document").hidden = false;
      form = documentForm(schema);
      showViews(schema, form);
      fill(byId("help"), "Point at an input, or go to it, to see what it means.");
    }
    if (["open", "other", "parsed"].includes(cause)) form.renew();
    if (cause === "disk") form.render();
    byId("form").toggleAttribute("inert", store.data === null);
    showHeader();
  });
  live.listen(() => {
    if (!form || live.state === "updating") return;
    form.showErrors(live.errors);
    form.refresh();
    warnOfDrafts();
  });
  byId("form").addEventListener("focusin", showHelp);
  byId("form").addEventListener("pointerover", showHelp);
  byId("form").addEventListener("change", () => store.endRun());
}

await reporting(async () => {
  const [start] = await Promise.all([call("start"), listFiles()]);
  keepDrafts(start.key);
  useSchema(start.schema);
  showCompiling();
  bindCommands(start);
  bindDocument(start);
  byId("new").hidden = byId("open").hidden = false;
  const draft = tabDraft();
  if (draft) store.open(draft);
  else if (start.first) await openFile(start.first);
  if (store.path === null) {
    const primary = { class: "primary" };
    fill(byId("welcome"), h("h2", {}, "Start from nothing, or open a file"),
      h("p", { class: "bar" }, button("New case", () => startNew("curve"), primary), button("New study", () => startNew("fleet"), primary),
        h("span", { class: "quiet" }, "A case is one location on a part. A study applies it to every aircraft of a fleet.")),
      openings(start));
  }
  watchDisk();
})();
