// Shrinks what would not fit. It never grows back, or an explorer would jump about under the pointer.
const fit = (content) => {
  const room = content.parentElement;
  if (!room.clientHeight) return;
  const across = room.clientWidth / content.scrollWidth;
  const scale = Math.min(content.dataset.scale ?? 1, room.clientHeight / content.offsetHeight, across);
  if (content.closest("[data-set]") && !content.querySelector(".rk-scene:not([data-ready])")) content.dataset.scale = scale;
  content.style.transform = `scale(${scale})`;
  content.style.transformOrigin = across < 1 || room.matches(".votes") ? "top left" : "";
};

// MathJax measures the type around a formula, which it can do only on a slide that is showing.
const show = async (slide) => {
  if ("set" in slide.dataset) return;
  await MathJax.startup.promise;
  await MathJax.typesetPromise([slide]);
  await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
  slide.dataset.set = "";
  slide.querySelectorAll(".fitted").forEach(fit);
};

const sizes = new ResizeObserver((entries) => entries.forEach(({ target }) => fit(target)));
document.querySelectorAll(".fitted").forEach((content) => sizes.observe(content));
document.querySelectorAll(".rk-scene").forEach((scene) => scene.setAttribute("data-prevent-swipe", ""));

// A control that kept the focus after a click would take the keys of the lecturer's remote.
const release = () => setTimeout(() => document.activeElement.closest(".rk-scene") && document.activeElement.blur());
document.addEventListener("pointerup", (event) => event.target.closest("select") || release());
document.addEventListener("change", (event) => event.target.matches("select") && release());

for (const event of ["ready", "slidechanged"]) Reveal.on(event, ({ currentSlide }) => show(currentSlide));
Reveal.initialize({
  width: 1024,
  height: 576,
  margin: 0.05,
  maxScale: 4,
  center: false,
  hash: true,
  slideNumber: "c/t",
  controls: false,
  transition: "none",
  scrollActivationWidth: null,
  keyboardCondition: () => !document.activeElement.closest(".rk-scene"),
  plugins: [RevealNotes],
});
