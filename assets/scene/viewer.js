// A viewer of app/scene/viewer.py: it fetches a model, composes a drawing, and hands that to one of the two renderers.
(() => {
  const PARTS = ["bonds", "polyhedra", "surfaces"]; // fetched when they are first switched on
  const SETTLE = 120; // ms without a change of size, after which the picture is fitted again
  const ARRAYS = { uint8: Uint8Array, int32: Int32Array, float32: Float32Array };

  const { set } = window.cloudComp;
  const nextFrame = () => new Promise(requestAnimationFrame);

  // The form that app/scene/packing.py writes.
  async function unpack(response) {
    if (!response.ok) throw new Error(response.status === 410 ? await response.text() : "The server could not prepare the picture.");
    const buffer = await response.arrayBuffer();
    const [length] = new Uint32Array(buffer, 0, 1);
    const revive = (_, value) => (value?.dtype ? new ARRAYS[value.dtype](buffer, 4 + length + value.start, value.size) : value);
    return JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)), revive);
  }

  class Viewer {
    constructor(name) {
      const { Toolkit, Impostors, watchGestures } = window.cloudComp;
      Object.assign(this, { name, root: document.getElementById(`${name}-viewer`), picked: [], turns: 0 });
      this.renderers = { toolkit: new Toolkit(name), impostors: new Impostors(this.part("impostors")) };
      watchGestures(this.part("overlay"), this);
      new ResizeObserver(() => {
        clearTimeout(this.settling);
        this.settling = setTimeout(() => this.resized(), SETTLE);
      }).observe(this.root);
    }

    part(name) {
      return this.root.querySelector(`.viewer-${name}`);
    }

    get size() {
      return [this.root.clientWidth || 800, this.root.clientHeight || 600];
    }

    fetch(token, part) {
      if (token !== this.token) Object.assign(this, { token, fetched: new Map() });
      const { fetched } = this;
      if (!fetched.has(part)) fetched.set(part, fetch(`_scene/${token}/${part}`).then(unpack));
      fetched.get(part).catch(() => fetched.delete(part));
      return fetched.get(part);
    }

    // `view` is {chips, colouring, scheme, switches, cut: {axis, kept}}; what it leaves out is as in the first view.
    // Gives the drawing, or nothing if a later call has overtaken this one.
    async show(token, view) {
      const turn = ++this.turns;
      this.root.ariaBusy = "true";
      try {
        const model = await this.fetch(token, "atoms");
        view = { chips: [], colouring: "element", switches: model.switches, cut: { axis: "c", kept: [0, 100] }, ...view };
        const wanted = PARTS.filter((part) => view.switches.includes(part));
        const parts = Object.fromEntries(await Promise.all(wanted.map(async (part) => [part, await this.fetch(token, part)])));
        await nextFrame();
        if (turn !== this.turns) return;
        this.draw(window.cloudComp.compose(model, parts, view));
        this.part("note").textContent = [...new Set([model, ...Object.values(parts)].map(({ note }) => note))].join(" ").trim();
        return this.drawing;
      } catch (error) {
        if (turn === this.turns) this.part("note").textContent = error.message;
      } finally {
        if (turn === this.turns) this.root.ariaBusy = "false";
      }
    }

    // The camera stays put for as long as the model's key does.
    draw(drawing) {
      const [{ model }, before] = [drawing, this.drawing?.model];
      if (model.key !== before?.key) this.camera = new window.cloudComp.Camera(model, this.size);
      if (model !== before) this.picked = [];
      const renderer = this.renderers[model.renderer];
      if (renderer !== this.renderer) this.renderer?.clear();
      Object.assign(this, { drawing, renderer });
      this.root.dataset.renderer = model.renderer;
      this.camera.size = this.size;
      renderer.draw(drawing, this.camera);
      this.part("legend").replaceChildren(...window.cloudComp.legend(drawing));
      this.annotate();
    }

    annotate() {
      const canvas = this.part("overlay");
      [canvas.width, canvas.height] = this.camera.size.map((side) => side * devicePixelRatio);
      const context = canvas.getContext("2d");
      context.scale(devicePixelRatio, devicePixelRatio);
      window.cloudComp.paintOverlay(context, this.drawing, this.camera, this.picked);
      this.part("measure").textContent = window.cloudComp.measure(this.drawing.model, this.picked);
    }

    // However often the camera moves, a frame is drawn once.
    async moved() {
      if (this.moving) return;
      this.moving = true;
      await nextFrame();
      this.moving = false;
      this.renderer.move(this.camera);
      this.annotate();
    }

    resized() {
      if (!this.camera || !this.root.clientWidth || String(this.size) === String(this.camera.size)) return;
      this.camera.size = this.size;
      this.moved();
    }

    look(view) {
      const { model } = this.drawing;
      this.camera = new window.cloudComp.Camera(model, this.size, model.axes[view] ?? model.home);
      this.moved();
    }

    // A fourth atom starts a new measurement, a second click drops an atom, and a click on nothing drops them all.
    pick(left, top) {
      const index = window.cloudComp.pick(this.drawing, this.camera, left, top);
      if (index === null) this.choose([]);
      else if (this.picked.includes(index)) this.choose(this.picked.filter((other) => other !== index));
      else this.choose(this.picked.length < 3 ? [...this.picked, index] : [index]);
    }

    choose(picked) {
      this.picked = picked;
      set(`${this.name}-picked`, { data: picked.length ? picked.at(-1) % this.drawing.model.species.length : null });
      if (this.drawing) this.annotate();
    }

    // The view as a PNG's data address, at twice the size and on a transparent background.
    async snapshot({ hasLegend }) {
      const [width, height] = this.camera.size.map((side) => 2 * side);
      const context = Object.assign(document.createElement("canvas"), { width, height }).getContext("2d");
      context.scale(2, 2);
      await this.renderer.paint(context);
      window.cloudComp.paintOverlay(context, this.drawing, this.camera, this.picked);
      if (hasLegend) window.cloudComp.paintLegend(context, this.part("legend"), this.drawing);
      return context.canvas.toDataURL();
    }

    download(href, ending) {
      Object.assign(document.createElement("a"), { href, download: (this.root.dataset.stem ?? "structure") + ending }).click();
    }
  }

  const viewers = {};
  const viewer = (name) => (viewers[name] ??= new Viewer(name));

  document.addEventListener("click", async ({ target }) => {
    const { view } = target.dataset;
    const shown = view && viewer(target.closest("[data-viewer]").dataset.viewer);
    if (view === "png") shown.download(await shown.snapshot({ hasLegend: true }), ".png");
    else if (view) shown.look(view);
  });

  window.cloudComp = { ...window.cloudComp, viewer };
})();
