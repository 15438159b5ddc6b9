// Shows the values of the point under the pointer or the finger, as Python rounded them.
const HOVER_PIXELS = 28;

const valueText = (axis, code) => {
  const value = axis.value(code);
  if (axis.names.length) return axis.names[Math.round(value)] ?? "";
  if (axis.dates) {
    const date = new Date(1000 * (axis.dates[0] + value * axis.dates[1]));
    return `about ${date.toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" })}`;
  }
  const shown = Number((axis.percent ? 100 * value : value).toPrecision(13));
  const plain = !shown || (Math.abs(shown) >= 1e-5 && Math.abs(shown) < 1e10);
  const text = plain ? shown.toLocaleString("en-GB", { maximumSignificantDigits: 13 }) : shown.toExponential();
  return `${text.replaceAll("-", "\u2212")}${axis.percent ? "%" : ""}`;
};

// Where the pointer is, in pixels from the top left corner of the area inside the axes.
const pointerIn = (bounds, { left, top, width }, event) => {
  const zoom = width / bounds.width;
  return [(event.clientX - bounds.left) * zoom - left, (event.clientY - bounds.top) * zoom - top];
};

const placeOver = (node, { left, top, width, height }, [x, y]) => {
  node.style.left = `${(100 * (left + x)) / width}%`;
  node.style.top = `${(100 * (top + y)) / height}%`;
};

const nearestPoint = ({ panel, place }, [x, y]) => {
  let [found, least] = [null, HOVER_PIXELS];
  // The corners of a bar, a shaded range or a contour are no values. A band's edges are.
  for (const mark of panel.marks.filter(({ kind, shape }) => kind === "stroke" || kind === "dots" || shape === "band")) {
    mark.points.forEach((point, index) => {
      if (!point || Math.abs(point[0] - place.across / 2) > place.across / 2 + 1) return;
      if (Math.abs(point[1] - place.inner / 2) > place.inner / 2 + 1) return;
      const distance = Math.hypot(point[0] - x, point[1] - y) - (mark.kind === "dots" ? mark.size / 2 : 0);
      if (distance <= least) [found, least] = [{ mark, index, point }, distance];
    });
  }
  return found;
};

const watchPointer = (slot) => {
  const tip = add(slot.plot, "div", { class: "rk-tip", "aria-hidden": true, hidden: "" });
  slot.hideTip = () => { tip.hidden = true; };
  const show = (event) => {
    const { panel, place, svg } = slot;
    const found = !slot.dragging && nearestPoint(slot, pointerIn(svg.getBoundingClientRect(), place, event));
    tip.hidden = !found;
    if (!found) return;
    const { mark, index, point } = found;
    tip.replaceChildren();
    const words = add(tip, "div");
    if (mark.label) add(words, "b", {}, mark.label);
    for (const [axis, code] of [[panel.x, mark.xs[index]], [panel.y, mark.ys[index]]]) {
      add(words, "div", {}, [axis.label, valueText(axis, code)].filter(Boolean).join(": "));
    }
    placeOver(tip, place, point);
    const [wide, at] = [words.offsetWidth, tip.offsetLeft];
    words.style.left = `${Math.max(-at, Math.min(-wide / 2, slot.plot.clientWidth - at - wide))}px`;
    words.style[point[1] < place.inner / 2 ? "top" : "bottom"] = "12px";
  };
  slot.svg.addEventListener("pointermove", show);
  slot.svg.addEventListener("pointerdown", show);
  slot.svg.addEventListener("pointercancel", slot.hideTip);
  // A lifted finger leaves the values in sight, as it hid them while it was down.
  slot.svg.addEventListener("pointerleave", (event) => event.pointerType !== "touch" && slot.hideTip());
};
