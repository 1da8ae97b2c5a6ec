// A document's values. They are never changed in place, so Undo can keep old ones without copying.

export const isKeys = (value) =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !("$toml" in value);

export const at = (value, path) =>
  path.reduce((inner, step) => (Object.hasOwn(Object(inner), step) ? inner[step] : undefined), value);

/** `value`, with `item` at `path`. A missing item removes the key, or the list's entry. */
export function withAt(value, [step, ...rest], item) {
  if (step === undefined) return item ?? undefined;
  const inner = withAt(at(value, [step]), rest, item);
  if (inner === undefined && value === undefined) return undefined;
  if (typeof step === "number") {
    const list = Array.isArray(value) ? [...value] : [];
    list.splice(step, 1, ...(inner === undefined ? [] : [inner]));
    return list;
  }
  const keys = { ...(isKeys(value) ? value : {}), [step]: inner };
  if (inner === undefined) delete keys[step];
  return keys;
}

/** A path as errors name it, such as inspection[1].pod.median. */
export const keyOf = (path) =>
  path.map((step) => (typeof step === "number" ? `[${step + 1}]` : `.${step}`)).join("").slice(1);

/** Each path at which two values differ, with what the first has there. */
export function differences(first, second, path = []) {
  if (first === second) return [];
  const areLists = [first, second].every((x) => Array.isArray(x) && x.every(isKeys));
  if ((areLists && first.length === second.length) || (isKeys(first) && isKeys(second))) {
    const steps = areLists ? [...first.keys()] : Object.keys({ ...first, ...second });
    return steps.flatMap((step) => differences(first[step], second[step], [...path, step]));
  }
  return JSON.stringify(first) === JSON.stringify(second) ? [] : [[path, first]];
}

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/** The number that was typed. Other text stays text, so that nothing is computed from a guess. */
export function typedNumber(text) {
  const typed = text.trim().replaceAll("−", "-");
  if (!typed) return undefined;
  if (!NUMBER.test(typed) || !Number.isFinite(Number(typed))) return typed;
  const isVast = /^[1-9]\d*$/.test(typed) && !Number.isSafeInteger(Number(typed));
  return isVast ? { $toml: typed } : Number(typed);
}

/** A list of numbers. A comma between digits could be three things, so it divides nothing. */
export function typedNumbers(text) {
  const numbers = text.split(/[\s;]+|,(?!\d)/).filter(Boolean).map(typedNumber);
  return numbers.length ? numbers : undefined;
}

/** A value as it is shown for editing, in full. */
export function written(value) {
  if (value === undefined) return "";
  if (Array.isArray(value)) return value.map(written).join(", ");
  if (typeof value === "object") return value.$toml ?? JSON.stringify(value);
  const isTiny = typeof value === "number" && value !== 0 && Math.abs(value) < 1e-4;
  return isTiny ? value.toExponential() : String(value);
}

export const rounded = (value, digits) => Number(value.toPrecision(digits));

/** A value for a box that is not being edited. A converted or fitted number is cut to six figures. */
export function brief(value) {
  if (Array.isArray(value)) return value.map(brief).join(", ");
  const isLong = typeof value === "number" && !Number.isInteger(value) && rounded(value, 7) !== value;
  return written(isLong ? rounded(value, 6) : value);
}

/** A quantity, for reading. */
export function quantity(value) {
  const isPlain = value === 0 || (Math.abs(value) >= 1e-4 && Math.abs(value) < 1e10);
  if (!isPlain) return rounded(value, 4).toExponential();
  return value.toLocaleString("en-US", { maximumSignificantDigits: 8 });
}

/** A probability. Rounding never lifts it onto a power of ten, where limits lie. */
export function chance(value) {
  const text = value.toExponential(3);
  const isLifted = text.startsWith("1.000") && value < Number(text) * (1 - 1e-12);
  return isLifted ? (Number(text) * 0.9999).toExponential(3) : text;
}

export const counted = (count, noun) => `${quantity(count)} ${noun}${count === 1 ? "" : "s"}`;

export const folderOf = (path) => path.slice(0, path.lastIndexOf("/") + 1);
export const stemOf = (path) => path.slice(folderOf(path).length).replace(/\.[^.]*$/, "");

/** What the document at `from` calls the file at `path`. */
export function relative(from, path) {
  let [shared, up] = [folderOf(from), ""];
  while (!path.startsWith(shared)) [shared, up] = [folderOf(shared.slice(0, -1)), `${up}../`];
  return up + path.slice(shared.length);
}
