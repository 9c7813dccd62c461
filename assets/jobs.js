// The tab's jobs, at most one of each kind in app/server.py. They run on the server, and are kept here only by their
// token and request, so that the tab rejoins them after a reload.
(() => {
  const { kept, save } = window.cloudComp;
  const SILENCE = 20_000; // ms without an answer, after which the question is sent again
  const watchers = {};
  let jobs;

  const address = (kind, { token }) => `_jobs/${kind}/${token}`;
  const newToken = () => [...crypto.getRandomValues(new Uint8Array(20))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  const waitingWords = (ahead) => `The server is busy: waiting behind ${ahead} other job${ahead === 1 ? "" : "s"}…`;

  // Shows a stage on the elements that stand for a kind of job, or hides them if there is none.
  function display(kind, stage, fraction = 0) {
    for (const card of document.querySelectorAll(`[data-job="${kind}"]`)) {
      card.dataset.running = stage ? "yes" : "no";
      if (!stage) continue;
      card.querySelector("[role=status]").textContent = stage;
      card.querySelector(".progress-bar")?.style.setProperty("width", `${3 + 97 * fraction}%`);
    }
  }

  async function status(address, options) {
    const response = await fetch(address, { ...options, timeout: SILENCE });
    if (response.ok) return response.json();
    return { progress: {}, outcome: { error: response.status < 500 ? await response.text() : "The server could not take the job." } };
  }

  async function follow(kind, job) {
    const { progressed, ended } = watchers[kind];
    const isCurrent = () => jobs[kind] === job && !job.cancelled;
    display(kind, "Starting…");
    for (let seen = -1; isCurrent(); ) {
      const { version, ahead, progress, outcome } = await status(`${address(kind, job)}?seen=${seen}`, { method: "PUT", body: JSON.stringify(job.request) });
      if (!isCurrent()) return;
      if (outcome) delete jobs[kind];
      display(kind, !outcome && (ahead ? waitingWords(ahead) : (progress.stage ?? "Starting…")), progress.fraction);
      if (version !== seen) progressed?.(progress);
      if (outcome) return ended(outcome, job.request), save();
      seen = version;
    }
  }

  // The server's answer may be long in coming, and then brings the last of what the job had done.
  async function withdraw(kind, job) {
    const { progress, outcome } = await status(address(kind, job), { method: "DELETE" });
    if (jobs[kind] !== job) return;
    delete jobs[kind];
    watchers[kind].progressed?.(progress, outcome);
  }

  // Ends a job whose outcome is no longer wanted.
  function drop(kind) {
    if (jobs[kind]) withdraw(kind, jobs[kind]);
    delete jobs[kind];
    display(kind, null);
  }

  // Ends a job at the user's wish. Its watcher gets a cancelled outcome at once, connected or not.
  function cancel(kind) {
    const job = jobs[kind];
    if (!job || job.cancelled) return;
    job.cancelled = true;
    display(kind, null);
    watchers[kind].ended({ cancelled: true }, job.request);
    withdraw(kind, job);
  }

  function start(kind, request) {
    drop(kind);
    jobs[kind] = { token: newToken(), request };
    save();
    follow(kind, jobs[kind]);
  }

  // `watcher` has `ended(outcome, request)`, and may have `progressed(progress)`, which after Cancel is also given the
  // server's outcome: the job may have been done already. A job from before a reload is rejoined.
  function watch(kind, watcher) {
    jobs ??= kept("jobs");
    watchers[kind] = watcher;
    if (jobs[kind]) (jobs[kind].cancelled ? withdraw : follow)(kind, jobs[kind]);
  }

  const isRunning = (kind) => Boolean(jobs[kind] && !jobs[kind].cancelled);

  document.addEventListener("click", ({ target }) => {
    const kind = target.closest("[data-cancel]")?.dataset.cancel;
    if (watchers[kind]) cancel(kind);
  });

  window.cloudComp = { ...window.cloudComp, jobs: { watch, start, drop, isRunning, display } };
})();
