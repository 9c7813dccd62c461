// The timeline of a trajectory: starts the job that fills it, draws what app/timeline/plots.py sends, and shows frames.
(() => {
  const BEAT = 250; // ms that a frame stays while playing, at least
  const PATIENCE = 5000; // ms after which a frame that has not come no longer holds up the next
  const MAX_MARKS = 400; // events; hops give way to the others
  const MAX_LABELS = 8;

  const set = (id, values) => window.dash_clientside.set_props(id, values);
  const byId = (id) => document.getElementById(id);
  const make = (tag, values = {}, ...children) => {
    const element = Object.assign(document.createElement(tag), values);
    element.append(...children);
    return element;
  };
  const svg = (tag, attributes) => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    return element;
  };
  const figure = (value) => (value == null ? "–" : value.toLocaleString("en", { maximumFractionDigits: value < 100 ? 2 : 0 }));

  // `run` is null without a trajectory. `at` is the frame wanted, and `asked` the one that is on its way or on show.
  let run = null;

  function begin(values) {
    run = values && { data: null, at: 0, asked: 0, busy: 0, playing: false, note: "", ...values };
    byId("timeline").dataset.playing = "no";
    set("timeline", { hidden: !run });
    for (const id of ["timeline-track", "timeline-plots", "timeline-notes", "story-sentence", "timeline-count"]) byId(id).replaceChildren();
    for (const kind of ["json", "csv"]) set(`download-story-${kind}`, { href: null });
  }

  function requested(request) {
    if (request.moved || !run) return;
    play(false);
    if (run.tracking) set("track-drop", { data: Date.now() }); // or the new file would wait for its worker
  }

  function answered(outcome) {
    const { request, result, story, restored, n_frames: count } = outcome;
    if (!result && !story) return run && ((run.busy = 0), play(false));
    if (request?.moved && !restored) return;
    if (!story && count < 2) return begin(null);
    const at = request?.frame ?? 0;
    const token = story ?? (restored ? window.cloudComp.recall("story") : null);
    begin({ request, count, at, asked: at, scene: story ? "" : outcome.scene, tracking: !story && !restored });
    if (typeof token === "string") set("story", { data: token });
    if (run.tracking) set("track-request", { data: { ...request, scene: run.scene } });
  }

  function progressed(token) {
    if (token && run?.tracking) set("story", { data: token });
  }

  function finished({ story, error, cancelled }) {
    if (!run?.tracking) return;
    run.tracking = false;
    run.note = story ? "" : `The timeline is incomplete. ${cancelled ? "It was cancelled." : error}`;
    if (story) set("story", { data: story });
    else notes();
  }

  // Where a frame stands along the track, from 0 to 1.
  function share(index) {
    const { frames } = run.data;
    const [first, last] = [run.scene ? 0 : frames[0].index, Math.max((run.count ?? 0) - 1, frames.at(-1).index)];
    return (index - first) / Math.max(last - first, 1);
  }

  const nearest = (measure) => run.data.frames.reduce((best, frame) => (measure(frame) < measure(best) ? frame : best));

  function notes() {
    const texts = [run.note, ...(run.data?.warnings ?? [])].filter(Boolean);
    byId("timeline-notes").replaceChildren(...texts.map((text) => make("p", { className: "notice warning" }, text)));
  }

  function draw(data) {
    if (!run || data?.scene !== run.scene) return;
    const first = !run.data;
    run.data = data;
    window.cloudComp.keep("story", data.token);
    byId("story-sentence").textContent = data.sentence;
    byId("timeline-count").textContent = `${figure(data.frames.length)} of ${figure(run.count)} frames`;
    for (const kind of ["json", "csv"]) set(`download-story-${kind}`, { href: `_story/${data.token}/${kind}` });
    notes();
    if (first) {
      const scrub = make("div", { id: "timeline-scrub", className: "timeline-axis", tabIndex: 0, role: "slider", ariaLabel: "Frame" });
      byId("timeline-track").replaceChildren(make("div", { id: "timeline-events" }), scrub, make("output", { id: "timeline-clock" }));
    }
    byId("timeline").style.setProperty("--done", share(data.frames.at(-1).index));
    byId("timeline-events").replaceChildren(...marks(data.events));
    byId("timeline-plots").replaceChildren(...data.plots.map(plot));
    if (first && !run.scene) seek(data.frames[0].index);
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
      set("sentence", { children: frame.sentence });
      return goOn();
    }
    if (index === run.asked || Date.now() - run.busy < PATIENCE) return;
    Object.assign(run, { asked: index, busy: Date.now() });
    window.cloudComp.viewer("main").choose([]);
    const request = { ...run.request, frame: index, moved: true, story: run.data?.token, scene: run.scene };
    if (frame?.result) set("outcome", { data: { result: frame.result, n_frames: run.count, request, scene: run.scene } });
    else set("request", { data: request });
  }

  function shown() {
    if (!run?.busy) return;
    run.busy = 0;
    if (run.at !== run.asked) seek(run.at);
    else goOn();
  }

  // The field also changes when a frame arrives, and that is no wish of the user's.
  function typed(index) {
    const { frame = 0 } = window.dash_component_api.getLayout("shown").props.data ?? {};
    if (run?.scene && Number.isInteger(index) && index !== frame) seek(index);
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
      else if (run.tracking) goOn();
      else play(false);
    }, BEAT);
  }

  function play(on) {
    run.playing = on;
    byId("timeline").dataset.playing = on ? "yes" : "no";
    if (on && !run.tracking && neighbour(1) === undefined) seek(run.data.frames[0].index);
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
    const way = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (way && run?.data && target.closest("#timeline")) step(way);
  });

  window.cloudComp = { ...window.cloudComp, timeline: { requested, answered, progressed, finished, draw, shown, typed } };
})();
