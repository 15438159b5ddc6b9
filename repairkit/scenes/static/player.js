// Takes up the scenes on a page that no other copy of this script has taken.
const inflate = async (packed) => {
  const letters = atob(packed);
  const deflated = new Uint8Array(letters.length).map((_, index) => letters.charCodeAt(index));
  const reader = new ReadableStream({ start(source) { source.enqueue(deflated); source.close(); } });
  return new Uint8Array(await new Response(reader.pipeThrough(new DecompressionStream("deflate"))).arrayBuffer());
};

// An older browser keeps the image that stands in for the scene.
const claim = (selector) =>
  Array.from(window.DecompressionStream ? document.querySelectorAll(`.rk-scene[data-packed-scene]${selector}`) : [], (root) => {
    const packed = root.dataset.packedScene;
    delete root.dataset.packedScene;
    const load = async (play) => {
      play(unpack(await inflate(packed)));
      root.dataset.ready = "";
    };
    return [root, load];
  });

const playPictures = () => {
  for (const [root, load] of claim(":not([data-explorer])")) load((data) => createView(root).show(drawingAt(data, 0)));
};
