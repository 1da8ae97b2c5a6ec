// Telling which of a field's several kinds a value is, and changing it to another.

import { isKeys } from "../values.js";

// The keys that mean the same in every kind that has them.
const CARRIED = new Set(
  `width thickness diameter edge_distance aspect correction tension bearing spectrum initial_crack
   block_flights block_hours retardation calibration per cutoff smallest maximum`.split(/\s+/),
);
const LABELS = { number: "One value", numbers: "A list", table: "Table", list: "Rules, by size found" };

export const kindLabel = (node, records) =>
  node.label ?? records[node.name]?.label ?? LABELS[node.type] ?? node.name ?? node.type;

/**
 * How well a value fits a node, as a score by which to choose among kinds. At 0 the node cannot show
 * it. A record scores for each of its keys that the value has, and a matching tag settles the choice.
 */
export function fit(node, value, records) {
  const isList = Array.isArray(value);
  const isFile = typeof value === "string" || (isKeys(value) && ("file" in value || "text" in value));
  switch (node.type) {
    case "record": {
      if (!isKeys(value)) return 0;
      const { tag, fields, file_is } = records[node.name];
      if (tag && tag[0] in value) return value[tag[0]] === tag[1] ? 100 : 0;
      const known = fields.filter(({ key }) => key in value).length;
      return file_is && "file" in value ? known + 3 : known + 1;
    }
    case "map":
      return isKeys(value) ? 1 : 0;
    case "list":
      if (!isList) return 0;
      return value.some(isKeys) ? 2 : 1;
    case "table":
      return isFile || isList ? 2 : 0;
    case "file":
      return isFile ? 2 : 0;
    case "numbers":
    case "names":
    case "choices":
      if (isKeys(value)) return 0;
      return isList ? 2 : 1;
    case "either":
      return Math.max(...node.either.map((option) => fit(option, value, records)));
    default:
      if (isKeys(value) || isList) return 0;
      return node.type === "number" && typeof value === "number" ? 2 : 1;
  }
}

/** The option that a value is. `chosen` settles it where the value does not. */
export function kindOf(options, value, chosen, records) {
  if (value === undefined || value === "") return chosen;
  const fits = options.map((option) => fit(option, value, records));
  const best = Math.max(...fits);
  const isTyping = chosen?.type === "number" && typeof value === "string" && !/\.[a-z]/i.test(value);
  if (isTyping || (best && fits[options.indexOf(chosen)] === best)) return chosen;
  return best ? options[fits.indexOf(best)] : undefined;
}

/** A new value for a node, with whatever of `old` still means the same. */
export function blank(node, records, old) {
  if (node.type === "list") return [blank(node.item, records) ?? ""];
  if (node.type === "map") return {};
  if (node.type !== "record") return undefined;
  const { tag, fields } = records[node.name];
  const kept = fields.filter(({ key }) => CARRIED.has(key) && isKeys(old) && key in old);
  return Object.fromEntries([...(tag ? [tag] : []), ...kept.map(({ key }) => [key, old[key]])]);
}

/** A time, or a list or a pattern of them, multiplied by `factor`. Flights are `whole`. */
export function rescaled(value, factor, whole) {
  if (Array.isArray(value)) return value.map((each) => rescaled(each, factor, whole));
  if (isKeys(value)) {
    return Object.fromEntries(Object.entries(value).map(([k, x]) => [k, rescaled(x, factor, false)]));
  }
  if (typeof value !== "number") return undefined;
  return whole ? Math.max(Math.round(value * factor), 1) : Number((value * factor).toPrecision(12));
}
