// Starting a case or a study from nothing.
//
// A new document holds the kind of each input and no numbers, so that no value is one that the user
// did not give. Its `asked` keys are those that it needs besides the ones that every document does.

import { call, reporting } from "./api.js";
import { alertBar, button, dialog, h, select } from "./dom.js";
import { draftPaths } from "./drafts.js";
import { files, save, show } from "./files.js";
import { live } from "./live.js";
import { store } from "./store.js";
import { SYSTEMS } from "./units.js";
import { relative } from "./values.js";

const EVERY_CASE = {
  usage: {},
  analysis: { methods: ["lincoln", "freudenthal"] },
  eifs: { distribution: "lognormal" },
};
const toughness = { distribution: "normal" };
const STARTS = {
  curve: {
    label: "A growth curve",
    about: "Crack size against time, from a test or another program, and the part's β.",
    keys: {
      ...EVERY_CASE,
      growth: { law: "table", time: "hours" },
      max_stress: { distribution: "gumbel", per: "flight" },
      strength: { toughness },
    },
    asked: ["strength.beta", "analysis.hours"],
  },
  drawing: {
    label: "A drawing",
    about: "The part's dimensions, its material and a stress spectrum. The crack is grown for you.",
    keys: {
      ...EVERY_CASE,
      geometry: { kind: "corner-at-hole" },
      growth: { law: "walker" },
      max_stress: { distribution: "spectrum" },
      strength: { toughness },
    },
    asked: ["geometry.width", "growth.material", "growth.block_flights", "strength.yield_strength", "analysis.hours"],
  },
  fleet: {
    label: "A fleet sheet",
    about: "Each aircraft's hours and findings. You get a study, with every aircraft's due date.",
  },
};
const LONGEST_STEM = 40;

/** A name for a new file, from its title, that no file in the folder has. */
function freeName(title, otherwise) {
  const words = title.toLowerCase().match(/[\p{L}\d]+/gu) ?? [otherwise];
  const stem = words.join("-").slice(0, LONGEST_STEM);
  const taken = new Set([...files, ...draftPaths()].map((name) => name.toLowerCase()));
  let [name, number] = [`${stem}.toml`, 1];
  while (taken.has(name)) name = `${stem}-${(number += 1)}.toml`;
  return name;
}

const unsaved = (kind, path, data, options) => show({ kind, path, data, options, text: "", stamp: "" }, true);
const titled = (title) => (title ? { title } : {});

function newCase(start, title, units, studyTitle) {
  const { keys, asked } = STARTS[start];
  const path = freeName(studyTitle === undefined ? title : `${title} case`, "case");
  return unsaved("case", path, { ...titled(title), units, ...keys }, { asked, studyTitle });
}

function newStudy(title, caseFile) {
  const path = freeName(`${title} study`);
  const data = { ...titled(title), case: relative(path, caseFile), fleet: {}, option: [{ name: "No action" }] };
  return unsaved("study", path, data, { asked: ["limit"] });
}

/** The two questions. The promise is of their answers, or of nothing for Cancel. */
function questions(first, cases) {
  const answers = { start: first, units: SYSTEMS[0][0], base: cases[0] ?? "curve" };
  const title = h("input", { placeholder: "such as Lower wing skin", autofocus: true });
  const units = h("label", {}, "Units", select(SYSTEMS, answers.units, (chosen) => (answers.units = chosen)));
  const bases = [
    ...cases.map((name) => [name, name]),
    ["curve", "A new case, from a growth curve"],
    ["drawing", "A new case, from a drawing"],
  ];
  const ofStudy = h("p", { class: "quiet" });
  const base = h("label", {}, "The case of the location that cracks",
    select(bases, answers.base, (chosen) => choose({ base: chosen })), ofStudy);
  function choose(changes) {
    Object.assign(answers, changes);
    const isStudy = answers.start === "fleet";
    const hasCase = cases.includes(answers.base);
    base.hidden = !isStudy;
    units.lastChild.disabled = isStudy && hasCase;
    ofStudy.textContent = hasCase ? "The study takes its units from that case." : "You fill in the case first, and then the study.";
  }
  const option = ([start, { label, about }]) => h("label", { class: "start" },
    h("input", { type: "radio", name: "start", checked: start === first, onchange: () => choose({ start }) }),
    h("strong", {}, label), h("span", {}, about));
  choose({});
  return dialog("Start from nothing", (close) => {
    const onsubmit = (event) => {
      event.preventDefault();
      close({ ...answers, title: title.value.trim() });
    };
    return h("form", { class: "questions", onsubmit },
      h("label", {}, "Title", title), units,
      h("fieldset", {}, h("legend", {}, "What do you have?"), Object.entries(STARTS).map(option)),
      base,
      h("div", { class: "buttons" }, h("button", { class: "primary" }, "Start"), button("Cancel", () => close())));
  });
}

/** Ask what the user has, and open a blank document for it. `first` is the answer to start on. */
export const startNew = reporting(async (first = "curve") => {
  const answers = await questions(first, (await call("cases")).cases);
  if (!answers) return;
  const { start, title, units, base } = answers;
  if (start !== "fleet") await newCase(start, title, units);
  else if (base in STARTS) await newCase(base, title, units, title);
  else await newStudy(title, base);
});

const goOnToStudy = reporting(async () => {
  const title = store.options.studyTitle;
  await save();
  if (!store.stamp || store.isEdited) return;
  store.setAside({ options: { ...store.options, studyTitle: undefined } });
  await newStudy(title, store.path);
});

// A case that was started for a study leads on to it, once it can be run.
live.listen(() => {
  if (store.kind !== "case" || store.options.studyTitle === undefined) alertBar("step");
  else if (!live.good) alertBar("step", "Step 1 of 2: describe the location that cracks. The fleet comes next.");
  else alertBar("step", "Step 1 of 2: the case can be run.", button("Save it, and go on to the study", goOnToStudy));
});
