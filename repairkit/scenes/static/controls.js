// The controls of a published explorer, which look up the drawing that Python made for their setting.
const lookUp = ({ controls, settings, drawings, arrays }) => {
  if (!settings) return (stops) => arrays[drawings][stops.reduce((sum, stop, index) => sum * controls[index].texts.length + stop, 0)];
  const places = new Map(settings.map((stops, index) => [stops.join(), index]));
  return (stops) => arrays[drawings][places.get(stops.join())];
};

// A page that lacks a setting shows the one that keeps the most controls, and above all those just moved.
const nearestSetting = ({ controls, settings, home }, wanted, moved) => {
  const loss = (stops) => stops.reduce((sum, stop, index) => {
    if (stop === wanted[index]) return sum;
    const { name, kind } = controls[index];
    return sum + (moved(name) ? 1000 : kind === "slider" ? 10 : 15) + (stop !== home[index]);
  }, 0);
  return settings.reduce((best, stops) => (loss(stops) < loss(best) ? stops : best));
};

const SENT_BACK = { background: ["#8886", "transparent"] };

const createField = (box, buttons, { kind, label, texts }, move) => {
  if (kind === "reveal") {
    const input = add(buttons, "button", { type: "button", class: "rk-reveal" }, label);
    input.addEventListener("click", () => move(Number(input.ariaPressed !== "true")));
    return { input, set: (stop) => input.setAttribute("aria-pressed", stop === 1) };
  }
  // The hint names a control that this page holds at one value.
  const field = add(texts.length > 1 ? box : document.createElement("div"), "label");
  add(field, "span", {}, label);
  const output = kind === "slider" && add(field, "output", { "aria-hidden": true });
  const range = output && { type: "range", min: 0, max: texts.length - 1, step: 1 };
  const input = add(field, output ? "input" : "select", { ...range, "aria-label": label });
  if (!output) texts.forEach((text, value) => add(input, "option", { value }, text));
  input.addEventListener("input", () => move(Number(input.value)));
  // The book turns the page on an arrow key.
  input.addEventListener("keydown", (event) => event.key.startsWith("Arrow") && event.stopPropagation());
  const set = (stop, text) => {
    input.value = stop;
    if (output) input.setAttribute("aria-valuetext", (output.textContent = text));
  };
  return { input, set };
};

const playExplorer = (root, data) => {
  const { controls, home, presets, hint } = data;
  const rowAt = lookUp(data);
  const box = root.querySelector(".rk-controls");
  const buttons = Object.assign(document.createElement("div"), { className: "rk-buttons" });
  let current = home;
  const set = (stops, row, texts) => {
    current = stops;
    controls.forEach((control, index) => {
      // A control that leads to the same drawing at every stop has no effect here.
      const along = new Set(control.texts.map((_, stop) => rowAt(Object.assign([...stops], { [index]: stop }))));
      Object.assign(control, { at: stops[index], text: texts?.[index] ?? control.texts[stops[index]], disabled: along.size === 1 && !along.has(undefined) });
      fields[index].set(control.at, control.text);
      fields[index].input.disabled = control.disabled;
      fields[index].input.title = control.disabled ? "This has no effect at the present setting." : "";
    });
    view.show(drawingAt(data, row));
  };
  const move = (moves) => {
    const moved = (name) => Object.hasOwn(moves, name);
    const wanted = controls.map(({ name, resetBy }, index) => (moved(name) ? moves[name] : resetBy?.some(moved) ? 0 : current[index]));
    const found = rowAt(wanted) === undefined ? nearestSetting(data, wanted, moved) : wanted;
    set(found, rowAt(found));
    // A control that was sent back lights up, so that the jump does not pass for an effect.
    found.forEach((stop, index) => stop !== wanted[index] && fields[index].input.parentNode.animate(SENT_BACK, 1200));
  };
  const sliders = { get: (name) => controls.find((control) => control.name === name), move };
  const view = createView(root, (slot) => placeHandles(slot, sliders));
  box.replaceChildren();
  const fields = controls.map((control) => createField(box, buttons, control, (stop) => move({ [control.name]: stop })));
  for (const [name, ...setting] of [...presets, ["Reset", home, 0]]) {
    add(buttons, "button", { type: "button" }, name).addEventListener("click", () => set(...setting));
  }
  box.append(buttons);
  add(box, "p", { class: "rk-hint" }, hint);
  set(home, 0);
};

// An explorer is large, so it waits until it is nearly in view. Until then the Tab key stops at it.
const playExplorers = () => {
  for (const [root, load] of claim("[data-explorer]")) {
    const watcher = new IntersectionObserver((entries) => {
      if (!entries.some(({ isIntersecting }) => isIntersecting)) return;
      watcher.disconnect();
      load((data) => playExplorer(root, data)).then(() => { root.tabIndex = -1; });
    }, { rootMargin: "100% 0px" });
    root.tabIndex = 0;
    watcher.observe(root);
  }
};
