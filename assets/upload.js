// Files go to the server as they are, straight from the disk. The event "uploaded" then names the field that took
// them, and gives each as {name, source}, where `source` is the token under which the server keeps it.
(() => {
  const shell = () => document.getElementById("shell")?.dataset ?? {};
  const megabytes = (bytes) => (bytes / 2 ** 20).toFixed(bytes < 10 * 2 ** 20 ? 1 : 0);
  const MAX_ATTEMPTS = 5; // at one file, each after the server has answered again
  const sending = new Map(); // by field: new files take the place only of that field's last ones
  let interrupted; // the names on their way, by field, which a reload would lose

  // Gives the request once it has ended. Unlike `fetch`, this tells how far the sending has come.
  function put(file, signal) {
    const request = new XMLHttpRequest();
    request.upload.onloadstart = request.upload.onprogress = ({ loaded }) =>
      window.cloudComp.jobs.display("upload", `Sending ${megabytes(loaded)} of ${megabytes(file.size)} MiB…`, loaded / (file.size || 1));
    signal.addEventListener("abort", () => request.abort());
    request.open("PUT", `_upload?${new URLSearchParams({ name: file.name })}`);
    request.send(file);
    return new Promise((resolve) => (request.onloadend = () => resolve(request)));
  }

  // Gives {source} or {error}, or nothing if it was cancelled. After a lost connection the file is sent again.
  async function store(file, signal) {
    if (file.size > Number(shell().limit)) return { error: shell().refusal };
    for (let attempt = 0; attempt < MAX_ATTEMPTS && !signal.aborted; attempt++) {
      const { status, response } = await put(file, signal);
      if (status) return status === 200 ? { source: response } : { error: response };
      await window.cloudComp.connected();
    }
    return signal.aborted ? {} : { error: "The file could not be read or sent." };
  }

  function end(field) {
    sending.get(field)?.abort();
    sending.delete(field);
    delete interrupted[field];
    if (!sending.size) window.cloudComp.jobs.display("upload", null);
  }

  async function send(chosen, field) {
    end(field);
    const [control, files, refusals] = [new AbortController(), [], []];
    sending.set(field, control);
    interrupted[field] = chosen.map(({ name }) => name);
    for (const file of chosen) {
      const { source, error } = await store(file, control.signal);
      if (control.signal.aborted) return;
      if (error) refusals.push([file.name, error]);
      else files.push({ name: file.name, source });
    }
    end(field);
    if (files.length) document.dispatchEvent(new CustomEvent("uploaded", { detail: { field, files } }));
    if (refusals.length) window.cloudComp.notify(refusals[0][1], `Could not open ${refusals.map(([name]) => name).join(", ")}.`);
  }

  // The whole analysis page takes dropped files.
  const takesDrop = (event) => event.dataTransfer?.types.includes("Files") && shell().page === "analyse";
  const showDrop = (on) => document.body.classList.toggle("dropping", on);

  document.addEventListener("dragover", (event) => {
    if (!takesDrop(event)) return;
    event.preventDefault();
    showDrop(true);
  });
  document.addEventListener("dragleave", (event) => event.relatedTarget || showDrop(false));

  // Before Dash's own field sees the files, as that would read all of them into base64.
  function intercept(event) {
    showDrop(false);
    const files = [...((event.dataTransfer ?? event.target).files ?? [])];
    const field = event.target.closest?.("[data-upload]")?.dataset.upload ?? (takesDrop(event) && "upload");
    if (!files.length || !field) return;
    event.preventDefault();
    event.stopPropagation();
    if (interrupted) send(files, field);
    else document.addEventListener("restored", () => send(files, field)); // the page has only just appeared
    if (event.type === "change") event.target.value = ""; // so that the same file can come again
  }
  for (const type of ["change", "drop"]) window.addEventListener(type, intercept, true);

  document.addEventListener("click", ({ target }) => target.closest("[data-cancel=upload]") && [...sending.keys()].forEach(end));
  document.addEventListener("restored", () => {
    interrupted = window.cloudComp.kept("uploads");
    const names = Object.values(interrupted).flat();
    if (names.length) window.cloudComp.notify("The page was reloaded during the upload; please try again.", `Could not open ${names.join(", ")}.`);
    Object.keys(interrupted).forEach(end);
  });
})();
