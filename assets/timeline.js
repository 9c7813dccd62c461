// The timeline of a trajectory: starts the job that fills it, draws what app/timeline/plots.py sends, and shows frames.
(() => {
  const BEAT = 250; // ms that a frame stays while playing, at least
  const PATIENCE = 5000; // ms after which a frame that has not come no longer holds up the next
  const MAX_MARKS = 400; // events; hops give way to the others
  const MAX_LABELS = 8;

  const { set, get, make, kept } = window.cloudComp;
  const byId = (id) => document.getElementById(id);
  const svg = (tag, attributes) => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  };
  const figure = (value) => (value == null ? "–" : value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 2 : 0 }));

  // `run` is null without a trajectory. `at` is the frame wanted, and `asked` the one that is on its way or on show.
  // `saved.run` is the part of it that outlasts a reload: its `request`, `count` and `scene`, the token of its latest
  // `story`, and why it `stopped` early.
  let [run, saved] = [null, null];
  const isTracking = () => window.cloudComp.jobs.isRunning("trajectory");

  function mount(at) {
    run = saved.run && { ...saved.run, data: null, at, asked: at, busy: 0, playing: false };
    byId("timeline").dataset.playing = "no";
    set("timeline", { hidden: !run });
    for (const id of ["timeline-track", "timeline-plots", "timeline-notes", "story-sentence"]) byId(id).replaceChildren();
    for (const kind of ["json", "csv"]) set(`download-story-${kind}`, { href: null });
    window.cloudComp.fields.complain("frame");
    if (run?.story) load();
    if (run) notes();
  }

  // A new result is on show: a structure, a frame of a trajectory, or the saved report of one.
  function begin({ request, story, scene = "", n_frames: count }) {
    for (const kind of ["trajectory", "frame"]) window.cloudComp.jobs.drop(kind);
    saved.run = story || count > 1 ? { request, count, scene, story, stopped: "" } : null;
    if (count > 1) window.cloudComp.jobs.start("trajectory", { ...request, scene, n_frames: count });
    mount(request.frame ?? 0);
  }

  // One at a time, and then the latest, as the job may give stories faster than a slow line brings them.
  async function load() {
    const own = run;
    if (own.loading) return;
    own.loading = true;
    for (let token; run === own && token !== saved.run.story; ) {
      token = saved.run.story;
      const response = await fetch(`_story/${token}/timeline`);
      const data = response.ok && (await response.json());
      if (run !== own) return;
      if (data) draw(data);
      else if (!run.data && !isTracking()) ended({ error: "The server no longer has it; please run it again." });
    }
    own.loading = false;
  }

  function progressed(progress, outcome) {
    const story = outcome?.story ?? progress.story;
    if (!story || !run || story === saved.run.story) return;
    saved.run.story = story;
    load();
  }

  function ended({ story, error, cancelled }) {
    saved.run.stopped = cancelled ? "It was cancelled." : (error ?? "");
    progressed({ story });
    notes();
  }

  function frameEnded(outcome, request) {
    if (outcome.result) return window.cloudComp.analysis.present(outcome);
    play(false);
    run.at = run.asked = shownFrame();
    run.busy = 0;
    point();
    refuse(outcome.error ? `Frame ${request.frame} cannot be shown. ${outcome.error}` : "");
    if (outcome.types) window.cloudComp.analysis.ended(outcome, request);
  }

  const shownFrame = () => get("shown", "data")?.request.frame ?? 0;

  // The field goes back to the frame on show, so that it never names another.
  function refuse(problem) {
    set("frame", { value: String(shownFrame()) });
    byId("frame-problem").textContent = problem;
    byId("frame").ariaInvalid = null;
  }

  // Where a frame stands along the track, from 0 to 1.
  function share(index) {
    const { frames } = run.data;
    const [first, last] = [run.scene ? 0 : frames[0].index, Math.max((run.count ?? 0) - 1, frames.at(-1).index)];
    return (index - first) / Math.max(last - first, 1);
  }

  const nearest = (measure) => run.data.frames.reduce((best, frame) => (measure(frame) < measure(best) ? frame : best));

  function notes() {
    const { complete, frames, warnings = [] } = run.data ?? {};
    const isCutShort = !complete && (run.scene ? saved.run.stopped : run.data);
    const extent = `${figure(frames?.length ?? 0)} ${run.count ? `of ${figure(run.count)} frames were` : "frames were"} analysed.`;
    const texts = [...(isCutShort ? [`The timeline is incomplete. ${saved.run.stopped} ${extent}`] : []), ...warnings];
    byId("story-sentence").dataset.waiting = isCutShort ? "no" : "yes";
    byId("timeline-notes").replaceChildren(...texts.map((text) => make("p", { className: "notice warning" }, text)));
  }

  function draw(data) {
    const first = !run.data;
    run.data = data;
    byId("story-sentence").textContent = data.sentence;
    for (const kind of ["json", "csv"]) set(`download-story-${kind}`, { href: `_story/${data.token}/${kind}` });
    notes();
    if (first) {
      const scrub = make("div", { id: "timeline-scrub", className: "timeline-axis", tabIndex: 0, role: "slider", ariaLabel: "Frame" });
      byId("timeline-track").replaceChildren(make("div", { id: "timeline-events" }), scrub, make("output", { id: "timeline-clock" }));
    }
    byId("timeline").style.setProperty("--done", share(data.frames.at(-1).index));
    byId("timeline-events").replaceChildren(...marks(data.events));
    byId("timeline-plots").replaceChildren(...data.plots.map(plot));
    if (first && !run.scene) seek(nearest((frame) => Math.abs(frame.index - (saved.run.at ?? 0))).index);
    point();
  }

  function marks(events) {
    const large = events.filter((event) => event.kind !== "hop");
    const hops = events.filter((event) => event.kind === "hop");
    let lastLabel = -1;
    return [...hops.slice(0, Math.max(MAX_MARKS - large.length, 0)), ...large.slice(0, MAX_MARKS)].map(({ kind, frame, sentence }) => {
      const labelled = kind !== "hop" && share(frame) - lastLabel >= 1 / MAX_LABELS;
      if (labelled) lastLabel = share(frame);
      const mark = make("button", { className: "timeline-event", title: sentence, ariaLabel: sentence }, labelled ? kind : "");
      Object.assign(mark.dataset, { kind, frame });
      mark.style.setProperty("--at", share(frame));
      return mark;
    });
  }

  function plot({ title, curves, high }) {
    const picture = svg("svg", { viewBox: "0 0 1000 100", preserveAspectRatio: "none" });
    for (const { values, colour } of curves) {
      const steps = values.map((value, place) => {
        if (value == null) return "";
        const spot = `${(1000 * share(run.data.frames[place].index)).toFixed(1)} ${(94 - (88 * value) / high).toFixed(1)}`;
        return values[place - 1] == null ? `M${spot}h0` : `L${spot}`;
      });
      picture.append(svg("path", { d: steps.join(""), stroke: colour }));
    }
    const readings = curves.map(({ name, colour }) => {
      const dot = make("span", { className: "swatch" });
      dot.style.background = colour;
      return make("span", { title: name }, ...(name ? [dot, make("i", {}, name)] : []), make("b"));
    });
    const label = make("div", { className: "timeline-label" }, make("span", { className: "muted" }, title), ...readings);
    const axis = make("div", { className: "timeline-axis", title: `0 to ${figure(high)}` }, picture);
    return make("div", { className: "timeline-row timeline-plot" }, label, axis);
  }

  // Moves the cursor and the readings, which follow the pointer at once while the scene catches up.
  function point() {
    if (!run.data) return;
    const place = run.data.frames.findIndex((frame) => frame.index === run.at);
    const { step, time } = run.data.frames[place] ?? {};
    byId("timeline").style.setProperty("--at", share(run.at));
    const clock = [`Frame ${run.at}`, step != null && `step ${step.toLocaleString("en")}`, time != null && `time ${+time.toPrecision(7)}`];
    byId("timeline-clock").textContent = clock.filter(Boolean).join(" · ");
    Object.assign(byId("timeline-scrub"), { ariaValueNow: run.at, ariaValueMax: run.data.frames.at(-1).index });
    const values = run.data.plots.flatMap(({ curves }) => curves.map((curve) => curve.values[place]));
    document.querySelectorAll(".timeline-label b").forEach((reading, at) => (reading.textContent = figure(values[at])));
  }

  function seek(index) {
    run.at = index;
    point();
    const frame = run.data?.frames.find((each) => each.index === index);
    if (!run.scene) {
      saved.run.at = index;
      set("sentence", { children: frame.sentence });
      return goOn();
    }
    if (index === run.asked || Date.now() - run.busy < PATIENCE) return;
    Object.assign(run, { asked: index, busy: Date.now() });
    window.cloudComp.viewer("main").choose([]);
    window.cloudComp.fields.complain("frame");
    const request = { ...run.request, frame: index, moved: true, story: run.data?.token, scene: run.scene };
    if (!frame?.result) return window.cloudComp.jobs.start("frame", request);
    window.cloudComp.jobs.drop("frame");
    window.cloudComp.analysis.present({ result: frame.result, n_frames: run.count, request, scene: run.scene });
  }

  function shown() {
    if (!run?.busy) return;
    run.busy = 0;
    if (run.at !== run.asked) seek(run.at);
    else goOn();
  }

  function typed() {
    if (!run?.scene || String(get("frame")) === String(shownFrame())) return;
    const { value, problem } = window.cloudComp.fields.read("frame", { high: run.count - 1 });
    play(false);
    if (problem) refuse(problem);
    else seek(value);
  }

  function neighbour(way) {
    const beyond = run.data?.frames.filter((frame) => way * (frame.index - run.at) > 0) ?? [];
    return beyond.at(way > 0 ? 0 : -1)?.index;
  }

  function step(way) {
    if (neighbour(way) !== undefined) seek(neighbour(way));
  }

  function goOn() {
    clearTimeout(run.timer);
    if (!run.playing) return;
    run.timer = setTimeout(() => {
      if (!run?.playing) return;
      if (neighbour(1) !== undefined) step(1);
      else if (isTracking()) goOn();
      else play(false);
    }, BEAT);
  }

  function play(on) {
    run.playing = on;
    byId("timeline").dataset.playing = on ? "yes" : "no";
    if (on && !isTracking() && neighbour(1) === undefined) seek(run.data.frames[0].index);
    goOn();
  }

  let dragged = null;
  function scrub({ clientX }) {
    if (!dragged || !run?.data) return;
    const { index } = nearest((frame) => Math.abs(share(frame.index) - (clientX - dragged.x) / dragged.width));
    if (index !== run.at) seek(index);
  }

  document.addEventListener("pointerdown", (event) => {
    dragged = event.button ? null : event.target.closest(".timeline-axis")?.getBoundingClientRect();
    if (dragged) play(false);
    scrub(event);
  });
  document.addEventListener("pointermove", scrub);
  for (const type of ["pointerup", "pointercancel"]) document.addEventListener(type, () => (dragged = null));
  document.addEventListener("click", ({ target }) => {
    const { move, frame } = target.closest("#timeline [data-move], .timeline-event")?.dataset ?? {};
    if (!run?.data || !(move || frame)) return;
    play(move === "play" && !run.playing);
    if (frame) seek(Number(frame));
    else if (move !== "play") step(move === "next" ? 1 : -1);
  });
  document.addEventListener("keydown", ({ key, target }) => {
    if (key === "Enter" && target.id === "frame") typed();
    const way = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (way && run?.data && target.closest("#timeline")) step(way);
  });

  document.addEventListener("change", ({ target }) => target.id === "frame" && typed());

  document.addEventListener("restored", () => {
    saved = kept("timeline", { run: null });
    mount(window.cloudComp.analysis.request()?.frame ?? 0);
    window.cloudComp.jobs.watch("trajectory", { progressed, ended });
    window.cloudComp.jobs.watch("frame", { ended: frameEnded });
  });

  window.cloudComp = { ...window.cloudComp, timeline: { begin, shown, pause: () => run && play(false) } };
})();
