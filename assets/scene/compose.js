// From the model that app/scene/model.py sends, and the user's choices, to the drawing that either renderer takes.
// Selection, colours and the cut are decided here and nowhere else.
(() => {
  const FADED = 255; // the shade of unselected atoms
  const FADED_COLOUR = "#C9CFD8";
  const FADED_RADIUS = 0.24; // Å

  const pointAt = (points, index) => points.subarray(3 * index, 3 * index + 3);

  // One bit an atom: any chosen chip of every category that has one. Null if no chip is chosen.
  // A chip that this frame of a trajectory lacks has no atoms.
  function select(model, chosen) {
    const categories = new Map();
    for (const key of chosen) {
      const [name, mask] = [key.split(":")[0], Object.hasOwn(model.chips, key) ? model.chips[key] : new Uint8Array((model.species.length + 7) >> 3)];
      categories.set(name, categories.get(name)?.map((bits, at) => bits | mask[at]) ?? mask);
    }
    const masks = [...categories.values()];
    return masks.length ? masks.reduce((all, mask) => all.map((bits, at) => bits & mask[at])) : null;
  }

  // Whether a point of an array lies between the planes of the cut. An end of the slider cuts nothing.
  function cutter(model, { axis, kept: [from, to] }) {
    const { normal: [x, y, z], low, span } = model.cuts[axis];
    const least = from > 0 ? low + (span * from) / 100 : -Infinity;
    const most = to < 100 ? low + (span * to) / 100 : Infinity;
    return (points, index) => {
      const along = points[3 * index] * x + points[3 * index + 1] * y + points[3 * index + 2] * z;
      return along >= least && along <= most;
    };
  }

  // Of shapes with `corners` points each, those that lie wholly inside the cut: their part of each array.
  function inside(within, corners, points, ...others) {
    const starts = [];
    for (let start = 0; 3 * start < points.length; start += corners) {
      let corner = 0;
      while (corner < corners && within(points, start + corner)) corner++;
      if (corner === corners) starts.push(3 * start);
    }
    return [points, ...others].map((values) => {
      const kept = new Float32Array(3 * corners * starts.length);
      starts.forEach((start, place) => kept.set(values.subarray(start, start + 3 * corners), 3 * corners * place));
      return kept;
    });
  }

  function sticks(positions, pairs, isBright) {
    const ends = [];
    for (let at = 0; at < pairs.length; at += 2) {
      if (isBright(pairs[at]) && isBright(pairs[at + 1])) ends.push(pairs[at], pairs[at + 1]);
    }
    return new Float32Array(3 * ends.length).map((_, at) => positions[3 * ends[(at / 3) | 0] + (at % 3)]);
  }

  function legendOf(model, colouring, colours) {
    const entries = colouring.legend.map(({ label, shade }) => ({ label, colour: colours[shade] }));
    const marks = new Map(model.marks.map(({ label, colour, shape }) => [label, { label, colour, shape }]));
    return [...entries, ...marks.values(), ...model.families.map(({ label, colour }) => ({ label, colour, shape: "line" }))];
  }

  // `parts` holds those of bonds, polyhedra and surfaces that are switched on.
  // In the drawing, `radius` and `shade` have an entry for each of the model's positions; a radius of 0 hides it.
  function compose(model, parts, view) {
    const { positions, species } = model;
    const [count, nAtoms] = [positions.length / 3, species.length];
    const colouring = model.colourings[view.colouring];
    const colours = [...(colouring.schemes?.[view.scheme] ?? colouring.colours)];
    const [mask, within] = [select(model, view.chips), cutter(model, view.cut)];
    const ball = parts.polyhedra?.centres.length ? 0.3 : parts.bonds?.pairs.length || count > nAtoms ? model.ball : 1;
    const radii = model.elements.map((element) => ball * element.radius);
    const fadedRadius = view.switches.includes("hide") ? 0 : FADED_RADIUS * (ball < 1 ? 0.7 : 1);

    const [radius, shade] = [new Float32Array(count), new Uint8Array(count)];
    let selected = 0;
    for (let index = 0; index < count; index++) {
      const atom = index % nAtoms; // a periodic image looks like its atom, and stands for it
      const bright = !mask || (mask[atom >> 3] >> (atom & 7)) & 1;
      if (mask && bright && index < nAtoms) selected++;
      shade[index] = bright ? colouring.shade[atom] : FADED;
      if (within(positions, index)) radius[index] = bright ? radii[species[atom]] : fadedRadius;
    }
    const isBright = (index) => radius[index] > 0 && shade[index] !== FADED;

    const lines = [];
    if (parts.bonds) lines.push({ ends: sticks(positions, parts.bonds.pairs, isBright), colour: "#AEB6C2", radius: 0.13 });
    // Among periodic images, a hairline would be lost.
    const edges = count > nAtoms ? { colour: "#1C2533", radius: 0.04 } : { colour: "#7C8798", radius: 0 };
    if (view.switches.includes("cell")) lines.push({ ends: model.edges, ...edges });

    const { centres = [], starts, corners } = parts.polyhedra ?? {};
    const polyhedra = [...centres].flatMap((centre, at) =>
      isBright(centre) ? { colour: colours[shade[centre]], corners: corners.subarray(3 * starts[at], 3 * starts[at + 1]) } : [],
    );
    const surfaces = (parts.surfaces?.meshes ?? []).map((mesh) => {
      const [corners, normals] = inside(within, 3, mesh.corners, mesh.normals);
      return { colour: mesh.colour, corners, normals, opacity: 0.22 };
    });
    const bar = colouring.bar && { ...colouring.bar, colours: colouring.colours };
    return {
      model,
      selected,
      radius,
      shade,
      colours: Object.assign(colours, { [FADED]: FADED_COLOUR }),
      lines: lines.filter(({ ends }) => ends.length),
      polyhedra,
      surfaces: surfaces.filter(({ corners }) => corners.length),
      marks: model.marks.filter(({ position }) => within(position, 0)),
      families: model.families.map(({ colour, steps }) => ({ colour, steps: inside(within, 2, steps)[0] })),
      legend: legendOf(model, colouring, colours),
      bar,
    };
  }

  // The frontmost position under a pixel, or null. Selected atoms come before the grey ones that they show through.
  function pick({ model: { positions }, radius, shade }, camera, left, top) {
    const [[x, y, z], [bx, by, bz]] = [camera.under(left, top), camera.back];
    const least = 2 / camera.scale; // so that a speck can be hit
    let best = null;
    let front = -Infinity;
    for (let index = 0; index < radius.length; index++) {
      if (!radius[index]) continue;
      const dx = positions[3 * index] - x;
      const dy = positions[3 * index + 1] - y;
      const dz = positions[3 * index + 2] - z;
      const depth = dx * bx + dy * by + dz * bz;
      const chord = Math.max(radius[index], least) ** 2 - (dx * dx + dy * dy + dz * dz - depth * depth);
      if (chord < 0) continue;
      const rank = depth + Math.sqrt(chord) - (shade[index] === FADED ? 1e7 : 0);
      if (rank > front) [best, front] = [index, rank];
    }
    return best;
  }

  window.cloudComp = { ...window.cloudComp, FADED, compose, pick, pointAt };
})();
