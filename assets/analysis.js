// The analysis page: from a file, an example or "Run again" to a job, and from its outcome to a result, a question or
// a message. A request holds all that decides its result, so what is on show never depends on a later state of the form.
(() => {
  const { set, get, make, kept } = window.cloudComp;
  const byId = (id) => document.getElementById(id);
  const PARAMETER = "parameter-";

  // `files` are the requests of the files that came last, `outcome` is that on show, `question` that of the dialog,
  // and `held` a request that waits for the parameters to be corrected.
  let page;

  function notify(message, heading = "", look = "error") {
    const close = make("button", { className: "close", ariaLabel: "Dismiss", onclick: () => notify(null) }, "×");
    const words = make("p", {}, make("strong", {}, heading), " ", message ?? "");
    byId("notice").replaceChildren(...(message ? [make("div", { className: `notice ${look}` }, words, close)] : []));
  }

  function ask(question) {
    page.question = question;
    set("question", { data: question });
  }

  // Gives the form as a part of a request, and what is wrong with it.
  function readForm() {
    const { values, problems } = window.cloudComp.fields.readAll(PARAMETER);
    const parameters = Object.fromEntries(Object.entries(values).filter(([, value]) => value !== null));
    return { form: { parameters, own_types: get("own-types", "data") }, problems };
  }

  function fillForm(parameters) {
    for (const { id, name } of document.querySelectorAll(".parameter input")) set(id, { value: String(parameters[name] ?? "") });
  }

  function checkForm() {
    const { form, problems } = readForm();
    const { request } = get("shown", "data") ?? {};
    const entries = ({ parameters, own_types: types }) => String([...Object.entries(parameters), ...Object.entries(types)].sort());
    byId("parameters-changed").textContent = Object.keys({ ...form.parameters, ...problems }).length || "";
    byId("own-type-names").textContent = Object.keys(form.own_types).join(", ");
    byId("shell").dataset.unapplied = page.held || (request && (entries(request) !== entries(form) || Object.keys(problems).length)) ? "yes" : "no";
  }

  // Analyses what the request names, with the parameters that are in the form now.
  function open(request) {
    const { form, problems } = readForm();
    const [[name, problem] = []] = Object.entries(problems);
    ask(null);
    notify(problem, `Could not analyse ${request.name}.`);
    page.held = problem ? request : null;
    checkForm();
    if (problem) return setTimeout(() => ((byId("parameters").open = true), byId(PARAMETER + name).focus())); // after the click
    page.files = page.files.map((file) => (file.source === request.source ? { ...file, type_map: request.type_map } : file));
    window.cloudComp.timeline.pause();
    window.cloudComp.jobs.start("analysis", { ...request, ...form, moved: false });
  }

  function openFiles(files) {
    page.files = files;
    listFiles();
    open(files[0]);
  }

  function listFiles() {
    const button = (file) =>
      make("button", { className: "button", ariaCurrent: String(file.source === page.outcome?.request.source), onclick: () => open(file) }, file.name);
    byId("files").replaceChildren(...(page.files.length > 1 ? page.files.map(button) : []));
  }

  function present(outcome) {
    page.outcome = outcome;
    set("outcome", { data: outcome });
    listFiles();
  }

  // Only a new result replaces the one on show, and ends the following of its trajectory.
  function ended(outcome, request) {
    if (outcome.types) return ask({ types: outcome.types, name: request.name, request });
    if (outcome.cancelled) return notify(`The analysis of ${request.name} was cancelled.`, "", "info");
    if (outcome.error) return notify(outcome.error, `Could not analyse ${request.name}.`);
    if (outcome.is_saved) fillForm(outcome.request.parameters);
    present(outcome);
    window.cloudComp.timeline.begin(outcome);
  }

  const actions = {
    run() {
      const request = page.held ?? (page.outcome && { ...page.outcome.request, again: true });
      if (request) open(request);
    },
    elements: () => ask({ types: [], name: page.outcome.request.name, request: page.outcome.request }),
    "dismiss-dialog": () => ask(null),
    "reset-parameters": () => fillForm({}),
    "clear-own-types": () => set("own-types", { data: {} }),
  };

  document.addEventListener("uploaded", ({ detail: { field, files } }) => {
    if (field === "upload") openFiles(files);
    if (field !== "add-own-type") return;
    const types = Object.fromEntries(files.map(({ name, source }) => [name.split(".")[0] || "my_type", source]));
    set("own-types", { data: { ...get("own-types", "data"), ...types } });
  });

  document.addEventListener("restored", () => {
    page = kept("analysis", { files: [], outcome: null, question: null, held: null });
    if (page.outcome) present(page.outcome);
    if (page.question) ask(page.question);
    listFiles();
    window.cloudComp.jobs.watch("analysis", { ended });
  });
  window.addEventListener("hashchange", () => byId("notice") && notify(null));

  window.cloudComp = { ...window.cloudComp, notify, analysis: { open, openFiles, present, ended, checkForm, actions, request: () => page.outcome?.request } };
})();
