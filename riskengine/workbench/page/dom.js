// Making elements. Children that are strings become text, so users' text can only ever be text.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "value") element.value = value;
    else if (value !== undefined && value !== null && value !== false) {
      element.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : value);
    }
  }
  return fill(element, children);
}

/** Replace an element's children. Lists are flattened, and what is false or missing is left out. */
export function fill(element, ...children) {
  const pieces = document.createDocumentFragment();
  for (const child of children.flat(Infinity)) if (child) pieces.append(child);
  element.replaceChildren(pieces);
  return element;
}

export const h = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const byId = (id) => document.getElementById(id);

export const button = (label, onclick, attributes) =>
  h("button", { type: "button", onclick, ...attributes }, label);

/** Set text only if it differs, so that a screen reader does not say it again. */
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Set an attribute only if it differs, so that the page is not styled again. */
export function mark(element, name, value) {
  if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
}

/** `options` are pairs of a value and its label. */
export function select(options, chosen, onchoose, attributes) {
  const onchange = (event) => onchoose(options[event.target.selectedIndex][0]);
  const items = options.map(([value, label]) => h("option", { selected: value === chosen }, label));
  return h("select", { onchange, ...attributes }, items);
}

export const bullets = (lines) => lines.length > 0 && h("ul", {}, lines.map((x) => h("li", {}, x)));

const SEVERITIES = { blocking: "Blocks the verdict", warning: "Warning", note: "Note" };

/** Diagnostics as the server lists them: one to a code, worst first, with a line for each message. */
export function diagnosticList(diagnostics) {
  const item = ({ code, severity, message }) =>
    h("li", { "data-code": code, "data-severity": severity },
      h("strong", {}, `${SEVERITIES[severity] ?? severity}: `),
      message.split("\n").map((line, n) => [n > 0 && h("br"), line]),
      " ", h("code", {}, code));
  return diagnostics.length > 0 && h("ul", {}, diagnostics.map(item));
}

/** The same in a box of their own, if there are any. */
export const diagnosticBox = (diagnostics = []) =>
  diagnostics.length > 0 && h("div", { class: "warnings" }, diagnosticList(diagnostics));

/** One of an answer's tables. The first `left` columns are labels. */
export function table({ title, headers, rows, left, note }) {
  const cells = (tag, row) =>
    row.map((text, n) => h(tag, { class: n < left ? "long" : "n", scope: tag === "th" && "col" }, text));
  return h("div", { class: "table" },
    h("table", {}, title && h("caption", {}, title),
      h("thead", {}, h("tr", {}, cells("th", headers))),
      h("tbody", {}, rows.map((row) => h("tr", {}, cells("td", row))))),
    note && h("p", { class: "note" }, note));
}

/** Show a modal dialog. `build(close)` gives its contents, and the promise is of what closes it. */
export function dialog(title, build, className) {
  return new Promise((resolve) => {
    let outcome;
    const box = h("dialog", { class: className, "aria-label": title });
    const close = (value) => {
      outcome = value;
      box.close();
    };
    box.addEventListener("close", () => {
      box.remove();
      resolve(outcome);
    });
    document.body.append(fill(box, h("h2", {}, title), build(close)));
    box.showModal();
  });
}

/** Ask a question. The promise is of the label that was chosen, or of nothing for Cancel. */
export function ask(title, text, labels) {
  return dialog(title, (close) => [
    h("p", {}, text),
    h("div", { class: "buttons" },
      labels.map((label) => button(label, () => close(label))),
      button("Cancel", () => close(), { autofocus: true })),
  ]);
}

let fading;
/** Say something in passing. */
export function notify(text) {
  byId("notice").textContent = text;
  clearTimeout(fading);
  fading = setTimeout(() => (byId("notice").textContent = ""), 7000);
}

/** Show a message that stays, in place of the last of its `name`. With no text, remove that. */
export function alertBar(name, text, ...buttons) {
  const old = byId(`alert-${name}`);
  if (old && old.firstChild.textContent === text) return;
  old?.remove();
  if (!text) return;
  byId("alerts").append(h("div", { id: `alert-${name}`, role: "alert" }, h("span", {}, text), buttons));
}

/** A button that asks for files from this computer. */
export function chooser(label, onfiles, attributes) {
  const onchange = () => {
    const files = [...input.files];
    input.value = "";
    if (files.length) onfiles(files);
  };
  const input = h("input", { type: "file", hidden: true, onchange, ...attributes });
  return [button(label, () => input.click()), input];
}
