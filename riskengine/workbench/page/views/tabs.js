// The views that each kind of document has, and the tabs that choose between them.

import { button, byId, fill, h } from "../dom.js";
import { live } from "../live.js";
import { classification, store } from "../store.js";
import { workChanges } from "../work.js";
import { RiskView } from "./risk.js";
import { Status } from "./status.js";
import { TextView } from "./text.js";
import { ToolView } from "./tool.js";

const ownTime = () => ({ time: store.data?.analysis?.hours === undefined ? "flights" : "hours" });

const TOOLS = {
  plan: {
    label: "Plan",
    verb: "Plan inspections",
    about: "Find the fewest inspections that keep the risk under a limit. The plan sets new times for the case's first inspection.",
    options: ownTime,
  },
  classify: {
    label: "Classify",
    verb: "Classify the risk",
    about: "Give the RARM index, and the USAF and MIL-STD-882D levels.",
    options: ownTime,
  },
  rank: {
    label: "Rank",
    verb: "Rank the inputs",
    about: "Lower and raise each input in turn, to see which ones the risk depends on most.",
    options: () => ({ ...ownTime(), measure: "life" }),
  },
  update: {
    label: "Update",
    verb: "Update from findings",
    about: "Compare one aircraft's risk before and after what its inspections found. Give those under History.",
  },
  fit: {
    label: "Fit",
    verb: "Fit the table",
    about: "Fit one of the case's inputs to your own data, and then use it.",
    options: () => ({ what: { fit: "pod" } }),
    // Only an initial size is fitted through the case. The rest need its units and usage, and a place to go.
    depends: ({ what }) => what?.fit === "eifs" ? store.signature : [
      store.diskChanges,
      store.data?.units,
      store.data?.usage,
      [store.data?.inspection].flat().map((kind) => kind && (kind.name ?? "")),
    ],
  },
  grow: {
    label: "Grow",
    verb: "Grow the crack",
    about: "Grow one crack from its geometry, its material and its spectrum. Crack growth must be a rate law, such as Paris's.",
    hasDrawing: true,
    options: () => ({}),
  },
  report: {
    label: "Report",
    verb: "Write the report",
    about: "The whole report on this case: a first page to sign, its curves, and each input. It includes the class and the severity chosen under Classify.",
    borrowed: classification,
  },
  study: {
    label: "Study",
    verb: "Run the study",
    about: "Find each aircraft's due date, and compare the options. Choose a tail to see its curve, or a column's heading to sort by it.",
    options: () => ({}),
    hasAircraft: true,
  },
};
const TABS = {
  case: ["risk", "plan", "classify", "rank", "update", "fit", "grow", "report", "text"],
  growth: ["grow", "text"],
  study: ["study", "text"],
};

let views = [];
let status;

function update() {
  status?.update();
  // The curve's own state is kept up even while it is hidden. The others catch up when chosen.
  for (const { view, panel } of views) if (!panel.hidden || view instanceof RiskView) view.update();
}

store.listen(update);
live.listen(update);
workChanges.addEventListener("change", update);
byId("views").addEventListener("used", () => choose(views[0], true));

function choose(chosen, takesFocus) {
  for (const { tab, panel } of views) {
    panel.hidden = tab !== chosen.tab;
    tab.ariaSelected = !panel.hidden;
    tab.tabIndex = panel.hidden ? -1 : 0;
  }
  if (takesFocus) chosen.tab.focus();
  chosen.view.shown?.();
  update();
}

byId("tabs").addEventListener("keydown", (event) => {
  const now = views.findIndex(({ tab }) => tab === event.target);
  const next = { ArrowLeft: now - 1, ArrowRight: now + 1, Home: 0, End: -1 }[event.key];
  if (next === undefined) return;
  event.preventDefault();
  choose(views.at(next % views.length), true);
});

/** Build the views of a document that has just been opened, beside its `form`. */
export function showViews(schema, form) {
  views = TABS[store.kind].map((name) => {
    const tool = TOOLS[name] && { task: name, ...TOOLS[name] };
    const view = tool ? new ToolView(tool, schema, form) : name === "risk" ? new RiskView(form) : new TextView();
    const names = { role: "tab", id: `tab-${name}`, "aria-controls": `panel-${name}` };
    const tab = button(tool?.label ?? { risk: "Risk curve", text: "Text" }[name], () => choose(entry), names);
    const panel = h("div", { role: "tabpanel", id: `panel-${name}`, "aria-labelledby": tab.id }, view.element);
    const entry = { view, tab, panel };
    return entry;
  });
  status = store.kind === "case" ? null : new Status(form);
  if (status) views[0].panel.prepend(status.element);
  fill(byId("tabs"), views.map(({ tab }) => tab));
  fill(byId("views"), views.map(({ panel }) => panel));
  choose(store.data === null ? views.at(-1) : views[0]);
}
