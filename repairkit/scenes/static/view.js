// Keeps the picture, the readouts and the sentence in step with a drawing, and redraws only what changed.
const whenChanged = (owner, name, value, redraw) => {
  const text = JSON.stringify(value);
  const before = owner[name];
  if (text !== before) redraw(before !== undefined);
  owner[name] = text;
};

const createSlot = (picture) => {
  const box = add(picture, "div", { class: "rk-panel" });
  const title = add(box, "p");
  const plot = add(box, "div", { class: "rk-plot" });
  const svg = add(plot, "svg", { role: "img", fill: "currentColor" });
  const slot = { box, title, plot, svg, legend: add(box, "div", { class: "rk-legend" }), drawn: {} };
  watchPointer(slot);
  return slot;
};

const drawPanel = (slot, panel, width, tall) => {
  const { x, y, marks, gap } = (slot.panel = panel);
  slot.hideTip();
  whenChanged(slot.drawn, "axes", [x, y, panel.stretch, width, tall], () => { slot.place = drawAxes(slot.svg, panel, width, tall); });
  // The ticks of an axis that has moved light up, or the reader would think that the curve had.
  for (const [side, axis] of Object.entries({ x, y })) {
    whenChanged(slot.drawn, side, axis.ends, (again) => {
      if (again) slot.svg.querySelectorAll(`.rk-${side}`).forEach((tick) => tick.classList.add("rk-moved"));
    });
  }
  whenChanged(slot.drawn, "legend", panel.legend, () => drawLegend(slot.legend, panel.legend));
  const { area, across, inner } = slot.place;
  area.replaceChildren();
  for (const mark of marks) {
    mark.points = Array.from(mark.xs, (code, index) =>
      code === gap ? null : [x.share(x.value(code)) * across, (1 - y.share(y.value(mark.ys[index]))) * inner]);
    drawMark(area, mark, mark.points);
  }
};

// Panels side by side start level, even if only one title takes two lines.
const setTitles = (slots, panels, columns) => {
  slots.forEach(({ title }, index) => { [title.textContent, title.style.minHeight] = [panels[index].title, ""]; });
  const heights = slots.map(({ title }) => title.offsetHeight);
  slots.forEach(({ title }, index) => {
    const first = index - (index % columns);
    title.style.minHeight = `${Math.max(...heights.slice(first, first + columns))}px`;
  });
};

// Where panels stand one above another, each entry of their legend goes under the first that shows it.
const dealLegend = ({ panels, legend }) => {
  const owner = ([label]) => panels.findIndex(({ marks }) => marks.some((mark) => mark.label === label));
  const entriesOf = (index) => legend.filter((entry) => owner(entry) === index);
  return [panels.map((panel, index) => [...panel.legend, ...entriesOf(index)]), entriesOf(-1)];
};

// afterPanel(slot) is called for each panel once it is drawn.
const createView = (root, afterPanel = () => {}) => {
  const [picture, readouts, sentence] = ["picture", "readouts", "sentence"].map((part) => root.querySelector(`.rk-${part}`));
  const drawn = {};
  let [slots, legend, latest, width, font] = [[], null, null, 0, ""];
  const measure = () => {
    [width, font] = [picture.clientWidth, `12px ${getComputedStyle(picture).fontFamily || "sans-serif"}`];
  };
  const draw = () => {
    const { panels } = latest;
    const [count, room] = [panels.length, width || 720];
    const columns = Math.max(1, Math.min(latest.columns, Math.floor(room / (latest.columns > 2 ? 215 : 270))));
    const tall = room < 480 ? (count > 1 ? 150 : 200) : count > columns ? 190 : 240;
    ruler.font = font;
    if (slots.length !== count) {
      picture.replaceChildren();
      slots = panels.map(() => createSlot(picture));
      legend = add(picture, "div", { class: "rk-legend" });
      drawn.legend = drawn.titles = undefined;
    }
    const stacked = columns === 1 && count > 1;
    const [own, shared] = stacked ? dealLegend(latest) : [panels.map((panel) => panel.legend), latest.legend];
    slots.forEach((slot, index) => {
      const span = index === count - 1 ? columns - (index % columns) : 1;
      const share = span / columns - (span < columns ? 0.01 : 0);
      slot.box.style.width = `${100 * share}%`;
      drawPanel(slot, { ...panels[index], legend: own[index] }, room * share, tall);
      afterPanel(slot);
    });
    whenChanged(drawn, "legend", shared, () => drawLegend(legend, shared));
    whenChanged(drawn, "titles", [panels.map(({ title }) => title), width], () => setTitles(slots, panels, columns));
  };
  const resized = new ResizeObserver(() => picture.clientWidth !== width && requestAnimationFrame(() => {
    measure();
    if (latest) draw();
  }));
  picture.style.display = "flex";
  measure();
  resized.observe(picture);
  const show = (drawing) => {
    const refused = !drawing.panels.length;
    sentence.textContent = drawing.sentence;
    sentence.classList.toggle("rk-message", refused);
    picture.classList.toggle("rk-stale", refused);
    readouts.replaceChildren();
    for (const [name, value] of drawing.readouts) add(add(readouts, "span", {}, `${name} `), "b", {}, value);
    if (refused) return;
    latest = drawing;
    draw();
  };
  return { show, close: () => resized.disconnect() };
};
