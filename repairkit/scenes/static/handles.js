// Knobs on the picture that move sliders. sliders.get(name) gives {label, values, texts, at, disabled},
// and sliders.move({name: position}) moves some to those positions among their stops.
const KEY_STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -5, PageUp: 5, Home: -Infinity, End: Infinity };

// A knob that tops an upright line stands this many pixels inside the axes, clear of the title.
const KNOB_INSET = 12;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

const nearestStop = (axis, values, share) => {
  const distances = values.map((value) => Math.abs(axis.share(value) - share));
  return distances.indexOf(Math.min(...distances));
};

const startDrag = (slot, names, sliders, event, grip) => {
  // The axes as they stand now serve the whole drag, so that one which follows the data cannot run away.
  const { panel, place } = slot;
  const ended = new AbortController();
  const follow = (moved) => {
    const [x, y] = pointerIn(slot.svg.getBoundingClientRect(), place, moved);
    const shares = [(x - grip[0]) / place.across, 1 - (y - grip[1]) / place.inner];
    const moves = names.flatMap((name, side) => {
      const slider = sliders.get(name);
      const stop = slider && !slider.disabled ? nearestStop(side ? panel.y : panel.x, slider.values, shares[side]) : -1;
      return stop < 0 || stop === slider.at ? [] : [[name, stop]];
    });
    if (moves.length) sliders.move(Object.fromEntries(moves));
  };
  const end = () => { ended.abort(); slot.dragging = false; };
  for (const [type, listener] of Object.entries({ pointermove: follow, pointerup: end, pointercancel: end })) {
    window.addEventListener(type, listener, { signal: ended.signal });
  }
  slot.dragging = true;
  slot.hideTip();
  event.preventDefault();
  follow(event);
};

const createKnob = (slot, names, sliders) => {
  const [across, up] = names;
  // JupyterLab takes the arrow keys for itself unless it is told not to.
  const knob = add(slot.plot, "div", { class: "rk-handle", role: "slider", tabindex: 0, "data-lm-suppress-shortcuts": true });
  knob.dataset.moves = across && up ? "both" : across ? "across" : "up";
  knob.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    const [x, y] = pointerIn(slot.svg.getBoundingClientRect(), slot.place, event);
    knob.focus({ preventScroll: true });
    startDrag(slot, names, sliders, event, [x - knob.point[0], y - knob.point[1]]);
  });
  knob.addEventListener("keydown", (event) => {
    if (!(event.key in KEY_STEPS)) return;
    const name = /Up|Down/.test(event.key) ? up || across : across || up;
    const slider = sliders.get(name);
    event.preventDefault();
    event.stopPropagation();
    if (slider && !slider.disabled) sliders.move({ [name]: clamp(slider.at + KEY_STEPS[event.key], 0, slider.values.length - 1) });
  });
  return knob;
};

const placeHandles = (slot, sliders) => {
  if (!slot.knobs) {
    slot.knobs = new Map();
    // With one knob, a mouse may press anywhere inside the axes. A finger there scrolls the page.
    slot.svg.addEventListener("pointerdown", (event) => {
      if (event.pointerType !== "mouse" || event.button || slot.knobs.size !== 1) return;
      const [[key, knob]] = slot.knobs;
      knob.focus({ preventScroll: true });
      startDrag(slot, JSON.parse(key), sliders, event, [0, 0]);
    });
  }
  const wanted = new Map();
  for (const { drags, points: [point], colour } of slot.panel.marks.filter((mark) => mark.drags)) {
    const moved = drags.map(sliders.get).filter((slider) => slider && !slider.disabled);
    const key = JSON.stringify(drags);
    if (!moved.length || !point || wanted.has(key)) continue;
    const knob = slot.knobs.get(key) ?? createKnob(slot, drags, sliders);
    wanted.set(key, knob);
    knob.point = [clamp(point[0], 0, slot.place.across), point[1] < 0 ? KNOB_INSET : Math.min(point[1], slot.place.inner)];
    knob.style.setProperty("--rk-knob", colour);
    placeOver(knob, slot.place, knob.point);
    const [{ at, values }] = moved;
    const state = {
      label: `On the picture: ${moved.map(({ label }) => label).join(" and ")}`,
      valuemin: 0,
      valuemax: values.length - 1,
      valuenow: at,
      valuetext: moved.map((slider) => slider.text ?? slider.texts[slider.at]).join(" and "),
    };
    for (const [name, value] of Object.entries(state)) knob.setAttribute(`aria-${name}`, value);
  }
  for (const [key, knob] of slot.knobs) if (!wanted.has(key)) knob.remove();
  slot.knobs = wanted;
};
