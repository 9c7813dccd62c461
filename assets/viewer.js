// Drives a Crystal Toolkit scene from the pictures of app/scene.py. The scene resets its camera with every new
// picture, and a click on it names a whole group of spheres, so the camera and picking are handled here.
(() => {
  const { Camera } = window.cloudComp;
  const DRAG = 4; // pixels; a press that moves further is no click
  const TRIANGLES = { software: 2e5, hardware: 3e6 }; // in a picture that still turns smoothly
  const MAX_OUTLINES = 200; // vacancies; any more have only their cube
  const SETTLE = 120; // ms without a change of size, after which the scene is fitted again
  const CELL_ROOM = 0.6; // the cell is kept in view unless that shrinks the atoms below this share

  const props = (id) => document.getElementById(id) && window.dash_component_api.getLayout(id).props;
  const set = (id, values) => window.dash_clientside.set_props(id, values);
  const make = (tag, className, text = "") => Object.assign(document.createElement(tag), { className, textContent: text });

  let software;
  function drawsInSoftware() {
    if (software === undefined) {
      const gl = document.createElement("canvas").getContext("webgl");
      const name = gl?.getParameter(gl.getExtension("WEBGL_debug_renderer_info")?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER);
      software = /swiftshader|llvmpipe|software|basic render/i.test(name);
      gl?.getExtension("WEBGL_lose_context")?.loseContext();
    }
    return software;
  }

  // Spheres are as round as their number allows; one of n segments has about 2 n² triangles.
  function segments(atoms) {
    const triangles = drawsInSoftware() ? TRIANGLES.software : TRIANGLES.hardware;
    return Math.max(6, Math.min(24, Math.floor(Math.sqrt(triangles / atoms / 2))));
  }

  const settings = (atoms) => ({
    sphereSegments: segments(atoms),
    cylinderSegments: Math.max(5, segments(atoms) >> 1),
    antialias: atoms <= 1000 || !drawsInSoftware(),
    controls: "orbit",
    defaultZoom: Camera.DEFAULT_ZOOM,
    secondaryObjectView: false,
    material: { type: "MeshStandardMaterial", parameters: { roughness: 0.36, metalness: 0 } },
    lights: [
      { type: "HemisphereLight", args: ["#ffffff", "#70747c", 0.78] },
      { type: "DirectionalLight", args: ["#ffffff", 0.42], position: [-2, 5, 10] },
      { type: "DirectionalLight", args: ["#ffffff", 0.3], position: [4, 1, -10] },
    ],
  });

  // The scene wants each triangle's own corners; normals averaged over shared vertices make the skin smooth.
  function surface({ color, vertices, corners }) {
    const normals = vertices.map(() => [0, 0, 0]);
    for (let start = 0; start < corners.length; start += 3) {
      const triangle = corners.slice(start, start + 3);
      const [p, q, r] = triangle.map((corner) => vertices[corner]);
      for (const [i, j, k] of [[0, 1, 2], [1, 2, 0], [2, 0, 1]]) {
        const part = (q[j] - p[j]) * (r[k] - p[k]) - (q[k] - p[k]) * (r[j] - p[j]);
        triangle.forEach((corner) => (normals[corner][i] += part));
      }
    }
    // Given normals, it draws only the side that faces the camera, so each triangle comes in both windings.
    const reversed = [...corners].reverse();
    const positions = [...corners, ...reversed].flatMap((corner) => vertices[corner]);
    const outward = reversed.flatMap((corner) => normals[corner].map((value) => -value));
    const inward = corners.flatMap((corner) => normals[corner]);
    return { type: "surface", color, opacity: 0.22, positions, normals: inward.concat(outward) };
  }

  // Dislocations lie over the scene, each family as one path on a white halo, so that they show through the atoms.
  function overlay(families, onScreen) {
    const shape = (tag) => document.createElementNS("http://www.w3.org/2000/svg", tag);
    const paths = families.map(({ pairs }) => pairs.map(([from, to]) => `M${onScreen(from)}L${onScreen(to)}`).join(""));
    const stroke = (d, color, width) => {
      const path = shape("path");
      path.setAttribute("d", d);
      Object.assign(path.style, { stroke: color, strokeWidth: width });
      return path;
    };
    const svg = shape("svg");
    svg.append(stroke(paths.join(""), "#fff", 6), ...paths.map((d, index) => stroke(d, families[index].color, 3.5)));
    return svg;
  }

  class Viewer {
    constructor(name) {
      this.name = name;
      this.sceneId = `${name}-scene`;
      this.mounts = 0;
    }

    part(name) {
      return document.querySelector(`#${this.name}-viewer .viewer-${name}`);
    }

    get size() {
      const { clientWidth, clientHeight } = this.part("mount");
      return [clientWidth || 800, clientHeight || 600];
    }

    get camera() {
      const state = props(this.sceneId)?.currentCameraState;
      return state?.quaternion ? new Camera(state, this.picture.reach) : this.home();
    }

    get spheres() {
      return this.picture.contents.filter((item) => item.type === "spheres");
    }

    draw(picture, skins) {
      skins = picture && skins?.key === picture.key ? skins : null;
      if (picture === this.picture && skins === this.skins) return;
      if (skins !== this.skins) this.surfaces = skins?.meshes.filter((mesh) => mesh.corners.length).map(surface);
      const fresh = picture?.key !== this.picture?.key;
      const camera = picture && !fresh ? this.camera.reaching(picture.reach) : null;
      Object.assign(this, { picture, skins, picked: fresh ? null : this.picked });
      this.annotate();
      if (fresh) this.remount();
      else if (camera && !this.leaving) set(this.sceneId, { data: this.data(), customCameraState: camera.state });
    }

    data() {
      // The scene sizes its camera to the contents. An unseen frame keeps that the same for every picture.
      const ends = [-1, 1].map((sign) => Array(3).fill(sign * this.picture.reach));
      const frame = { name: "frame", visible: false, contents: [{ type: "lines", positions: ends }] };
      const drawn = [...this.picture.contents, ...(this.surfaces ?? [])].map((item) => ({ ...item }));
      return { name: "root", origin: [0, 0, 0], contents: [frame, ...drawn] };
    }

    // Settings are read once and panning cannot be undone, so a new structure or a reset gets a new scene.
    async remount() {
      if (this.leaving) return;
      const old = this.part("mount").firstElementChild;
      if (old) {
        // A scene that changes size by being removed throws an error, so it first shrinks to nothing.
        this.leaving = old.hidden = true;
        for (let frame = 0; frame < 2; frame++) await new Promise(requestAnimationFrame);
        this.leaving = false;
      }
      set(`${this.name}-mount`, { children: this.picture ? this.newScene() : null });
    }

    newScene() {
      this.watchSize();
      const scene = {
        namespace: "dash_mp_components",
        type: "CrystalToolkitScene",
        props: {
          id: this.sceneId,
          data: this.data(),
          settings: settings(this.picture.n_atoms),
          customCameraState: this.home().state,
          sceneSize: "100%",
          showControls: false,
          axisView: "HIDDEN",
        },
      };
      const holder = { id: `${this.name}-mount-${++this.mounts}`, children: scene };
      return { namespace: "dash_html_components", type: "Div", props: holder };
    }

    home() {
      return this.fitted(Camera.looking(0.45, (this.picture.elevation * Math.PI) / 180, this.picture.reach));
    }

    fitted(camera) {
      camera.state.zoom = this.fittingZoom(camera, this.size);
      return camera;
    }

    fittingZoom(camera, size) {
      const fit = (items) => camera.zoomToFit(items.flatMap((item) => item.positions ?? []), ...size);
      const all = fit(this.picture.contents);
      const atoms = this.spheres.length ? fit(this.spheres) : all;
      return this.picture.small_cell || all > CELL_ROOM * atoms ? all : atoms;
    }

    // In a viewer of another size, the structure fills the same share as before.
    refit() {
      const [before, now] = [this.lastSize, this.size];
      if (!this.picture || this.leaving || !this.part("mount").clientWidth || String(before) === String(now)) return;
      const { camera } = this;
      if (props(this.sceneId)?.currentCameraState?.quaternion) {
        camera.state.zoom *= this.fittingZoom(camera, now) / this.fittingZoom(camera, before);
      }
      this.lastSize = now;
      set(this.sceneId, { customCameraState: camera.state });
      this.follow();
    }

    watchSize() {
      this.lastSize = this.size;
      this.observer ??= new ResizeObserver(() => {
        clearTimeout(this.settling);
        this.settling = setTimeout(() => this.refit(), SETTLE);
      });
      this.observer.observe(this.part("mount"));
    }

    press(view) {
      if (!this.picture) return;
      if (view === "png") set(this.sceneId, { imageRequest: { filetype: "png" } });
      else if (view === "home") this.remount();
      else set(this.sceneId, { customCameraState: this.fitted(this.camera.along(this.picture.axes[view])).state });
    }

    save(timestamp) {
      if (!timestamp) return;
      const stem = document.getElementById(`${this.name}-viewer`).dataset.stem ?? "structure";
      Object.assign(make("a", ""), { href: props(this.sceneId).imageData, download: `${stem}.png` }).click();
    }

    // The frontmost atom under a point of the window.
    pick(clientX, clientY) {
      const { camera } = this;
      const box = this.part("mount").getBoundingClientRect();
      const scale = camera.scale(Math.max(...this.size));
      const [x, y] = [(clientX - box.x - box.width / 2) / scale, (box.y + box.height / 2 - clientY) / scale];
      let best = null;
      for (const { positions, atoms, radius } of this.spheres) {
        positions.forEach((position, index) => {
          const [right, up, depth] = camera.project(position);
          const inside = radius ** 2 - (right - x) ** 2 - (up - y) ** 2;
          const front = depth + Math.sqrt(inside);
          if (inside >= 0 && (!best || front > best.front)) best = { front, index, atom: atoms[index] };
        });
      }
      this.image = best?.index; // of an atom that is drawn several times, the one that was clicked
      this.choose(best?.atom ?? null);
    }

    choose(atom) {
      this.picked = atom;
      set(`${this.name}-picked`, { data: atom });
      this.follow();
    }

    annotate() {
      const entries = (this.picture?.legend ?? []).map(({ label, colour, square }) => {
        const swatch = make("span", square ? "swatch square" : "swatch");
        Object.assign(swatch.style, colour ? { background: colour } : { visibility: "hidden" });
        const entry = make("span", "legend-entry", label);
        entry.prepend(swatch);
        return entry;
      });
      this.part("legend").replaceChildren(...entries);
      this.part("note").textContent = this.picture?.note ?? "";
    }

    // Keep in step with the camera what lies over the scene: the axes, and outlines that show through the atoms.
    follow() {
      if (!this.picture) return;
      const { camera } = this;
      const arms = Object.entries(this.picture.axes).map(([name, vector]) => {
        const [x, y] = camera.direction(vector);
        const [arm, label] = [make("i", ""), make("b", "", name)];
        arm.style.cssText = `width:${22 * Math.hypot(x, y)}px;rotate:${Math.atan2(-y, x)}rad`;
        label.style.translate = `${30 * x}px ${-30 * y}px`;
        return [arm, label];
      });
      this.part("axes").replaceChildren(...arms.flat());

      const scale = camera.scale(Math.max(...this.size));
      const mark = (look, position, width) => {
        const [x, y] = camera.project(position);
        const element = make("i", look);
        element.style.cssText = `width:${width * scale + 6}px;left:${x * scale}px;top:${-y * scale}px`;
        return element;
      };
      const cubes = this.picture.contents.find((item) => item.type === "cubes");
      const marks = (cubes?.positions ?? []).slice(0, MAX_OUTLINES).map((site) => mark("vacancy", site, cubes.width));
      const group = this.spheres.find(({ atoms }) => atoms.includes(this.picked));
      const image = group?.atoms[this.image] === this.picked ? this.image : group?.atoms.indexOf(this.picked);
      if (group) marks.push(mark("picked", group.positions[image], 2 * group.radius));
      const onScreen = (position) => {
        const [x, y] = camera.project(position);
        return `${(x * scale).toFixed(1)} ${(-y * scale).toFixed(1)}`;
      };
      if (this.picture.dislocations.length) marks.unshift(overlay(this.picture.dislocations, onScreen));
      this.part("marks").replaceChildren(...marks);
    }
  }

  const viewers = {};
  const viewer = (name) => (viewers[name] ??= new Viewer(name));
  let pressed = [0, 0];

  document.addEventListener("pointerdown", (event) => (pressed = [event.clientX, event.clientY]), true);
  document.addEventListener("click", ({ target, clientX, clientY }) => {
    const name = target.closest("[data-viewer]")?.dataset.viewer;
    if (!name) return;
    const still = Math.hypot(clientX - pressed[0], clientY - pressed[1]) <= DRAG;
    if (target.dataset.view) viewer(name).press(target.dataset.view);
    else if (target.tagName === "CANVAS" && still) viewer(name).pick(clientX, clientY);
  });

  window.cloudComp.viewer = viewer;
})();
