// Messages in the form's own words. The engine names an input by its key, as a file has it.

import { store } from "./store.js";
import { at, isKeys, rounded } from "./values.js";

// A key such as inspection[1].pod.median or block_flights, with any "=" after it. Quoted text and
// the names of files are matched too, so that they are passed over.
const KEY_OR_QUOTE = /"[^"]*"|“[^”]*”|(?<!\w)'[^']*'|(?<![\w./\\-])([a-z][a-z_\d]*(?:\[\d+\]|\.[a-z][a-z_\d]*)*)(?![\w/\\-])( = )?/g;
// A study's workers are other processes, which name a section as a file does.
const SECTION = /(?<![\w\]])\[\[?([a-z][a-z_.]*)\]\]?/g;
const LONG_NUMBER = /(?<![\w.,-])\d+\.\d{7,}(?![\d.]\d|\w)/g;
// The tab that does the work of each command that a message may name.
const TABS = new Map(Object.entries({ schedule: "Plan", classify: "Classify", sensitivity: "Rank", update: "Update", grow: "Grow" }));
const FIGURES = 5;
let schema;

export function useSchema(given) {
  schema = given;
}

/** The records that a node can hold. If `value` names its kind, only that one. */
function recordsIn(node, value) {
  if (node.item) return recordsIn(node.item, value);
  if (node.either) return node.either.flatMap((option) => recordsIn(option, value));
  const record = schema.records[node.name];
  if (!record) return [];
  const isOtherKind = record.tag && isKeys(value) && (value[record.tag[0]] ?? record.tag[1]) !== record.tag[1];
  return isOtherKind ? [] : [record];
}

/** The labels that lead to a key of the document, or nothing if it is not one. */
export function labelOf(key) {
  // A study's messages also name the keys of its cases.
  return (store.kind === "study" && labelIn("study", store.data, key)) || labelIn("case", store.data, key);
}

function labelIn(root, data, key) {
  let [node, value] = [schema.roots[root], data];
  const labels = [];
  for (const step of key.match(/\w+/g) ?? []) {
    if (/^\d+$/.test(step)) {
      labels.push(`${labels.pop()} ${step}`);
      value = at(value, [step - 1]);
      continue;
    }
    const field = recordsIn(node, value).flatMap(({ fields }) => fields).find((each) => each.key === step);
    if (!field) return undefined;
    labels.push(field.label);
    [node, value] = [field.node, at(value, [step])];
  }
  return labels.join(", ");
}

/** The label of a key that is named alone: by the section `near` it, or else if it has only one. */
function labelOfBare(key, near) {
  const beside = [near, near.replace(/\.?\w+$/, "")].map((section) => labelOf(`${section}.${key}`)).find(Boolean);
  if (beside) return beside.split(", ").at(-1);
  const fields = Object.values(schema.records).flatMap((record) => record.fields);
  const labels = new Set(fields.filter((field) => field.key === key).map(({ label }) => label));
  return labels.size === 1 ? [...labels][0] : undefined;
}

function shortened(number) {
  const short = String(rounded(Number(number), FIGURES));
  // A value such as 0.99999999 must not become the limit that it is short of.
  return /^\d+$/.test(short) ? number : short;
}

/** `text`, with labels for its keys, and no numbers of ten digits. `near` is the key it is about. */
export function plain(text, near = "") {
  const section = (whole, key) => (labelOf(key) ? `the form's section “${labelOf(key)}”` : whole);
  const worded = text.replace(SECTION, section).replace(KEY_OR_QUOTE, (whole, key, equals, start, all) => {
    if (!key) return whole;
    const isSubject = (start === 0 || all.startsWith(": ", start - 2)) && all[start + key.length] === ":";
    if (!(isSubject || all[start - 1] === "`" || /[._[]/.test(key))) return whole;
    const label = labelOf(key) ?? (key.includes(".") ? labelOf(`${near}.${key}`) : labelOfBare(key, near));
    if (!label) return whole;
    return (isSubject ? label : `“${label}”`) + (equals ? " set to " : "");
  });
  const unmarked = (_, code) => (TABS.get(code) ? `the ${TABS.get(code)} tab` : code.startsWith("“") ? code : `“${code}”`);
  return worded.replace(/`([^`]+)`/g, unmarked).replace(LONG_NUMBER, shortened);
}

/** The same for the engine's sentences in an answer. Titles and tables may be the user's own text. */
export function makePlain(answer) {
  for (const sentence of answer.querySelectorAll("p:not(.own, .subject), li")) {
    const walker = document.createTreeWalker(sentence, NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) walker.currentNode.data = plain(walker.currentNode.data);
  }
}

/** Diagnostics as the server lists them, in plain words. */
export const plainly = (diagnostics = []) =>
  diagnostics.map((each) => ({ ...each, message: each.message.split("\n").map((line) => plain(line)).join("\n") }));
