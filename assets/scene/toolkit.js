// The renderer of small structures: Crystal Toolkit's scene, which makes a mesh of every sphere and stick.
(() => {
  const TRIANGLES = { software: 2e5, hardware: 3e6 }; // in a picture that still turns smoothly
  const MAX_STICKS = 4000; // more are drawn as lines
  const OWN_ZOOM = 100; // the scene draws once with its own camera before it takes ours; this magnified, that is quick

  const { set } = window.cloudComp;
  const triples = (values) => Array.from({ length: values.length / 3 }, (_, at) => [...values.subarray(3 * at, 3 * at + 3)]);

  // Spheres are as round as their number allows; one of n segments has about 2 n² triangles.
  function settings(atoms) {
    const software = window.cloudComp.drawsInSoftware();
    const triangles = software ? TRIANGLES.software : TRIANGLES.hardware;
    const segments = Math.max(6, Math.min(24, Math.floor(Math.sqrt(triangles / atoms / 2))));
    return {
      sphereSegments: segments,
      cylinderSegments: Math.max(5, segments >> 1),
      antialias: atoms <= 1000 || !software,
      controls: "orbit",
      defaultZoom: OWN_ZOOM,
      secondaryObjectView: false,
      material: { type: "MeshStandardMaterial", parameters: { roughness: 0.36, metalness: 0 } },
      lights: [
        { type: "HemisphereLight", args: ["#ffffff", "#50545c", 0.72] },
        { type: "DirectionalLight", args: ["#ffffff", 0.42], position: [-2, 5, 10] },
        { type: "DirectionalLight", args: ["#ffffff", 0.3], position: [4, 1, -10] },
      ],
    };
  }

  function spheres({ model, radius, shade, colours }) {
    const groups = new Map();
    triples(model.positions).forEach((position, index) => {
      const key = `${shade[index]} ${radius[index]}`;
      if (!groups.has(key)) groups.set(key, { type: "spheres", color: colours[shade[index]], radius: radius[index], positions: [] });
      groups.get(key).positions.push(position);
    });
    return [...groups.values()].filter((group) => group.radius);
  }

  function line({ ends, colour, radius }) {
    const positions = triples(ends);
    if (!radius || positions.length > 2 * MAX_STICKS) return { type: "lines", color: colour, positions };
    const positionPairs = positions.flatMap((end, at) => (at % 2 ? [] : [[end, positions[at + 1]]]));
    return { type: "cylinders", color: colour, radius, positionPairs };
  }

  // Given normals, the scene draws only the side that faces the camera, so each triangle comes in both windings.
  function surface({ colour, opacity, corners, normals }) {
    const both = (front, back) => [...front, ...triples(back).reverse().flat()];
    return { type: "surface", color: colour, opacity, positions: both(corners, corners), normals: both(normals, normals.map((value) => -value)) };
  }

  const polyhedron = ({ colour, corners }) => ({ type: "convex", color: colour, opacity: 0.5, positions: triples(corners) });

  function sceneData(drawing) {
    // The scene sizes its camera to the contents. An unseen frame keeps that the same for every picture.
    const ends = [-1, 1].map((sign) => Array(3).fill(sign * drawing.model.reach));
    const frame = { name: "frame", visible: false, contents: [{ type: "lines", positions: ends }] };
    const shapes = [...drawing.lines.map(line), ...drawing.polyhedra.map(polyhedron), ...drawing.surfaces.map(surface)];
    return { name: "root", origin: [0, 0, 0], contents: [frame, ...spheres(drawing), ...shapes] };
  }

  // The scene stands one frame diagonal away, and at zoom 1 shows four diagonals across its square canvas.
  function cameraState({ azimuth, elevation, target, back, scale, size }, reach) {
    const distance = 2 * Math.sqrt(3) * reach;
    const [sa, ca, se, ce] = [Math.sin(azimuth / 2), Math.cos(azimuth / 2), Math.sin(-elevation / 2), Math.cos(elevation / 2)];
    const [x, y, z] = target.map((value, axis) => value + back[axis] * distance);
    const zoom = (4 * distance * scale) / (Math.max(...size) * OWN_ZOOM);
    return { position: { x, y, z }, quaternion: { x: ca * se, y: sa * ce, z: -sa * se, w: ca * ce }, zoom };
  }

  class Toolkit {
    constructor(name) {
      Object.assign(this, { mountId: `${name}-mount`, sceneId: `${name}-scene`, mounts: 0 });
    }

    get state() {
      return cameraState(this.camera, this.drawing.model.reach);
    }

    draw(drawing, camera) {
      const fresh = drawing.model.key !== this.drawing?.model.key;
      Object.assign(this, { drawing, camera });
      if (fresh) this.remount();
      else if (!this.leaving) set(this.sceneId, { data: sceneData(drawing), customCameraState: this.state });
    }

    move(camera) {
      this.camera = camera;
      if (!this.leaving) set(this.sceneId, { customCameraState: this.state });
    }

    clear() {
      this.drawing = null;
      this.remount();
    }

    // Settings are read once, so a new structure gets a new scene.
    async remount() {
      if (this.leaving) return;
      const old = document.getElementById(this.mountId).firstElementChild;
      if (old) {
        // A scene that changes size by being removed throws an error, so it first shrinks to nothing.
        this.leaving = old.hidden = true;
        for (let frame = 0; frame < 2; frame++) await new Promise(requestAnimationFrame);
        this.leaving = false;
      }
      set(this.mountId, { children: this.drawing && this.newScene() });
    }

    newScene() {
      const props = {
        id: this.sceneId,
        data: sceneData(this.drawing),
        settings: settings(this.drawing.radius.length),
        customCameraState: this.state,
        sceneSize: "100%",
        showControls: false,
        axisView: "HIDDEN",
      };
      const scene = { namespace: "dash_mp_components", type: "CrystalToolkitScene", props };
      return { namespace: "dash_html_components", type: "Div", props: { id: `${this.mountId}-${++this.mounts}`, children: scene } };
    }

    // Onto a canvas whose units are the viewer's pixels. The scene answers through `imageReady`.
    async paint(context) {
      await new Promise((resolve) => {
        this.imageReady = resolve;
        set(this.sceneId, { imageRequest: { filetype: "png" } });
      });
      const image = Object.assign(new Image(), { src: window.dash_component_api.getLayout(this.sceneId).props.imageData });
      await image.decode();
      const [width, height] = this.camera.size;
      const side = Math.max(width, height);
      context.drawImage(image, (width - side) / 2, (height - side) / 2, side, side);
    }
  }

  window.cloudComp = { ...window.cloudComp, Toolkit };
})();
