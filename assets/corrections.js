// Correcting the answer. A button's `data-say` becomes a statement about the result on show, which is then analysed
// again with the parameters that it was made with. app/analyse/corrections.py describes the request.
(() => {
  const { get } = window.cloudComp;

  function undone({ corrected, frame = 0 }) {
    return { corrected: { ...corrected, [frame]: corrected[frame].slice(0, -1) } };
  }

  function correct({ say, number }) {
    const { result, request, n_frames: count } = get("shown", "data");
    const statement = { say, result, number: Number(number ?? 0), selection: get("selection", "data") ?? [] };
    statement.measured = window.cloudComp.measurements.tokenOf(result);
    const next = { ...request, again: true, ...(say === "undo" ? undone(request) : { statement }) };
    window.cloudComp.notify(null);
    if (count > 1) window.cloudComp.timeline.correct(next);
    else window.cloudComp.jobs.start("analysis", next);
  }

  document.addEventListener("click", ({ target, detail: clicks }) => {
    const button = target.closest("[data-say]");
    if (button && clicks < 2) correct(button.dataset); // a double click on a chip may end on a button that has just appeared
  });
})();
