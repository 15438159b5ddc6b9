// The live view: shows each drawing that the kernel sends, and tells it where a handle has been dragged.
const render = ({ model, el }) => {
  const root = add(el, "div", { class: "rk-scene tex2jax_ignore mathjax_ignore" });
  for (const part of ["picture", "readouts"]) add(root, "div", { class: `rk-${part}` });
  add(root, "p", { class: "rk-sentence", "aria-live": "polite" });
  let [described, known, turn] = ["", new Map(), Math.random()];
  const unanswered = new Set();
  const sliders = {
    get: (name) => known.get(name),
    move: (moves) => {
      // Taken as done, so that a key pressed again before the kernel answers moves one stop further.
      for (const [name, at] of Object.entries(moves)) known.get(name).at = at;
      // The widget sends only the latest of the moves made while the kernel is busy, so each holds them all.
      Object.keys(moves).forEach((name) => unanswered.add(name));
      const values = Object.fromEntries([...unanswered].map((name) => [name, known.get(name).values[known.get(name).at]]));
      model.set("dragged", { values, turn: ++turn });
      model.save_changes();
    },
  };
  const view = createView(root, (slot) => placeHandles(slot, sliders));
  const update = () => {
    const packed = model.get("packed");
    if (!packed?.byteLength) return;
    const data = unpack(new Uint8Array(packed.buffer, packed.byteOffset, packed.byteLength));
    if (model.get("sliders") !== described) known = new Map(Object.entries(JSON.parse((described = model.get("sliders")))));
    if (data.turn === turn) unanswered.clear();
    for (const [name, state] of Object.entries(data.sliders ?? {})) {
      if (!unanswered.has(name) && known.has(name)) Object.assign(known.get(name), state);
    }
    view.show(drawingAt(data, 0));
  };
  model.on("change:packed", update);
  update();
  return () => {
    model.off("change:packed", update);
    view.close();
  };
};

export default { render };
