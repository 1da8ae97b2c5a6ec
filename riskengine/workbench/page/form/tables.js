// Fields that hold a table or name a file, and the dialog in which a table is pasted or chosen.

import { reporting, Refusal, run, sentence, upload } from "../api.js";
import { button, chooser, diagnosticBox, dialog, fill, h, select, table } from "../dom.js";
import { files, isDocument, listFiles } from "../files.js";
import { Chart } from "../plot/chart.js";
import { store } from "../store.js";
import { at, counted, isKeys, relative, withAt } from "../values.js";
import { columnChoices, hasGuesses } from "./columns.js";

const PAUSE_MILLISECONDS = 250;
const SHARED_WITH_LOG = new Set(["dates", "decimal"]);
const MOST_DRAWN = 4000;
const NAMES = { k_over_stress: "K/σ", beta: "β", delta_k: "ΔK", dadn: "da/dN", pod: "POD", ratio: "R" };
// A table of three columns is drawn as points. By its first column's name: which are x and y.
const AS_POINTS = { maximum: [2, 0], ratio: [1, 2], time: [0, 1] };
// A column that spans more than this factor is drawn on a log scale.
const LOG_SCALE_SPAN = 200;
// How each pasted table was read, by its rows. The case keeps only the numbers.
const readLogs = new WeakMap();
const readLogOf = ({ summary, diagnostics = [] }) =>
  [summary, ...diagnostics.map(({ message }) => message)].join(" ");

export const readingKeys = ({ records, roots }) => records[roots.reading.name].fields.map(({ key }) => key);

const keysOf = (value) => (typeof value === "string" ? { file: value } : isKeys(value) ? value : {});
/** A file with no options is written as its name alone. */
const tidied = (keys) => (Object.keys(keys).length === 1 && "file" in keys ? keys.file : keys);

/** A spectrum may hold a `file` and its options among its own keys. Those are its `cycles`. */
function spreadKeys(place) {
  const { record, value } = place.parent;
  if (record?.file_is !== place.field?.key || !isKeys(value) || !("file" in value)) return [];
  return ["file", ...readingKeys(place.form.schema)].filter((key) => key in value);
}

/** A study's fleet may hold its sheet's options among its own keys too. */
function fleetKeys(node, place) {
  if (node.layout !== "fleet sheet") return [];
  return readingKeys(place.form.schema).filter((key) => at(place.parent.value, [key]) !== undefined);
}

function sourceOf(node, place) {
  const ofParent = (keys) => Object.fromEntries(keys.map((key) => [key, place.parent.value[key]]));
  if (spreadKeys(place).length) return ofParent(spreadKeys(place));
  const ofFleet = fleetKeys(node, place);
  return ofFleet.length ? { ...ofParent(ofFleet), ...keysOf(place.value) } : place.value;
}

/** The options move into the table's own value, but for those that a fleet's log shares. */
function setSource(node, place, value) {
  const moved = [...spreadKeys(place), ...fleetKeys(node, place).filter((key) => !SHARED_WITH_LOG.has(key))];
  place.set(value, moved.map((key) => [[...place.parent.path, key], undefined]));
}

/** The arguments of `run` that read a table for this place: the task, a document with the units, and options. */
function readingTask(node, place, source) {
  const beside = node.columns ? { scale: place.isScaled || undefined } : { ...place.parent.value, table: undefined };
  for (const key of ["units", "block_hours", "block_flights"]) beside[key] = at(place.parent.value, [key]);
  if (node.layout === "fit") beside.fit = place.parent.record?.tag?.[1];
  if (node.columns?.some(({ quantity }) => quantity === "time")) beside.time = place.nearest("time");
  const document = { path: store.path, data: { units: place.form.source.units() } };
  return ["table", document, { layout: node.layout, source, beside }];
}

function heading(place, column) {
  const unit = place.columnUnit(column);
  return (NAMES[column.name] ?? column.name) + (unit ? ` (${unit})` : "");
}

/** Whether values span decades. One that is not positive, such as a first size of 0, is allowed. */
function suitsLogScale(values) {
  const positive = values.filter((value) => value > 0);
  const span = Math.max(...positive) / Math.min(...positive);
  return positive.length > 0 && span > LOG_SCALE_SPAN && values.length - positive.length <= 1;
}

function drawRows(chart, node, place, given) {
  const stride = Math.ceil(given.length / MOST_DRAWN);
  const rows = given.map((row, n) => (node.columns.length === 1 ? [n + 1, ...[row].flat()] : row))
    .filter((_, n) => n % stride === 0 || n === given.length - 1)
    .filter((row) => Array.isArray(row) && row.every((cell) => typeof cell === "number"));
  const labels = node.columns.map((column) => heading(place, column).replace("maximum", "peak"));
  if (labels.length === 1) labels.unshift("turning point");
  const points = labels.length === 3 && AS_POINTS[node.columns[0].name];
  const [x, y] = (points || [0, 1]).map((n) => {
    const values = rows.map((row) => row[n]);
    const mayBeLog = n > 0 || points;
    return { label: labels[n], values, isLog: mayBeLog && suitsLogScale(values) };
  });
  const series = { name: y.label, x: x.values, y: y.values, marksAll: true, isLoose: points };
  chart.draw({ x, y, series: [series] });
}

/** Rows as text that the reader takes back unchanged. */
function asText(node, place, rows) {
  const header = (column) => {
    const unit = place.columnUnit(column);
    return /^\w+$/.test(unit) ? `${column.name} (${unit})` : column.name;
  };
  return [node.columns.map(header), ...rows].map((row) => [row].flat().join("\t")).join("\n");
}

function fileMenu(node, chosen, onchoose, attributes) {
  const wanted = (name) => (node.type === "table" || node.table ? !isDocument(name) : isDocument(name));
  const isResult = (name) => !name.toLowerCase().endsWith(".toml");
  const names = files.filter((name) => wanted(name) && (!node.result || isResult(name))).map((name) => relative(store.path, name));
  const listed = [...new Set([...names, ...(chosen ? [chosen] : [])])].map((name) => [name, name]);
  return select([[undefined, "A file in the folder…"], ...listed], chosen, onchoose, attributes);
}

async function uploaded(name, content) {
  const kept = await upload(store.path, name, content);
  await listFiles();
  return kept;
}

/** The promise is of the field's new value, or of nothing if the user cancels. */
function tableDialog(node, place) {
  const old = sourceOf(node, place);
  let { file, text = Array.isArray(old) ? asText(node, place, old) : "", ...options } = keysOf(old);
  if (Array.isArray(options.columns)) {
    options.columns = Object.fromEntries(options.columns.map((x, n) => [node.columns?.[n]?.name ?? n, x]));
  }
  let [reply, stop, timer] = [];
  const source = () => ({ ...(file ? { file } : { text }), ...options });
  const [menu, said, plot] = [h("span"), h("div", { class: "answer", "aria-live": "polite" }), h("div")];
  const columns = h("div", { class: "columns" });
  const chart = new Chart(plot, "The table, plotted");
  const use = button("Use this table", null, { class: "primary" });
  const refuse = (errors) => fill(said, errors.map((each) => h("p", { class: "error" }, sentence(each))));

  async function read() {
    const { signal } = (stop = new AbortController());
    reply = await run(...readingTask(node, place, source()), { signal }).catch(() => null);
    if (signal.aborted) return;
    showColumns(reply.view);
    plot.hidden = !reply.rows;
    // A pasted table goes into the case as bare numbers, which could not show a guess again.
    use.disabled = node.type === "table" && (Boolean(reply.errors) || (!file && hasGuesses(reply.view)));
    if (reply.errors) return refuse(reply.errors);
    plot.classList.remove("stale");
    if (reply.rows) drawRows(chart, node, place, reply.rows);
    fill(said, h("p", {}, reply.summary), diagnosticBox(reply.diagnostics),
      table({ ...reply.readLog, title: "How it was read" }));
  }

  function showColumns(view) {
    const focused = columns.contains(document.activeElement) && document.activeElement.ariaLabel.replace("Confirm", "Change");
    const choose = (edit) => {
      options = edit(options);
      reading.render();
      changed(0);
    };
    fill(columns, view && columnChoices(view, choose));
    [...columns.querySelectorAll("select")].find((each) => each.ariaLabel === focused)?.focus();
  }

  function changed(pause = PAUSE_MILLISECONDS) {
    stop?.abort();
    clearTimeout(timer);
    const hadFocus = menu.contains(document.activeElement);
    fill(menu, fileMenu(node, file, chooseFile, { "aria-label": "A file in the folder" }));
    if (hadFocus) menu.firstChild.focus();
    const isEmpty = !file && !text.trim();
    use.disabled = isEmpty || node.type === "table";
    plot.classList.add("stale");
    plot.hidden ||= isEmpty || node.type !== "table";
    if (isEmpty) [said, columns].forEach((each) => fill(each));
    else timer = setTimeout(read, pause);
  }

  function chooseFile(name) {
    [file, text, area.value] = [name, "", ""];
    changed();
  }

  const attempt = (action) => (...values) =>
    action(...values).catch((error) => (error instanceof Refusal ? refuse(error.errors) : Promise.reject(error)));
  const oninput = () => {
    [file, text] = [undefined, area.value];
    changed();
  };
  const area = h("textarea", { "aria-label": "The table's text", value: text, oninput, autofocus: true,
    spellcheck: "false", wrap: "off", placeholder: "Copy the cells with their headers, and paste them here." });
  const reading = new place.form.constructor(h("div"), place.form.schema, place.form.schema.roots.reading, {
    data: () => options,
    units: () => ({}),
    edit: (changes) => {
      options = changes.reduce((keys, [path, item]) => withAt(keys, path, item), options);
      changed();
    },
  });
  reading.render();
  changed();
  const wanted = node.columns
    ? `The columns are ${node.columns.map((column) => heading(place, column)).join(", ")}. A header in another unit, such as “crack (mm)”, is converted.`
    : place.field.help;
  return dialog(place.name, (close) => {
    use.onclick = attempt(async () => {
      if (file) close(tidied(source()));
      else if (node.type === "table") {
        const rows = node.columns.length === 1 ? reply.rows.flat() : reply.rows;
        readLogs.set(rows, readLogOf(reply));
        close(rows);
      } else if (node.pasted) close(source());
      else close(tidied({ file: await uploaded("pasted.txt", text), ...options }));
    });
    queueMicrotask(() => area.select());
    const onfiles = attempt(async ([chosen]) => chooseFile(await uploaded(chosen.name, chosen)));
    return [
      h("p", { class: "quiet" }, wanted),
      columns,
      h("div", { class: "table-editor" },
        h("div", {}, area, h("div", { class: "bar" }, "Or", chooser("Upload…", onfiles), menu),
          h("details", { open: Object.keys(options).length > 0 }, h("summary", {}, "How to read it"), reading.element)),
        h("div", { tabindex: 0, role: "group", "aria-label": "What was read" }, plot, said)),
      h("div", { class: "buttons" }, use, button("Cancel", () => close())),
    ];
  }, "wide").finally(() => {
    stop?.abort();
    clearTimeout(timer);
  });
}

function editor(node, place, label) {
  const edit = reporting(async () => {
    await listFiles();
    const value = await tableDialog(node, place);
    if (value !== undefined) setSource(node, place, value);
  });
  return button(label, edit, { id: `${place.form.idOf(place)}-edit`, "aria-label": `Edit ${place.name}` });
}

/** A table's cells and its plot. A file's rows are fetched once the plot is in view. */
export function tableField(node, place) {
  const source = sourceOf(node, place);
  const about = h("span", { class: "about" });
  const cells = [editor(node, place, source ? "Edit or paste…" : "Paste or choose…"), about];
  if (!source) return [cells];
  const [plot, readLog] = [h("div", { class: "small" }), h("p", { class: "quiet" }, readLogs.get(source))];
  const chart = new Chart(plot, `${place.name}, plotted`);
  about.textContent = Array.isArray(source) ? counted(source.length, "row") : keysOf(source).file;
  let [rows, shown, isSeen] = [Array.isArray(source) ? source : null, null, false];
  const update = async () => {
    const asked = readingTask(node, place, Array.isArray(source) ? null : source);
    const now = JSON.stringify(asked);
    if (!isSeen || now === shown) return;
    shown = now;
    if (!Array.isArray(source)) {
      const reply = await run(...asked);
      if (now !== shown) return;
      rows = reply.rows;
      fill(readLog, readLogOf(reply));
    }
    plot.hidden = !rows;
    if (rows) drawRows(chart, node, place, rows);
  };
  place.form.keepFresh(update);
  const watcher = new IntersectionObserver((entries) => {
    if (!plot.isConnected || (isSeen = entries.at(-1).isIntersecting)) watcher.disconnect();
    update();
  });
  watcher.observe(plot);
  return [cells, [plot, readLog]];
}

/** A field that names a file. If that is a table, it can also be pasted, or told how to be read. */
export function fileField(node, place) {
  const { file, text } = keysOf(place.value);
  const onfiles = reporting(async ([chosen]) => place.set(await uploaded(chosen.name, chosen)));
  const menu = fileMenu(node, file, (name) => place.set(name), place.form.control(place));
  if (node.result) return [h("span", { class: "bar" }, menu, chooser("Upload…", onfiles))];
  if (!node.table) return [menu];
  const pasted = text && h("span", { class: "about" }, `Pasted, ${counted(text.trim().split("\n").length, "line")}`);
  const others = [chooser("Upload…", onfiles), editor(node, place, "Columns, or paste…"), pasted];
  return [h("span", { class: "stack" }, menu, h("span", { class: "bar" }, others))];
}
