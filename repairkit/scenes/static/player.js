// Unpacks each scene on the page, builds its controls, and shows the drawing made for their setting.
const unpack = async (packed) => {
  const deflated = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const reader = new ReadableStream({ start(source) { source.enqueue(deflated); source.close(); } });
  const buffer = await new Response(reader.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
  const length = new DataView(buffer).getUint32(0, true);
  const data = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  const planes = new Uint8Array(buffer, 4 + length);
  const numbers = new Int32Array(planes.length / 3);
  for (let index = 0, value = 0; index < numbers.length; index++) {
    const folded = planes[index] | (planes[index + numbers.length] << 8) | (planes[index + 2 * numbers.length] << 16);
    numbers[index] = value += (folded >>> 1) ^ -(folded & 1);
  }
  let start = 0;
  data.arrays = data.lengths.map((size) => numbers.subarray(start, (start += size)));
  return data;
};

const buildControls = (box, data, show) => {
  const { controls, settings, presets, hint } = data;
  const drawingAt = new Map(settings.map(([stops, drawing]) => [stops.join(), drawing]));
  const home = settings[0][0];
  box.replaceChildren();
  const fields = controls.map(({ label, stops, choice }, moved) => {
    const field = add(box, "label");
    add(field, "span", {}, label);
    const output = choice ? null : add(field, "output", { "aria-hidden": true });
    const range = { type: "range", min: 0, max: stops.length - 1, step: 1 };
    const input = add(field, choice ? "select" : "input", { ...(choice ? {} : range), "aria-label": label });
    if (choice) stops.forEach((text, value) => add(input, "option", { value }, text));
    input.addEventListener("input", () => {
      const wanted = fields.map((other) => Number(other.input.value));
      // With too many controls for every combination, the other sliders go back to where they began.
      const kept = wanted.map((stop, index) => (index === moved || controls[index].choice ? stop : home[index]));
      const alone = wanted.map((stop, index) => (index === moved ? stop : home[index]));
      const found = [wanted, kept, alone].find((setting) => drawingAt.has(setting.join()));
      set(found, drawingAt.get(found.join()));
    });
    // The book turns the page on an arrow key.
    input.addEventListener("keydown", (event) => event.key.startsWith("Arrow") && event.stopPropagation());
    return { input, output };
  });
  const set = (stops, drawing, texts) => {
    fields.forEach(({ input, output }, index) => {
      input.value = stops[index];
      if (!output) return;
      output.textContent = texts?.[index] ?? controls[index].stops[stops[index]];
      input.setAttribute("aria-valuetext", output.textContent);
    });
    show(drawing);
  };
  const buttons = add(box, "div", { class: "rk-buttons" });
  for (const [name, ...setting] of [...presets, ["Reset", home, 0]]) {
    add(buttons, "button", { type: "button" }, name).addEventListener("click", () => set(...setting));
  }
  add(box, "p", { class: "rk-hint" }, hint);
  set(home, 0);
};

const start = async (root) => {
  const packed = root.dataset.packed;
  delete root.dataset.packed;
  const data = await unpack(packed);
  const [box, picture, readouts, sentence] = ["controls", "picture", "readouts", "sentence"].map((part) => root.querySelector(`.rk-${part}`));
  let drawn = null;
  let width = 0;
  const draw = () => {
    picture.style.display = "flex";
    width = picture.clientWidth;
    if (drawn) drawPicture(picture, data, drawn);
  };
  const show = (index) => {
    const drawing = data.drawings[index];
    const refused = "message" in drawing;
    sentence.textContent = refused ? drawing.message : drawing.sentence;
    sentence.classList.toggle("rk-message", refused);
    picture.classList.toggle("rk-stale", refused);
    readouts.replaceChildren();
    if (refused) return;
    for (const [name, value] of drawing.readouts) add(add(readouts, "span", {}, `${name} `), "b", {}, value);
    drawn = drawing;
    draw();
  };
  if (data.controls) buildControls(box, data, show);
  else show(0);
  new ResizeObserver(() => picture.clientWidth !== width && requestAnimationFrame(draw)).observe(picture);
  root.dataset.ready = "";
};

// An older browser keeps the image that stands in for the scene.
if (window.DecompressionStream) document.querySelectorAll(".rk-scene[data-packed]").forEach(start);
