// A table's first rows, with a role and a unit over each column. A guess is marked, and one click settles it.

import { button, h, select } from "../dom.js";

const IGNORED = "(ignored)";

const listOf = (value) => (value === undefined ? [] : [value].flat());
const names = (column, name) => name === column.handle || (column.header !== "" && name === column.header);
/** An option with nothing in it is left out of the file. */
const withOption = (options, key, value) =>
  Object.fromEntries(Object.entries({ ...options, [key]: value }).filter(([, each]) => Object.keys(each).length > 0 || typeof each === "number"));

/** The reading options, with one column given a role, ignored, or (with no role) left to the reader. */
function withRole(options, view, column, role) {
  const others = (given) => listOf(given).filter((name) => !names(column, name));
  const columns = Object.fromEntries(Object.entries(options.columns ?? {}).map(([key, given]) => [key, others(given)]));
  if (role && role !== IGNORED) {
    // Naming one column of a role that has several would leave out the rest.
    const sharing = view.columns.filter((each) => each === column || (each.role === role && view.several.includes(role)));
    columns[role] = sharing.map(({ handle }) => handle);
  }
  const named = Object.entries(columns).filter(([, given]) => given.length > 0)
    .map(([key, given]) => [key, given.length === 1 ? given[0] : given.map(String)]);
  const ignored = [...others(options.ignore_columns).filter((name) => name !== String(column.handle)), ...(role === IGNORED ? [String(column.handle)] : [])];
  return withOption(withOption(options, "columns", Object.fromEntries(named)), "ignore_columns", ignored);
}

function withUnit(options, column, unit) {
  const kept = Object.entries(options.column_units ?? {}).filter(([name]) => ![column.role, String(column.handle)].includes(name));
  return withOption(options, "column_units", Object.fromEntries(unit ? [...kept, [String(column.handle), unit]] : kept));
}

/** A menu, and beside a guess the button that confirms it. */
function choice(label, menu, guess, confirm) {
  const confirming = confirm && button("Confirm", confirm, { "aria-label": `Confirm ${label}`, title: guess });
  return h("td", { class: guess && "guess" }, menu, guess && h("span", { class: "mark" }, "A guess ", confirming));
}

export const hasGuesses = (view) => Boolean(view?.guessedTitles.length || view?.columns.some(({ guess, unitGuess }) => guess || unitGuess));

/** `change` is given a function from the reading options to the new ones. */
export function columnChoices(view, change) {
  const nameOf = (column) => column.header || `column ${column.handle}`;
  const roleCell = (column) => {
    const label = `the role of ${nameOf(column)}`;
    const choose = (role) => change((options) => withRole(options, view, column, role));
    const roles = [[undefined, "not used"], ...view.roles.map((role) => [role, role.replaceAll("_", " ")]), [IGNORED, "ignore it"]];
    const menu = select(roles, column.isIgnored ? IGNORED : column.role ?? undefined, choose, { "aria-label": `Change ${label}` });
    return choice(label, menu, column.guess, () => choose(column.role ?? IGNORED));
  };
  const unitCell = (column) => {
    if (column.units.length === 0) return h("td");
    const label = `the unit of ${nameOf(column)}`;
    const choose = (unit) => change((options) => withUnit(options, column, unit));
    const units = [...new Set([...column.units, ...listOf(column.unit ?? undefined)])].map((unit) => [unit, unit === "1" ? "plain number" : unit]);
    const menu = select([[undefined, "as written"], ...units], column.unit ?? undefined, choose, { "aria-label": `Change ${label}` });
    return choice(label, menu, column.unitGuess, column.unit && (() => choose(column.unit)));
  };
  const row = (label, cells) => h("tr", {}, h("th", { scope: "row" }, label), cells);
  const confirmTitles = () => change((options) => withOption(options, "title_words", view.titleWords));
  const titleCell = choice("the title", `${view.guessedTitles.join(" / ")} `, "It has words that are not understood", confirmTitles);
  titleCell.colSpan = view.columns.length;
  const firstRows = (view.columns[0]?.cells ?? []).map((_, n) => row("", view.columns.map(({ cells }) => h("td", {}, cells[n]))));
  return h("table", { "aria-label": "The role and the unit of each column" },
    h("tbody", {}, view.guessedTitles.length > 0 && row("Title", titleCell), row("Role", view.columns.map(roleCell)), row("Unit", view.columns.map(unitCell)),
      row("Header", view.columns.map(({ header }) => h("th", { scope: "col" }, header))), firstRows));
}
