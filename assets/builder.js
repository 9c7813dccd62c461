// The Build page. Its result is that of one job, which takes the whole form: any change starts that job anew, and a
// download waits until the result is the form's.
(() => {
  const { set, get, kept } = window.cloudComp;
  const PREFIX = "builder-";
  const SIDES = ["top", "bottom"];
  const TYPING = 400; // ms without a change, after which the form is built
  const CANCELLED = "The build was cancelled. Change a setting to start again.";
  const byId = (id) => document.getElementById(PREFIX + id);

  // `uploads` are each layer's files, `match` is the candidate that the user chose, and `form` was last seen.
  // `settled` is the form behind `built`, the stored structure, or behind the message that stands for it.
  let page;
  let [settled, built, matches, timer, wanted] = [null, null, [], null, null];

  function readForm() {
    const { values, problems } = window.cloudComp.fields.readAll(PREFIX);
    const controls = JSON.parse(document.getElementById("builder").dataset.controls);
    const choices = controls.map((name) => [name, get(PREFIX + name) ?? null]);
    return { ...values, ...Object.fromEntries(choices), unread: Object.keys(problems), match: page.match };
  }

  const isSettled = () => settled === JSON.stringify(page.form);
  const showState = () => (byId("result").dataset.state = !isSettled() ? "pending" : built ? "current" : "stale");

  // Another material or plane has other terminations and matches, so the earlier choices of those lapse.
  function changed() {
    for (const side of SIDES) {
      const isOther = ["source", "miller", "elements"].some((name) => page.form && (get(`${PREFIX}${side}-${name}`) ?? null) !== page.form[`${side}-${name}`]);
      if (!isOther) continue;
      page.match = null;
      set(`${PREFIX}${side}-termination`, { value: "0" });
    }
    const form = readForm();
    if (JSON.stringify(form) === JSON.stringify(page.form)) return;
    Object.assign(page, { form, cancelled: false });
    settled = wanted = null;
    window.cloudComp.jobs.drop("build");
    showState();
    clearTimeout(timer);
    timer = setTimeout(build, document.activeElement?.matches("#builder input.form-control") ? TYPING : 0);
  }

  function build() {
    clearTimeout(timer);
    if (SIDES.some((side) => page.form[`${side}-source`])) window.cloudComp.jobs.start("build", page.form);
  }

  // The job says what each part of the page shows.
  function apply({ parts = {}, problems = {} }) {
    for (const [name, values] of Object.entries(parts)) set(PREFIX + name, values);
    for (const name of SIDES.flatMap((side) => [`${side}-miller`, `${side}-elements`])) window.cloudComp.fields.complain(PREFIX + name, problems[name]);
  }

  function ended(outcome, form) {
    page.cancelled = Boolean(outcome.cancelled);
    const error = outcome.cancelled ? CANCELLED : outcome.error;
    const notes = error ? [[error, outcome.cancelled ? "info" : "error"]] : (outcome.warnings ?? []).map((text) => [text, "warning"]);
    byId("notices").replaceChildren(...notes.map(([text, look]) => window.cloudComp.make("p", { className: `notice ${look}` }, text)));
    [settled, built, matches] = [JSON.stringify(form), outcome.built, outcome.matches ?? matches];
    apply(outcome);
    set(`${PREFIX}invitation`, { hidden: Boolean(built || error) });
    if (!outcome.is_unread) set(`${PREFIX}result`, { hidden: !built }); // while a field is retyped, the last one is dimmed
    showState();
    if (built) window.cloudComp.viewer("builder").show(built.picture, { scheme: get("scheme") });
    if (wanted) take(wanted);
  }

  function choose(place) {
    if (!matches[place]) return;
    page.match = matches[place];
    changed();
  }

  // Downloads the form's structure in a format, or analyses it: now, or as soon as it is built.
  async function take(exit) {
    changed();
    wanted = isSettled() ? null : exit;
    if (wanted || !built) return;
    if (exit === "analyse") {
      window.location.hash = "#analyse";
      return window.cloudComp.analysis.openFiles([{ source: built.source, name: `${built.name}.xyz` }]);
    }
    const href = `_built/${built.structure}/${exit}`;
    await window.cloudComp.connected();
    window.cloudComp.make("a", { href, download: "" }).click();
  }

  function offerUploads(side) {
    const library = get(`${PREFIX}${side}-source`, "options").filter(({ value }) => !value.startsWith("upload:"));
    set(`${PREFIX}${side}-source`, { options: [...page.uploads[side], ...library] });
  }

  document.addEventListener("uploaded", ({ detail: { field, files } }) => {
    const side = SIDES.find((each) => field === `${PREFIX}${each}-upload`);
    if (!side) return;
    page.uploads[side] = files.map(({ name, source }) => ({ value: `upload:${source}`, label: name }));
    offerUploads(side);
    set(`${PREFIX}${side}-source`, { value: page.uploads[side][0].value });
  });

  document.addEventListener("click", ({ target }) => {
    const { preset, exit } = target.closest("[data-preset], [data-exit]")?.dataset ?? {};
    for (const [name, value] of Object.entries(JSON.parse(preset ?? "{}"))) set(PREFIX + name, { value });
    if (preset) (page.match = null), changed();
    if (exit) take(exit);
  });
  document.addEventListener("change", ({ target }) => {
    if (target.closest(`#${PREFIX}choice`)) setTimeout(() => choose(get(`${PREFIX}choice`))); // once Dash has the value
  });

  // The server keeps the layers and their matches, so building again after a reload is quick.
  document.addEventListener("restored", () => {
    page = kept("builder", { uploads: { top: [], bottom: [] }, match: null, form: null, cancelled: false });
    SIDES.forEach(offerUploads);
    window.cloudComp.jobs.watch("build", { ended, progressed: apply });
    if (page.cancelled) ended({ cancelled: true }, page.form);
    else if (page.form && !window.cloudComp.jobs.isRunning("build")) build();
  });

  window.cloudComp = { ...window.cloudComp, builder: { changed, choose } };
})();
