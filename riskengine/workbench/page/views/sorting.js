// Sorting and filtering the tables of a study's answer.

import { button, h } from "../dom.js";

const inOrder = new Intl.Collator("en", { numeric: true }).compare;
const LEAST_ROWS = 3;

/** A cell's rank among the kinds of cell, and its value within that kind. */
function keyOf(text) {
  if (text === "OVER LIMIT" || text === "fails today") return [0, 0];
  if (/^\d{4}-\d\d-\d\d$/.test(text)) return [1, Date.parse(text)];
  const [, beyond, digits] = /^(> )?(-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?)$/.exec(text) ?? [];
  if (digits) return [beyond ? 2 : 1, Number(digits.replaceAll(",", ""))];
  return text === "-" || text === "" ? [4, 0] : [3, text];
}

function sortBy(table, header, column) {
  const sign = header.ariaSort === "ascending" ? -1 : 1;
  for (const each of table.tHead.rows[0].cells) each.ariaSort = null;
  header.ariaSort = sign > 0 ? "ascending" : "descending";
  const keyed = [...table.tBodies[0].rows].map((row) => [keyOf(row.cells[column].textContent), row]);
  keyed.sort(([[kindA, a]], [[kindB, b]]) => {
    // A cell with nothing in it is last, whichever way the rest run.
    if (kindA !== kindB) return (kindA === 4 || kindB === 4 ? 1 : sign) * (kindA - kindB);
    return sign * (kindA === 3 ? inOrder(a, b) : a - b);
  });
  for (const [, row] of keyed) table.tBodies[0].append(row);
  if (table.caption) table.caption.textContent = table.caption.textContent.replace(", worst first", "");
}

function addFilter(table, column) {
  const count = h("span", { role: "status" });
  const oninput = ({ target }) => {
    const [wanted, rows] = [target.value.trim().toLowerCase(), [...table.tBodies[0].rows]];
    for (const row of rows) row.hidden = !row.cells[column].textContent.toLowerCase().includes(wanted);
    count.textContent = wanted && `${rows.filter((row) => !row.hidden).length} of ${rows.length} shown`;
  };
  const input = h("input", { type: "search", oninput });
  table.parentElement.before(h("div", { class: "bar filter" }, count, h("label", {}, "Find a tail ", input)));
}

function linkTails(table, column, onchoose) {
  for (const { cells } of table.tBodies[0].rows) {
    const tail = cells[column].textContent;
    cells[column].replaceChildren(button(tail, () => onchoose(tail), { class: "link" }));
  }
}

/** Let each long table be sorted and searched. `onchoose` is told of a click on a tail. */
export function makeSortable(answer, onchoose) {
  for (const table of answer.querySelectorAll(".answer > .table table:has(thead)")) {
    const tails = [...table.tHead.rows[0].cells].findIndex((header) => header.textContent === "Tail");
    if (tails >= 0) linkTails(table, tails, onchoose);
    if (table.tBodies[0].rows.length < LEAST_ROWS) continue;
    [...table.tHead.rows[0].cells].forEach((header, column) => {
      if (column === tails) addFilter(table, column);
      header.replaceChildren(button(header.textContent, () => sortBy(table, header, column), { class: "sort" }));
    });
  }
}
