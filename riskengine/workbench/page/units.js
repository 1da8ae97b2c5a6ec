// Changing a case's units, which converts every number in it.

import { run, sentence } from "./api.js";
import { alertBar, bullets, button, dialog, fill, h, notify, select } from "./dom.js";
import { store } from "./store.js";
import { withAt } from "./values.js";
import { plain } from "./words.js";

const METRIC_TOUGHNESS = "MPa*sqrt(m)";
export const SYSTEMS = [
  [{ length: "mm", stress: "MPa", toughness: METRIC_TOUGHNESS }, "Metric: mm, MPa and MPa√m"],
  [{ length: "in", stress: "ksi" }, "US: in, ksi and ksi√in"],
  [{ length: "m", stress: "MPa" }, "SI: m, MPa and MPa√m"],
];
const CHOICES = {
  length: ["Length", [["in", "in"], ["mm", "mm"], ["m", "m"]]],
  stress: ["Stress", [["ksi", "ksi"], ["psi", "psi"], ["MPa", "MPa"]]],
  toughness: ["Toughness", [[undefined, "stress × √length"], [METRIC_TOUGHNESS, "MPa√m"], ["ksi*sqrt(in)", "ksi√in"]]],
};

/** The whole system that a change of one unit most likely means. */
function likely(changed) {
  const [[key, unit]] = Object.entries(changed);
  const system = key !== "toughness" && SYSTEMS.find(([units]) => units[key] === unit)?.[0];
  return system || { ...store.data.units, ...changed };
}

function converted({ data, notes, studies }) {
  store.replace({ data });
  notify("The case is converted, and its risk is the same. Undo converts it back.");
  const ofStudies = studies.length > 0 &&
    `This case is named in ${studies.join(", ")}. The sizes and stresses there, and in a fleet sheet ` +
    "whose headers give no units, are not converted. Use Save as, or convert those yourself.";
  const text = [ofStudies, ...notes.map((note) => plain(note))].filter(Boolean).join(" ");
  alertBar("converted", text, button("Dismiss", () => alertBar("converted")));
}

/** Ask for the new units, starting from the one that was `changed`, and convert the case. */
export function changeUnits(changed = { length: store.data?.units?.length === "in" ? "mm" : "in" }) {
  if (store.data === null) return undefined;
  const units = { ...likely(changed) };
  const problems = h("div", { role: "alert" });
  const menu = ([key, [label, options]]) =>
    h("label", {}, label, select(options, units[key], (unit) => (units[key] = unit)));
  return dialog("Change the units", (close) => {
    const convert = async () => {
      const { signature } = store;
      const reply = await run("convert", store, { units, is_growth_case: store.kind === "growth" });
      if (!problems.isConnected || signature !== store.signature) return;
      if (reply.errors) {
        const why = "The case must be complete and valid before it can be converted.";
        fill(problems, h("div", { class: "error" }, why, bullets(reply.errors.map((x) => plain(sentence(x))))));
      } else {
        close();
        converted(reply);
      }
    };
    const keepNumbers = () => {
      close();
      store.edit([[["units"], JSON.parse(JSON.stringify(units))]]);
    };
    return [
      h("div", { class: "menus" }, Object.entries(CHOICES).map(menu)),
      h("p", {}, "Converting changes every size, stress and toughness, with the tables and the growth law's constants. The risk stays the same."),
      h("p", { class: "quiet" }, "Keep the numbers only if the unit was wrong: 1 in would then become 1 mm."),
      problems,
      h("div", { class: "buttons" },
        button("Convert the case", convert, { class: "primary", autofocus: true }),
        button("Keep the numbers", keepNumbers), button("Cancel", () => close())),
    ];
  });
}

let unitsSeen;
store.listen((cause) => {
  if (cause === "open") alertBar("converted");
  if (store.data === null) return;
  const before = unitsSeen;
  unitsSeen = JSON.stringify(store.data.units);
  if (cause === "open" || before === undefined || before === unitsSeen) return;
  // A size or a stress in a tool's options would silently take the new unit, so it is cleared.
  const paths = [["grow", "initial_crack"], ...["crack", "detectable", "cutoff"].map((key) => ["fit", "what", key])];
  store.setAside({ options: paths.reduce((options, path) => withAt(options, path, undefined), store.options) });
});
