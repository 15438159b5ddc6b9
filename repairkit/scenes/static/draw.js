// Draws marks, legends and axes as SVG.
const add = (parent, tag, attributes = {}, text = "") => {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
};

const ruler = document.createElement("canvas").getContext("2d");
const textWidth = (text) => ruler.measureText(text).width;

const wrapped = (text, room) => {
  const lines = [];
  for (const word of text.split(" ")) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length && textWidth(joined) <= room) lines[lines.length - 1] = joined;
    else lines.push(word);
  }
  return lines;
};

const clipped = (text, room) => {
  const letters = [...text];
  for (let kept = letters.length - 1; textWidth(text) > room && kept > 3; kept--) {
    const tail = Math.floor(kept / 3);
    text = `${letters.slice(0, kept - tail).join("")}\u2026${letters.slice(-tail).join("")}`;
  }
  return text;
};

const markerPath = (shape, r) => ({
  square: `m${-r} ${-r}h${2 * r}v${2 * r}h${-2 * r}z`,
  diamond: `m0 ${-1.2 * r}l${1.2 * r} ${1.2 * r} ${-1.2 * r} ${1.2 * r} ${-1.2 * r} ${-1.2 * r}z`,
  triangle: `m0 ${-r}l${r} ${2 * r}h${-2 * r}z`,
  cross: `m${-r} ${-r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`,
  plus: `m${-r} 0h${2 * r}m${-r} ${-r}v${2 * r}`,
  tick: `m0 ${-r}v${2 * r}`,
})[shape] ?? `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

// points are [x, y] in pixels, or null where the pen lifts.
const drawMark = (parent, { kind, colour, opacity, size, shape, dashes, text }, points) => {
  if (!opacity) return;
  if (kind === "text") {
    if (!points[0]) return;
    const [anchor, nudge] = { left: ["start", 4], centre: ["middle", 0], right: ["end", -4] }[shape];
    const place = { x: points[0][0] + nudge, y: points[0][1] - 6, "text-anchor": anchor };
    add(parent, "text", { ...place, fill: colour, opacity }, text);
    return;
  }
  const marker = kind === "dots" ? markerPath(shape, size / 2) : "";
  const d = points.map((point, index) => {
    if (!point) return "";
    return `${marker || !points[index - 1] ? "M" : "L"}${point[0].toFixed(1)} ${point[1].toFixed(1)}${marker}`;
  }).join("");
  const stroked = kind === "stroke" || ["ring", "cross", "plus", "tick"].includes(shape);
  const stroke = { fill: "none", stroke: colour, "stroke-width": marker ? 1.6 : size, "stroke-linejoin": "round" };
  add(parent, "path", { d, opacity, ...(stroked ? { ...stroke, "stroke-dasharray": dashes.join(" ") || "none" } : { fill: colour }) });
};

const drawLegend = (box, legend) => {
  box.replaceChildren();
  for (const [label, looks] of legend) {
    const entry = add(box, "span");
    const swatch = add(entry, "svg", { width: 24, height: 12, "aria-hidden": true });
    const points = { fill: [[0, 1], [24, 1], [24, 11], [0, 11]], stroke: [[0, 6], [24, 6]], dots: [[12, 6]] };
    for (const look of looks) drawMark(swatch, { ...look, size: Math.min(look.size, 11) }, points[look.kind]);
    entry.append(label);
  }
};

// Keeps every nth tick, so that labels of this size do not touch.
const thinned = (ticks, length, size) => {
  const gaps = ticks.slice(1).map(([at], index) => Math.abs(at - ticks[index][0]) * length);
  const stride = Math.max(1, Math.ceil(size / Math.min(...gaps)));
  return ticks.filter((_, index) => index % stride === 0);
};

// Fills an svg with the axes, and returns the area inside them with its place in pixels.
const drawAxes = (svg, { x, y, stretch }, width, tall) => {
  const [xNamed, yNamed] = [x.names.length > 0, y.names.length > 0];
  const widest = (texts) => Math.max(0, ...texts.map(textWidth));
  const inner = Math.round(tall * stretch);
  const yTicks = thinned(y.ticks, inner, 13).map(([at, text]) => [at, clipped(text, width * 0.38)]);
  const yLabel = y.label ? wrapped(y.label, inner + 10) : [];
  const left = Math.ceil(widest(yTicks.map(([, text]) => text))) + 12 + 15 * yLabel.length;
  const across = width - left - 14;
  const unbroken = x.ticks.flatMap(([, text]) => (xNamed ? text.split(" ") : [text]));
  const few = xNamed && x.ticks.length <= 8;
  const shown = few ? x.ticks : thinned(x.ticks, across, widest(unbroken) + 12);
  const room = across / shown.length - 3;
  const xTicks = shown.map(([at, text]) => [at, xNamed ? wrapped(text, room).map((line) => clipped(line, room)) : [text]]);
  const xLabel = x.label ? wrapped(x.label, across) : [];
  const floor = 8 + inner;
  const under = floor + 6 + 14 * Math.max(1, ...xTicks.map(([, lines]) => lines.length));

  const height = under + 15 * xLabel.length + 8;
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.setAttribute("aria-label", `${y.label || "Rows"} by ${x.label || "columns"}`);
  const rule = (d, opacity) => add(svg, "path", { d, opacity, stroke: "currentColor", fill: "none" });
  const write = (text, place, anchor = "middle") => add(svg, "text", { ...place, "text-anchor": anchor }, text);
  for (const [at, lines] of xTicks) {
    const place = left + at * across;
    if (!xNamed) rule(`M${place} 8V${floor}`, 0.1);
    rule(`M${place} ${floor}v4`, 0.5);
    const centre = Math.min(place, width - widest(lines) / 2);
    lines.forEach((line, row) => write(line, { x: centre, y: floor + 17 + 14 * row, class: "rk-x" }));
  }
  for (const [at, text] of yTicks) {
    const place = floor - at * inner;
    if (!yNamed) rule(`M${left} ${place}h${across}`, 0.1);
    rule(`M${left} ${place}h-4`, 0.5);
    write(text, { x: left - 7, y: place + 4, class: "rk-y" }, "end");
  }
  rule(`M${left} 8V${floor}h${across}`, 0.5);
  xLabel.forEach((line, row) => write(line, { x: left + across / 2, y: under + 13 + 15 * row }));
  yLabel.forEach((line, row) => write(line, { transform: `translate(${11 + 15 * row} ${8 + inner / 2}) rotate(-90)` }));

  // An inner svg clips its content with no need of an id, so a page can hold any number of scenes.
  const area = add(svg, "svg", { x: left, y: 8, width: across, height: inner, style: "overflow:hidden" });
  return { area, left, top: 8, across, inner, width, height };
};
