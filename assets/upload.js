// Files go to the server as they are, straight from the disk. The upload field that took one then gets, as its
// `contents`, the token under which the server keeps it.
(() => {
  const set = (id, values) => window.dash_clientside.set_props(id, values);
  const shell = () => document.getElementById("shell")?.dataset ?? {};
  const megabytes = (bytes) => (bytes / 2 ** 20).toFixed(bytes < 10 * 2 ** 20 ? 1 : 0);
  const sending = new Map(); // by field: a new file takes the place only of that field's last one

  function send(file, field) {
    const fail = (error, cancelled) => set("outcome", { data: { error, cancelled, name: file.name, at: Date.now() } });
    if (file.size > Number(shell().limit)) return fail(shell().refusal);
    sending.get(field)?.abort();
    const request = new XMLHttpRequest();
    sending.set(field, request);
    const card = document.getElementById("uploading");
    request.upload.onloadstart = request.upload.onprogress = ({ loaded }) => {
      card.querySelector("strong").textContent = `Sending ${megabytes(loaded)} of ${megabytes(file.size)} MiB…`;
      card.querySelector(".progress-bar").style.width = `${(100 * loaded) / file.size}%`;
    };
    request.onload = () => (request.status === 200 ? set(field, { contents: request.response, filename: file.name }) : fail(request.response));
    request.onerror = () => fail("The file could not be read, or the server did not answer.");
    request.onloadend = () => {
      sending.delete(field);
      if (!sending.size) card.dataset.running = "no";
    };
    card.dataset.running = "yes";
    request.open("PUT", `_upload?${new URLSearchParams({ name: file.name })}`);
    request.send(file);
  }

  // The whole analysis page takes a dropped file.
  const takesDrop = (event) => event.dataTransfer?.types.includes("Files") && shell().page === "analyse";
  const showDrop = (on) => document.body.classList.toggle("dropping", on);

  document.addEventListener("dragover", (event) => {
    if (!takesDrop(event)) return;
    event.preventDefault();
    showDrop(true);
  });
  document.addEventListener("dragleave", (event) => event.relatedTarget || showDrop(false));

  // Before Dash's own field sees the file, as that would read all of it into base64.
  function intercept(event) {
    showDrop(false);
    const file = (event.dataTransfer ?? event.target).files?.[0];
    const field = event.target.closest?.("[data-upload]")?.dataset.upload ?? (takesDrop(event) && "upload");
    if (!file || !field) return;
    event.preventDefault();
    event.stopPropagation();
    send(file, field);
    if (event.type === "change") event.target.value = ""; // so that the same file can come again
  }
  for (const type of ["change", "drop"]) window.addEventListener(type, intercept, true);

  window.cloudComp = { ...window.cloudComp, cancelUpload: () => sending.forEach((request) => request.abort()) };
})();
