// Added to JupyterLite's pages: a bar that shows how far Python has loaded, and then where the work is kept.
// The console application serves as the workbench, with its one line of code run unseen.
(() => {
  const lite = new URL("../", document.currentScript.src);
  const isWorkbench = location.pathname.startsWith(`${lite.pathname}repl/`);
  const megabytes = (bytes) => Math.round(bytes / 1e6);
  const pause = () => new Promise((resolve) => setTimeout(resolve, 200));

  if (isWorkbench) {
    const code = "from repairkit.workbench import Workbench\nWorkbench()";
    history.replaceState(null, "", `?${new URLSearchParams({ kernel: "python", code, showBanner: 0 })}`);
    // The console would take Enter for its own prompt, and a typed value would never be sent.
    addEventListener("keydown", (event) => event.key === "Enter" && event.stopPropagation(), true);
  }
  document.documentElement.classList.add(isWorkbench ? "rk-workbench" : "rk-notebook");

  const bar = document.createElement("div");
  bar.id = "rk-bar";
  bar.innerHTML = `<a href="${new URL("../index.html", lite)}">← The book</a>
    <span role="status"></span><progress aria-label="Loading Python"></progress>
    <button hidden>Download this notebook</button>`;
  const [, words, progress, download] = bar.children;
  const resting = isWorkbench
    ? "Your file never leaves this computer."
    : "Python is ready: run the cells from the top. Your work is saved in this browser only.";

  function show(state, text, share) {
    bar.dataset.state = state;
    words.textContent = text;
    progress.hidden = state === "ready" || state === "failed";
    if (share === undefined) progress.removeAttribute("value");
    else progress.value = share;
  }

  // Every tab of the site hears every kernel, so a page that is ready takes no notice of another's start.
  new BroadcastChannel("repairkit-python").onmessage = ({ data }) => {
    if (bar.dataset.state === "loading") {
      if (data.total) {
        const size = `${megabytes(data.loaded)} of ${megabytes(data.total)} MB`;
        show("loading", `Loading Python into this page: ${size}`, data.loaded / data.total);
      } else if (data.starting) show("loading", "Starting Python…");
      else if (data.failed) show("failed", `Python could not be loaded: ${data.failed}. Reload to try again.`);
    } else if ("fetching" in data && bar.dataset.state !== "failed") {
      if (data.fetching) show("fetching", `Loading ${data.fetching}…`);
      else show("ready", resting);
    }
  };

  async function until(condition) {
    while (!condition()) await pause();
  }

  async function start() {
    document.documentElement.append(bar);
    show("loading", "Loading Python into this page…");
    if (isWorkbench) {
      await until(() => document.querySelector(".rk-bench, [data-mime-type$='stderr'] .ansi-red-fg"));
      document.title = "repairkit workbench";
      if (!document.querySelector(".rk-bench")) return show("failed", "The workbench could not start.");
    } else {
      await until(() => window.jupyterapp?.shell.currentWidget?.sessionContext);
      const panel = window.jupyterapp.shell.currentWidget;
      download.hidden = false;
      download.onclick = () => panel.context.save().then(() => panel.context.download());
      await until(() => panel.sessionContext.session?.kernel);
      // A kernel answers its first request once it has started.
      await panel.sessionContext.session.kernel.requestExecute({ code: "", silent: true, store_history: false }).done;
    }
    show("ready", resting);
  }
  addEventListener("DOMContentLoaded", start);
})();
