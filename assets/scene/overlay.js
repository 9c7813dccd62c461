// What lies over either renderer, and so shows through the atoms: dislocations, defects, picked atoms, axes and legend.
(() => {
  const [INK, MUTED] = ["#1C2533", "#5F6B7C"];
  const MARK = 1.1; // Å across a vacancy's square; a ring is twice as wide

  const make = (tag, className, ...children) => window.cloudComp.make(tag, { className }, ...children);

  function stroke(context, path, colour, width) {
    for (const [strokeStyle, lineWidth] of [["#fff", width + 2.5], [colour, width]]) {
      Object.assign(context, { strokeStyle, lineWidth, lineCap: "round", lineJoin: "round" }).stroke(path);
    }
  }

  function ring([x, y], radius) {
    const path = new Path2D();
    path.arc(x, y, radius, 0, 2 * Math.PI);
    return path;
  }

  function paintAxes(context, axes, camera) {
    const [left, top] = [46, camera.size[1] - 44];
    Object.assign(context, { font: "italic bold 12px sans-serif", textAlign: "center", textBaseline: "middle", fillStyle: MUTED });
    const arms = Object.entries(axes).map(([name, vector]) => [name, ...camera.direction(vector)]);
    stroke(context, new Path2D(arms.map(([, x, y]) => `M${left} ${top}l${22 * x} ${-22 * y}`).join("")), MUTED, 1.5);
    for (const [name, x, y] of arms) {
      const beyond = 22 + 8 / Math.hypot(x, y);
      if (Math.hypot(x, y) > 0.1) context.fillText(name, left + beyond * x, top - beyond * y);
    }
  }

  // Onto a canvas whose units are the viewer's pixels. `picked` are places in the model's positions.
  function paintOverlay(context, { model, radius, marks, families }, camera, picked) {
    const { scale } = camera;
    const at = (points, index) => camera.onScreen(window.cloudComp.pointAt(points, index));
    for (const { colour, steps } of families) {
      const path = new Path2D();
      for (let end = 0; 3 * end < steps.length; end++) path[end % 2 ? "lineTo" : "moveTo"](...at(steps, end));
      stroke(context, path, colour, Math.max(1.5, Math.min(3.5, 0.8 * scale)));
    }
    for (const { position, colour, shape } of marks) {
      const [[x, y], side] = [camera.onScreen(position), Math.max(MARK * scale, 4)];
      const path = shape === "ring" ? ring([x, y], side) : new Path2D(`M${x - side / 2} ${y - side / 2}h${side}v${side}h${-side}z`);
      if (shape !== "ring") Object.assign(context, { fillStyle: `${colour}80` }).fill(path);
      stroke(context, path, colour, 2);
    }
    const spots = picked.map((index) => at(model.positions, index));
    if (spots.length > 1) stroke(context, new Path2D(`M${spots.join("L")}`), INK, 1.5);
    spots.forEach((spot, place) => stroke(context, ring(spot, radius[picked[place]] * scale + 3), INK, 2));
    paintAxes(context, model.axes, camera);
  }

  // The distances between picked atoms as they are drawn, and the angle at the second of three.
  function measure({ positions, species, elements }, picked) {
    if (picked.length < 2) return picked.length ? "Click another atom for their distance" : "";
    const names = picked.map((index) => elements[species[index % species.length]].symbol);
    const [first, middle, last] = picked.map((index) => [...window.cloudComp.pointAt(positions, index)]);
    const arms = [first, last].filter(Boolean).map((end) => end.map((value, axis) => value - middle[axis]));
    const lengths = arms.map((arm) => Math.hypot(...arm));
    const parts = lengths.map((length, at) => `${names[at]}–${names[at + 1]} ${length.toFixed(3)} Å`);
    if (last) {
      const cosine = arms[0].reduce((sum, value, axis) => sum + value * arms[1][axis], 0) / (lengths[0] * lengths[1]);
      parts.push(`∠ ${names.join("–")} ${((Math.acos(Math.max(-1, Math.min(1, cosine))) * 180) / Math.PI).toFixed(1)}°`);
    }
    return parts.join(" · ");
  }

  function legend({ legend, bar }) {
    const entries = legend.map(({ label, colour, shape }) => {
      const swatch = make("span", `swatch ${shape ?? ""}`);
      Object.assign(swatch.style, colour ? { background: colour, color: colour } : { visibility: "hidden" });
      return make("span", "legend-entry", swatch, label);
    });
    if (!bar) return entries;
    const ramp = make("i", "");
    ramp.style.background = `linear-gradient(90deg, ${bar.colours})`;
    return [make("div", "colour-bar", make("b", "", bar.title), ramp, ...bar.ticks.map((tick) => make("span", "", tick))), ...entries];
  }

  // Paints the legend's `element` where it stands on the screen, for a saved picture.
  function paintLegend(context, element, { bar }) {
    const origin = element.parentElement.getBoundingClientRect();
    const boxOf = (part) => {
      const { x, y, width, height } = part.getBoundingClientRect();
      return [x - origin.x, y - origin.y, width, height];
    };
    const rounded = (box, radius) => {
      const path = new Path2D();
      path.roundRect(...box, radius);
      return path;
    };
    Object.assign(context, { fillStyle: "#ffffffd9", textAlign: "left", textBaseline: "middle" }).fill(rounded(boxOf(element), 8));
    for (const swatch of element.querySelectorAll(".swatch")) {
      const colour = swatch.style.color;
      const path = rounded(boxOf(swatch), swatch.matches(".square, .line") ? 1 : 6);
      if (swatch.matches(".ring")) stroke(context, path, colour, 2);
      else if (colour) Object.assign(context, { fillStyle: colour }).fill(path);
    }
    if (bar) {
      const box = boxOf(element.querySelector(".colour-bar > i"));
      const ramp = context.createLinearGradient(box[0], 0, box[0] + box[2], 0);
      bar.colours.forEach((colour, at) => ramp.addColorStop(at / (bar.colours.length - 1), colour));
      Object.assign(context, { fillStyle: ramp }).fill(rounded(box, 3));
    }
    const texts = document.createTreeWalker(element, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      const [range, { fontWeight, fontSize, fontFamily }] = [document.createRange(), getComputedStyle(texts.currentNode.parentElement)];
      range.selectNode(texts.currentNode);
      const [x, y, , height] = boxOf(range);
      Object.assign(context, { font: `${fontWeight} ${fontSize} ${fontFamily}`, fillStyle: INK }).fillText(texts.currentNode.data, x, y + height / 2);
    }
  }

  window.cloudComp = { ...window.cloudComp, paintOverlay, paintLegend, measure, legend };
})();
