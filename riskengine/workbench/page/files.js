// Opening, saving, and noticing what changes on disk.

import { call, Refusal, reporting, upload } from "./api.js";
import { alertBar, ask, button, chooser, dialog, h, notify } from "./dom.js";
import { draftOf, draftPaths, dropDraft, isDraftKept, keepDraft } from "./drafts.js";
import { store } from "./store.js";
import { folderOf } from "./values.js";

const WATCH_MILLISECONDS = 1500;
const KINDS = ["case", "growth", "study"];
const isFirstExample = ({ name }) => name === "wing-hole";
export const isDocument = (name) => /\.(toml|h5|nc|hdf5)$/i.test(name);

/** The folder's files, as last listed. */
export let files = [];
export async function listFiles() {
  ({ files } = await call("files"));
}

/** Open a document, with any unsaved edits of its file, unless it `isNew`. */
export async function show(document, isNew = false) {
  keepDraft();
  const question = ["Discard the edits?", "The browser has no room to keep them.", ["Discard"]];
  if (!isDraftKept() && !(await ask(...question))) return;
  await listFiles();
  const draft = isNew ? null : draftOf(document.path);
  alertBar("disk");
  store.open(draft ?? document);
  if (draft) notify("Your unsaved edits are back. Revert discards them.");
}

export const openFile = reporting(async (path) => {
  await show(draftOf(path) ?? (await call("open", { path })).document);
});

const openExample = reporting(async ({ name, copied }) => {
  const { document } = await call("open", { example: name });
  if (document) await show(document);
  else await listFiles();
  if (copied) notify(`Its files are now in your folder.${document ? "" : " Choose one under Fit."}`);
});

const openUploaded = reporting(async (chosen) => {
  const names = [];
  for (const file of chosen) names.push(await upload("", file.name, file));
  const renamed = chosen.find((file, n) => !isDocument(file.name) && file.name !== names[n]);
  if (renamed) {
    const problem = `The folder already has another ${renamed.name}, which a case would read instead`;
    throw new Refusal([{ problem, fix: "put the new files in a folder of their own" }]);
  }
  const first = names.find(isDocument);
  if (first) await show((await call("open", { path: first })).document);
  else await listFiles();
  notify(`Copied into your folder: ${names.join(", ")}.`);
});

/** What can be opened. `done` is called once something is chosen. */
export function openings({ folder, examples }, done = () => {}) {
  const choosing = (action) => (value) => {
    done();
    action(value);
  };
  const entry = (name, about, action) =>
    h("li", {}, button([h("strong", {}, name), h("span", {}, about)], choosing(action)));
  const unsaved = draftPaths();
  const names = [...new Set([...unsaved, ...files.filter(isDocument)])];
  const own = names.map((name) =>
    entry(name, unsaved.includes(name) ? "Has unsaved edits" : "", () => openFile(name)));
  return h("div", { class: "openings" },
    h("section", {}, h("h3", {}, "Your files"), h("p", { class: "quiet" }, folder),
      own.length ? h("ul", {}, own) : h("p", {}, "There is no case here yet."),
      chooser("Copy in from elsewhere…", choosing(openUploaded), { multiple: true }),
      h("p", { class: "quiet" }, "Choose a case together with its tables.")),
    h("section", {}, h("h3", {}, "Examples"),
      h("ul", { class: "examples" },
        [...examples.filter(isFirstExample), ...examples.filter((each) => !isFirstExample(each))]
          .map((each) => entry(each.name + (each.copied ? " (copies a folder)" : ""), each.about,
            () => openExample(each))))));
}

export const openDialog = reporting(async (start) => {
  keepDraft();
  await listFiles();
  const contents = (close) => [
    openings(start, close),
    h("div", { class: "buttons" }, button("Cancel", () => close())),
  ];
  await dialog("Open", contents, "wide");
});

async function askName() {
  const name = await dialog("Save as", (close) => {
    const input = h("input", { value: store.path.slice(folderOf(store.path).length), required: true });
    const onsubmit = (event) => {
      event.preventDefault();
      close(input.value.trim());
    };
    return h("form", { onsubmit },
      h("label", {}, "File name ", input),
      h("p", { class: "quiet" }, "It stays in the same folder, so that it still finds its tables."),
      h("div", { class: "buttons" }, h("button", { class: "primary" }, "Save"),
        button("Cancel", () => close())));
  });
  if (name && /[\\/]/.test(name)) {
    throw new Refusal([{ problem: "The name has a folder in it", fix: "give a name alone" }]);
  }
  return name && folderOf(store.path) + name + (/\.toml$/i.test(name) ? "" : ".toml");
}

let isSaving = false;

async function write(path, stamp) {
  const from = { text: store.text, data: store.data };
  const old = store.path;
  const reply = await call("save", { path, stamp, ...from });
  if (!("conflict" in reply)) {
    if (store.path !== old) return;
    dropDraft(old);
    alertBar("disk");
    store.wasSaved(path, reply.stamp, reply.text, from);
    // Its text may have made it another kind of document, which has another form.
    if (reply.kind !== store.kind && KINDS.includes(reply.kind)) store.open({ ...store.draft, kind: reply.kind });
    return notify(`Saved ${path}.`);
  }
  const what = !stamp ? "already exists" : `has ${reply.conflict ? "changed" : "been removed"} on disk`;
  const choice = await ask(`${path} ${what}`, "Nothing has been written yet.",
    ["Save under another name…", reply.conflict ? "Overwrite it" : "Write it again"]);
  if (choice?.startsWith("Save")) await writeAs();
  else if (choice) await write(path, reply.conflict);
}

async function writeAs() {
  const path = await askName();
  if (path) await write(path, path === store.path ? store.stamp : "");
}

/** `action`, unless a save is already under way. */
const oneSaveAtATime = (action) => reporting(async () => {
  if (isSaving || store.path === null) return;
  isSaving = true;
  await action().finally(() => (isSaving = false));
});

export const save = oneSaveAtATime(() => write(store.path, store.stamp));
export const saveAs = oneSaveAtATime(writeAs);

/** Take the file as it is on disk. It is an edit like any other, and can be undone. */
async function reload(isWanted = () => true) {
  const { path } = store;
  const { text, data, stamp, kind } = (await call("open", { path })).document;
  if (store.path !== path || !isWanted()) return;
  alertBar("disk");
  if (kind !== store.kind) return store.open({ path, kind, text, data, stamp });
  store.replace({ text, data });
  store.wasSaved(path, stamp, text, { text, data });
}

export const revert = reporting(async () => {
  if (store.stamp) await reload();
  else store.replace({ text: store.saved.text, data: JSON.parse(store.saved.json) });
  notify("The edits are discarded. Undo brings them back.");
});

/** See whether the open file, or any file that it names, has changed on disk. */
async function checkDisk() {
  const { path, stamp, sources } = store;
  const found = await call("watch", { path, sources: Object.keys(sources) });
  alertBar("server");
  if (isSaving || store.path !== path || store.stamp !== stamp) return;
  if (store.sources === sources) store.saw(found.sources);
  if (found.stamp === stamp) alertBar("disk");
  else if (!found.stamp) alertBar("disk", `${path} is no longer on disk. Save writes it again.`);
  else if (store.isEdited || !stamp) {
    alertBar("disk", `${path} has changed on disk, and differs from what you see.`,
      button("Load it, in place of mine", reporting(() => reload())),
      button("Save mine as…", saveAs));
  } else {
    await reload(() => !store.isEdited);
    notify(`${path} changed on disk, and has been loaded again.`);
  }
}

store.listen((cause) => cause === "disk" && notify(`Changed on disk: ${store.changedFiles.join(", ")}.`));

export async function watchDisk() {
  try {
    if (store.path !== null && !document.hidden) await checkDisk();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    alertBar("server", error.message);
  } finally {
    setTimeout(watchDisk, WATCH_MILLISECONDS);
  }
}
