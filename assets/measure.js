// Measures the result on show once something needs that: the Measure tab, or a measured value in the colouring
// or in the selection's expression.
// The store "measured" tells the rest of the page the measurements' `token`, and whether they are `pending`.
(() => {
  const { set, get, make, kept } = window.cloudComp;
  const byId = (id) => document.getElementById(id);
  const UNMEASURED = "#B4BCC8";

  // `result` is the one that `token` and `problem` are about, and `reference` the text last applied to its `file`.
  // `tried` is what needed the latest job, so that one that failed or was cancelled does not start again by itself.
  let state;
  let colourings = {};

  const columns = () => byId("measure-pane").dataset.columns.split(" ");
  const isRunning = () => window.cloudComp.jobs.isRunning("measure");
  const tokenOf = (result) => (state.result === result ? state.token : null);
  const hasStopped = () => Boolean(state.tried) && !state.token && !isRunning();

  // What needs measurements now, as one text; it is empty if nothing does.
  function needs() {
    const expressions = (get("selection", "data") ?? []).filter((key) => key.startsWith("where:"));
    const uses = [get("colour-by"), ...expressions].filter((text) => text.split(/\W/).some((word) => columns().includes(word)));
    return [...(get("tab") === "measure" ? ["tab"] : []), ...uses].join();
  }

  function publish() {
    const [{ token, problem }, pending] = [state, isRunning()];
    byId("measure-status").textContent = pending ? "Measuring…" : token ? "" : "Nothing has been measured. Press Measure to start.";
    byId("measure-reference-problem").textContent = problem ?? "";
    const data = { token, pending };
    if (JSON.stringify(data) !== JSON.stringify(get("measured", "data"))) set("measured", { data });
  }

  function start(reference) {
    Object.assign(state, { problem: null, tried: needs() });
    window.cloudComp.jobs.start("measure", { result: state.result, reference });
  }

  // Forgets the measurements of another result, and starts a job if one is needed.
  function update() {
    const result = get("result", "data");
    if (!result) return;
    if (result !== state.result) {
      window.cloudComp.jobs.drop("measure");
      const { source, example } = get("shown", "data").request;
      if ((source ?? example) !== state.file) {
        Object.assign(state, { file: source ?? example, reference: "" });
        set("measure-reference", { value: "" });
        set("measure-subject", { value: "0" });
      }
      Object.assign(state, { result, token: null, problem: null, tried: "" });
    }
    if (!needs()) state.tried = "";
    else if (!state.token && !isRunning() && needs() !== state.tried) start(state.reference);
    publish();
  }

  // The earlier measurements stay if a new reference cannot be used.
  function ended({ measured, error }, { reference }) {
    if (measured) Object.assign(state, { token: measured, reference });
    state.problem = error;
    if (error && get("tab") !== "measure") window.cloudComp.notify(error, "Could not measure the structure.");
    publish();
  }

  function measureAgain() {
    start(get("measure-reference") ?? "");
    publish();
  }

  // Gives a measured value's colouring, which is all grey until there is one; and nothing for any other name.
  async function colouring(result, name) {
    if (!columns().includes(name)) return;
    const token = tokenOf(result);
    if (!token) return { shade: [], colours: [UNMEASURED], legend: [{ label: "not measured yet", shade: 0 }] };
    if (colourings.token !== token) colourings = { token, all: fetch(`_measured/${token}/colourings`).then(window.cloudComp.unpack) };
    colourings.all.catch(() => (colourings = {}));
    return (await colourings.all)[name];
  }

  // Whether the result is still to be measured, which a trajectory that plays waits for.
  const isAwaited = (result) => Boolean(needs()) && (state.result !== result || isRunning());

  // The sheet on show for a saved page, with a picture in place of each plot; nothing while it is being drawn.
  async function savedSheet() {
    const sheet = byId("measure-sheet").firstElementChild;
    const plots = [...(sheet?.querySelectorAll(".measure-graph") ?? [])].map((graph) => graph.querySelector(".js-plotly-plot"));
    if (!sheet || !plots.every((plot) => plot?.data)) return null;
    const copy = sheet.cloneNode(true);
    for (const [place, graph] of copy.querySelectorAll(".measure-graph").entries()) {
      const { clientWidth: width, clientHeight: height } = plots[place];
      const src = await window.Plotly.toImage(plots[place], { format: "png", width, height, scale: 2 });
      graph.replaceWith(make("img", { src, alt: graph.parentElement.querySelector("h3").textContent }));
    }
    copy.querySelectorAll(".link").forEach((link) => link.remove());
    return copy;
  }

  document.addEventListener("click", ({ target }) => {
    if (target.id === "measure-again") measureAgain();
    if (!target.dataset.colour) return;
    set("colour-by", { value: target.dataset.colour });
    set("tab", { value: "structure" });
  });
  document.addEventListener("keydown", ({ key, target }) => key === "Enter" && target.id === "measure-reference" && measureAgain());
  document.addEventListener("restored", () => {
    state = kept("measure", { result: null, file: null, token: null, problem: null, reference: "", tried: "" });
    window.cloudComp.jobs.watch("measure", { ended });
  });

  window.cloudComp = { ...window.cloudComp, measurements: { update, tokenOf, hasStopped, colouring, isAwaited, savedSheet } };
})();
