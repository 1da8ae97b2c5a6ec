// Laying an answer out for a screen: its headline, its picture and its warnings, and then the rest.

import { run } from "../api.js";
import { button, diagnosticBox, dialog, fill, h } from "../dom.js";
import { store } from "../store.js";
import { makePlain, plain, plainly } from "../words.js";

/** Put a reply's answer into `element`. A report keeps the order in which it is printed. */
export function showAnswer(element, { html, diagnostics }, isReport = false) {
  // This is the report's own renderer's HTML, in which all of the user's text is escaped.
  element.innerHTML = html;
  if (isReport) return;
  // The warnings move up, and a button does what the block of TOML is for.
  element.querySelectorAll("section[id$=-warnings], p:has(> a[href$=-warnings]), nav a[href$=-warnings], pre")
    .forEach((each) => each.remove());
  makePlain(element);
  const pictures = [...element.querySelectorAll("figure:not(.own)")];
  const picture = pictures.find((each) => each.matches(".tall")) ?? pictures[0];
  const from = picture?.closest("section");
  picture?.classList.add("leading");
  const lead = [picture, diagnosticBox(plainly(diagnostics))].filter(Boolean);
  // An answer with no verdict has its main figure in its first sentence.
  const before = [".headline", ".answer > div:first-child + p", "header"].map((each) => element.querySelector(each));
  before.find(Boolean).after(...lead);
  if (from?.children.length === 1) {
    element.querySelector(`nav a[href="#${from.id}"]`)?.remove();
    from.remove();
  }
}

/** Show one aircraft of the study whose answer is kept under the name `answer`. */
export async function openAircraft(answer, tail) {
  const stop = new AbortController();
  const body = h("div", { class: "result aircraft", "aria-live": "polite" }, h("p", {}, "Solving this aircraft…"));
  const contents = (close) => [button("Close", () => close(), { class: "close" }), body];
  dialog(tail, contents, "medium").finally(() => stop.abort());
  const reply = await run("aircraft", store, { answer, tail }, { signal: stop.signal }).catch(() => null);
  if (reply?.errors) fill(body, reply.errors.map(({ problem }) => h("p", { class: "error" }, plain(problem))));
  else if (reply) showAnswer(body, reply);
}

/** Lay a button over each row of the timelines. `timelines` has the rows of each picture. */
export function linkTimelines(element, timelines, onchoose) {
  element.querySelectorAll("figure.tall img").forEach((image, n) => {
    const row = ({ tail, top, height }) => {
      const name = `Open ${tail}`;
      const each = button("", () => onchoose(tail), { "aria-label": name, title: name });
      Object.assign(each.style, { top: `${100 * top}%`, height: `${100 * height}%` });
      return each;
    };
    const frame = h("div", { class: "timeline" });
    image.replaceWith(frame);
    fill(frame, image, timelines[n]?.map(row));
    frame.nextElementSibling.append(" Choose a row to see that aircraft's curve and findings.");
  });
}
