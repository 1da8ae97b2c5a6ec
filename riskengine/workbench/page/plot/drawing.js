// A geometry drawn to scale, with its crack and its loads: the face, and the section through the crack.
//
// Positions across the part are in the case's length, from its left edge. A crack at a hole runs to
// the right, towards the nearer edge.

import { fill, h, svg } from "../dom.js";
import { quantity, rounded } from "../values.js";

const FACE = { left: 14, top: 44, width: 196, height: 116 };
const SECTION = { left: 268, top: 44, width: 176, height: 116 };
const PART_THROUGH = ["surface", "corner", "corner-at-hole"];
// A crack below this share of its ligament could not be seen.
const LEAST_VISIBLE = 0.01;
const ARROW = 16;

const positive = (value) => (typeof value === "number" && value > 0 ? value : undefined);
const figure = (value) => quantity(rounded(value, 4));
const path = (name, d) => svg("path", { class: name, d });
const text = (words, x, y, anchor = "middle", name = undefined) => svg("text", { x, y, "text-anchor": anchor, class: name }, words);
const box = (name, x, y, width, height) => svg("rect", { class: name, x, y, width, height });

/** An arrow from a point, which rises by `rise` pixels, or falls if that is negative. */
function arrow(x, y, rise, name = "load") {
  const back = 5 * Math.sign(rise);
  return Math.abs(rise) > 2 && path(name, `M${x} ${y}v${-rise}m-3 ${back}l3 ${-back}l3 ${back}`);
}

const dimension = (from, to, y) => path("dimension", `M${from} ${y - 3}v6m0-3H${to}m0-3v6`);

/** Where the hole and the crack are, or a sentence that says what is still needed. */
function layout(keys, sizes) {
  const [width, thickness, diameter] = [keys.width, keys.thickness, keys.diameter].map(positive);
  const hasHole = keys.kind.endsWith("hole");
  const isCentred = ["centre", "surface"].includes(keys.kind);
  if (hasHole && !diameter) return "Give the hole's diameter, to see the part.";
  if (PART_THROUGH.includes(keys.kind) && !thickness) return "Give the thickness, to see the part.";
  const edge = hasHole ? positive(keys.edge_distance) : undefined;
  const radius = hasHole ? diameter / 2 : 0;
  const across = width ?? Math.max(3 * (edge ?? 0), 12 * radius, 6 * (thickness ?? 0), 8 * (sizes[0]?.[0] ?? 0.1));
  const centre = hasHole || isCentred ? across - (edge ?? across / 2) : 0;
  const start = centre + radius;
  if (hasHole && (start >= across || centre < across / 2 * (1 - 1e-9))) return "The hole does not fit in the part.";
  const ligament = across - start;
  const [size, name] = sizes.find(([each]) => each > LEAST_VISIBLE * ligament && each < ligament)
    ?? [rounded(Math.min(ligament / 4, (thickness ?? Infinity) / 2), 1), "for illustration"];
  const depth = PART_THROUGH.includes(keys.kind) ? size * (positive(keys.aspect) ?? 1) : Infinity;
  const isDouble = isCentred || (keys.kind === "hole" && keys.cracks === 2);
  return { width, thickness, edge, across, centre, radius, start, size, name, depth, isDouble };
}

/** The stress at each end of the plate. A pin pulls down, so its load leaves by the upper end. */
function loads(keys, part, x) {
  const [tension, bending, bearing] = [keys.tension ?? 1, keys.bending, keys.bearing].map((each) => positive(each) ?? 0);
  const ofPin = part.width ? (bearing * 2 * part.radius) / part.width : 0;
  const perStress = ARROW / (tension + bending + ofPin || 1);
  const arrows = [0.04, 0.27, 0.5, 0.73, 0.96].map((share) => {
    const stress = tension + bending * (1 - 2 * share);
    const end = (y, rise, isTension) => arrow(x(share * part.across), isTension ? y : y + rise, rise);
    return [
      end(FACE.top, (stress + ofPin) * perStress, stress + ofPin > 0),
      end(FACE.top + FACE.height, -stress * perStress, stress > 0),
    ];
  });
  const named = [[tension, "tension"], [bending, "bending"], [bearing, "bearing"]].filter(([share]) => share);
  return [
    arrows,
    bearing > 0 && arrow(x(part.centre), FACE.top + FACE.height / 2, -2 * ARROW, "load pin"),
    text(named.map(([share, name]) => `${name} ${share === 1 ? "" : figure(share)}σ`).join(", "), FACE.left, 21, "start", "of-load"),
  ];
}

function face(keys, part, unit) {
  const scale = Math.min(FACE.width / part.across, FACE.height / (3 * part.radius));
  const x = (position) => FACE.left + position * scale;
  const [middle, bottom, right] = [FACE.top + FACE.height / 2, FACE.top + FACE.height, x(part.across)];
  const side = (at, isEdge) => path(isEdge ? "outline" : "outline cut", `M${at} ${FACE.top}V${bottom}`);
  const crack = (from, sign) => path("crack", `M${x(from)} ${middle}h${sign * part.size * scale}`);
  return [
    box("metal", FACE.left, FACE.top, right - FACE.left, FACE.height),
    side(FACE.left, part.width || part.start === 0), side(right, part.width || part.edge),
    part.radius > 0 && svg("circle", { class: "hole", cx: x(part.centre), cy: middle, r: part.radius * scale }),
    crack(part.start, 1), part.isDouble && crack(part.centre - part.radius, -1),
    loads(keys, part, x),
    part.radius > 0 && text(`⌀ ${figure(2 * part.radius)}`, x(part.centre), middle - part.radius * scale - 5),
    part.edge && [dimension(x(part.centre), right, bottom - 8), text(figure(part.edge), right + 4, bottom - 4, "start")],
    part.width && dimension(FACE.left, right, bottom + 24),
    text(part.width ? `width ${figure(part.width)} ${unit}` : "no width given: infinitely wide", (FACE.left + right) / 2, bottom + 39),
  ];
}

/** The section through the crack, enlarged to the part of the width around it. */
function section(part, unit) {
  const { thickness, start, size, centre, radius } = part;
  const margin = Math.max(size, thickness) / 2;
  const [first, last] = [part.isDouble ? centre - radius - size : centre - radius, start + size];
  const [from, to] = [Math.max(first - margin, 0), Math.min(last + margin, part.across)];
  const scale = Math.min(SECTION.width / (to - from), SECTION.height / thickness);
  const x = (position) => SECTION.left + (position - from) * scale;
  const [height, long, deep] = [thickness, size, part.depth].map((each) => each * scale);
  const top = SECTION.top + (SECTION.height - height) / 2;
  const crack = (at, sign) => path("cracked", part.depth >= thickness
    ? `M${x(at)} ${top}h${sign * long}v${height}h${-sign * long}z`
    : `M${x(at)} ${top}h${sign * long}a${long} ${deep} 0 0 ${sign > 0 ? 1 : 0} ${-sign * long} ${deep}z`);
  return [
    text("Section, enlarged", SECTION.left, 21, "start"),
    box("metal edged", x(from), top, (to - from) * scale, height),
    radius > 0 && box("hole", x(centre - radius), top, 2 * radius * scale, height),
    crack(start, 1), part.isDouble && crack(centre - radius, -1),
    dimension(x(start), x(start + size), top - 7), text("a", x(start + size / 2), top - 11),
    text(`thickness ${figure(thickness)} ${unit}`, (x(from) + x(to)) / 2, top + height + 15),
  ];
}

/** Draw the geometry `keys` into `element`. `data` is the case, which has its units and crack sizes. */
export function drawGeometry(element, keys, data) {
  const sizes = [
    [data.damage_tolerance?.flaw, "the assumed flaw"],
    [data.growth?.initial_crack, "the initial crack"],
    [data.damage_tolerance?.detectable, "the detectable size"],
    [data.strength?.critical_crack, "the critical size"],
  ].filter(([size]) => positive(size));
  const unit = data.units?.length ?? "";
  const drawn = JSON.stringify([keys, sizes, unit]);
  if (element.drawn === drawn) return;
  element.drawn = drawn;
  element.hidden = typeof keys?.kind !== "string" || keys.kind === "table";
  if (element.hidden) return;
  const part = layout(keys, sizes);
  if (typeof part === "string") {
    fill(element, h("figcaption", {}, part));
    return;
  }
  const caption = `To scale. The crack is drawn at a = ${figure(part.size)} ${unit}, ${part.name}. σ is the spectrum's stress.`;
  fill(element,
    svg("svg", { viewBox: "0 8 458 198", role: "img", "aria-label": "The part, its crack and its loads" },
      face(keys, part, unit), part.thickness && section(part, unit)),
    h("figcaption", {}, caption));
}

export const newDrawing = () => h("figure", { class: "drawing" });
