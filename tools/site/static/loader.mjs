// The kernel's worker imports this in place of pyodide.mjs. It tells the page how far loading has come, and
// fetches the packages that few pages need when they are first imported.
//
// It unpacks the wheels itself. Pyodide's loadPackage would also compile every extension module in them, of
// which a page uses few, and an import cannot wait for it.
import { loadPyodide as load } from "./pyodide.mjs";

const here = (name) => new URL(name, import.meta.url).href;
const page = new BroadcastChannel("repairkit-python");

const SET_UP = `
import importlib, importlib.machinery, os, pathlib, sys

class FetchOnImport:
    def find_spec(self, name, path=None, target=None):
        if path is None and fetch_wheels(name):
            importlib.invalidate_caches()
            return importlib.machinery.PathFinder.find_spec(name)

sys.meta_path.append(FetchOnImport())
importlib.invalidate_caches()

# The site does without Jedi, which is slow to load. IPython has a completer of its own.
os.environ["PYTHONSTARTUP"] = "/tmp/startup.py"
pathlib.Path("/tmp/startup.py").write_text("get_ipython().Completer.use_jedi = False")
`;

const failure = (name) => new Error(`${name} could not be downloaded`);

async function download(name, advance) {
  const response = await fetch(here(name));
  if (!response.ok) throw failure(name);
  const counter = new TransformStream({
    transform(chunk, stream) {
      advance(chunk.length);
      stream.enqueue(chunk);
    },
  });
  return new Response(response.body.pipeThrough(counter)).arrayBuffer();
}

// For an import, which cannot wait for a promise. Only a worker may make such a request.
function downloadNow(name) {
  const request = new XMLHttpRequest();
  request.open("GET", here(name), false);
  request.responseType = "arraybuffer";
  request.send();
  if (request.status !== 200) throw failure(name);
  return request.response;
}

function progress(total) {
  let loaded = 0;
  return (bytes) => {
    const before = Math.round(loaded / 1e6);
    loaded += bytes;
    if (Math.round(loaded / 1e6) > before) page.postMessage({ loaded, total });
  };
}

async function start(options) {
  const { runtimeBytes, atStart, onImport } = await (await fetch(here("contents.json"), { cache: "no-cache" })).json();
  const advance = progress(Object.values(atStart).reduce((sum, size) => sum + size, runtimeBytes));
  const [pyodide, ...wheels] = await Promise.all([
    load({ ...options, packages: [], indexURL: here("./") }).finally(() => advance(runtimeBytes)),
    ...Object.keys(atStart).map((name) => download(name, advance)),
  ]);
  page.postMessage({ starting: true });
  const extractDir = pyodide.runPython("__import__('site').getsitepackages()[0]");
  const unpack = (wheel) => pyodide.unpackArchive(wheel, "zip", { extractDir });
  while (wheels.length) unpack(wheels.pop());

  const fetched = new Set();
  function fetchWheels(module) {
    if (!Object.hasOwn(onImport, module)) return false;
    page.postMessage({ fetching: module });
    try {
      for (const name of onImport[module].filter((name) => !fetched.has(name))) {
        unpack(downloadNow(name));
        fetched.add(name);
      }
    } finally {
      page.postMessage({ fetching: "" });
    }
    return true;
  }
  pyodide.runPython(SET_UP, { globals: pyodide.toPy({ fetch_wheels: fetchWheels }) });
  return pyodide;
}

export function loadPyodide(options) {
  return start(options).catch((error) => {
    page.postMessage({ failed: String(error.message ?? error) });
    throw error;
  });
}
