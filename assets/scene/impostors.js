// The renderer of large structures: each atom is one point, shaded as a ball. It draws only when something has changed.
(() => {
  const MARGIN = 256; // pixels around the canvas; WebGL drops a point as soon as its middle leaves the viewport
  const VEIL = 0.3; // the opacity of all the unselected atoms together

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

  // `#rrggbb` as one number whose bytes are red, green and blue.
  const packed = (code) => parseInt(code.slice(5, 7) + code.slice(3, 5) + code.slice(1, 3), 16);
  const minus = (a, b) => a.map((value, axis) => value - b[axis]);
  const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];

  // A batch is what one call draws: `points` of `width` numbers, each with a paint, and with a normal if it is lit.
  function balls({ model, radius, shade, colours }, isDrawn, plugs = []) {
    const table = colours.map(packed);
    const [points, paints] = [new Float32Array(4 * (radius.length + plugs.length)), new Uint32Array(radius.length + plugs.length)];
    let count = 0;
    for (let index = 0; index < radius.length; index++) {
      if (!radius[index] || !isDrawn(index)) continue;
      for (let axis = 0; axis < 3; axis++) points[4 * count + axis] = model.positions[3 * index + axis];
      points[4 * count + 3] = radius[index];
      paints[count++] = table[shade[index]];
    }
    for (const plug of plugs) {
      points.set([...plug.position, plug.radius], 4 * count);
      paints[count++] = table[shade[plug.like]];
    }
    return { program: "balls", mode: "POINTS", width: 4, points: points.subarray(0, 4 * count), paints: paints.subarray(0, count) };
  }

  function shape(mode, colour, points, normals, opacity) {
    return { program: "shapes", mode, width: 3, points, normals, opacity, paints: new Uint32Array(points.length / 3).fill(packed(colour)) };
  }

  // The faces of a polyhedron are the triangles of its corners that have all the others on one side.
  function hulls(polyhedra) {
    const [points, normals, paints] = [[], [], []];
    for (const { colour, corners } of polyhedra) {
      const all = Array.from({ length: corners.length / 3 }, (_, at) => [...window.cloudComp.pointAt(corners, at)]);
      all.forEach((p, i) => all.slice(0, i).forEach((q, j) => all.slice(0, j).forEach((r) => {
        const normal = cross(minus(q, p), minus(r, p));
        const sides = all.map((other) => minus(other, p).reduce((sum, value, axis) => sum + value * normal[axis], 0));
        if (Math.min(...sides) < -0.01 && Math.max(...sides) > 0.01) return;
        points.push(...p, ...q, ...r);
        normals.push(...normal, ...normal, ...normal);
        paints.push(...Array(3).fill(packed(colour)));
      })));
    }
    return { ...shape("TRIANGLES", "#000000", new Float32Array(points), new Float32Array(normals)), paints: new Uint32Array(paints) };
  }

  // Opaque batches first. Unselected atoms are a veil, of which the outermost show the body's form best.
  function batchesOf(drawing) {
    const { bury, FADED } = window.cloudComp;
    const { model, radius, shade } = drawing;
    const isBright = (index) => shade[index] !== FADED;
    const solid = drawsInSoftware() ? bury(model, (index) => (isBright(index) ? radius[index] : 0)) : null;
    const batches = [
      balls(drawing, (index) => isBright(index) && !solid?.isBuried(index), solid?.plugs),
      hulls(drawing.polyhedra),
      ...drawing.lines.map(({ ends, colour }) => shape("LINES", colour, ends)),
    ];
    if (shade.includes(FADED)) {
      const body = bury(model, (index) => radius[index] && model.elements[model.species[index % model.species.length]].radius);
      batches.push({ ...balls(drawing, (index) => !isBright(index) && !body.isBuried(index)), isVeil: true });
    }
    batches.push(...drawing.surfaces.map(({ colour, corners, normals, opacity }) => shape("TRIANGLES", colour, corners, normals, opacity)));
    return batches.filter(({ paints }) => paints.length);
  }

  function link(gl, sources) {
    const program = gl.createProgram();
    [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].forEach((kind, at) => {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, sources[at]);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    });
    gl.linkProgram(program);
    return program;
  }

  class Impostors {
    constructor(canvas) {
      this.canvas = canvas;
      canvas.addEventListener("webglcontextlost", (event) => event.preventDefault()); // asks for it back
      canvas.addEventListener("webglcontextrestored", () => {
        this.gl = null;
        if (this.drawing) this.draw(this.drawing, this.camera);
      });
    }

    start() {
      const gl = this.canvas.getContext("webgl2", { antialias: false, depth: false });
      if (!gl) throw new Error("This browser has no WebGL 2, which the picture of a large structure needs.");
      const programs = Object.entries(window.cloudComp.shaders).map(([name, sources]) => [name, link(gl, sources)]);
      Object.assign(this, { gl, programs: Object.fromEntries(programs), frame: gl.createFramebuffer(), textures: [], batches: [] });
      gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    }

    draw(drawing, camera) {
      if (!this.gl) this.start();
      this.clear();
      this.drawing = drawing;
      this.batches = batchesOf(drawing).map((batch) => this.upload(batch));
      this.move(camera);
    }

    clear() {
      for (const { array, buffers } of this.batches?.splice(0) ?? []) {
        this.gl.deleteVertexArray(array);
        buffers.forEach((buffer) => this.gl.deleteBuffer(buffer));
      }
      this.drawing = null;
    }

    upload({ points, width, paints, normals, ...batch }) {
      const { gl } = this;
      const array = gl.createVertexArray();
      gl.bindVertexArray(array);
      const attributes = [[points, width, gl.FLOAT], [paints, 4, gl.UNSIGNED_BYTE], [normals, 3, gl.FLOAT]];
      const buffers = attributes.filter(([values]) => values).map(([values, size, type], location) => {
        const buffer = gl.createBuffer();
        gl.bindBuffer(gl.ARRAY_BUFFER, buffer);
        gl.bufferData(gl.ARRAY_BUFFER, values, gl.STATIC_DRAW);
        gl.enableVertexAttribArray(location);
        gl.vertexAttribPointer(location, size, type, true, 0, 0);
        return buffer;
      });
      return { ...batch, array, buffers, count: paints.length, radius: points[3] };
    }

    // The picture is drawn into two textures, its colours and its depths.
    resize(width, height) {
      const { gl, canvas } = this;
      if (this.textures.length && canvas.width === width && canvas.height === height) return;
      Object.assign(canvas, { width, height });
      this.textures.forEach((texture) => gl.deleteTexture(texture));
      this.textures = [[gl.RGBA8, gl.COLOR_ATTACHMENT0], [gl.DEPTH_COMPONENT32F, gl.DEPTH_ATTACHMENT]].map(([format, place], unit) => {
        const texture = gl.createTexture();
        gl.activeTexture(gl.TEXTURE0 + unit);
        gl.bindTexture(gl.TEXTURE_2D, texture);
        gl.texStorage2D(gl.TEXTURE_2D, 1, format, width, height);
        for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER]) gl.texParameteri(gl.TEXTURE_2D, filter, gl.NEAREST);
        for (const wrap of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T]) gl.texParameteri(gl.TEXTURE_2D, wrap, gl.CLAMP_TO_EDGE);
        gl.framebufferTexture2D(gl.FRAMEBUFFER, place, gl.TEXTURE_2D, texture, 0);
        return texture;
      });
    }

    // `fineness` is the canvas's pixels along one of the page's; two smooth the edges.
    move(camera, fineness = drawsInSoftware() ? 1 : 2) {
      this.camera = camera;
      const { gl } = this;
      const { reach } = this.drawing.model;
      const [width, height] = camera.size.map((side) => side * fineness);
      const scale = camera.scale * fineness;
      const use = (name, opacity) => {
        const program = this.programs[name];
        const at = (uniform) => gl.getUniformLocation(program, uniform);
        gl.useProgram(program);
        gl.uniformMatrix3fv(at("turn"), true, [...camera.right, ...camera.up, ...camera.back]);
        gl.uniform3fv(at("target"), camera.target);
        gl.uniform3f(at("toClip"), scale / (width / 2 + MARGIN), scale / (height / 2 + MARGIN), -0.5 / (reach + Math.hypot(...camera.target)));
        gl.uniform1i(at("depths"), 1);
        for (const [uniform, value] of Object.entries({ scale, reach, opacity })) gl.uniform1f(at(uniform), value);
      };
      const outline = Math.PI * camera.extent[0] * camera.extent[1] * scale ** 2;
      const veiling = ({ count, radius }) => Math.min(0.9, (VEIL * outline) / (count * Math.max(Math.PI * (radius * scale) ** 2, 0.8)));

      gl.bindFramebuffer(gl.FRAMEBUFFER, this.frame);
      this.resize(width, height);
      gl.viewport(-MARGIN, -MARGIN, width + 2 * MARGIN, height + 2 * MARGIN);
      gl.enable(gl.DEPTH_TEST);
      gl.depthMask(true);
      gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
      for (const batch of this.batches) {
        const opacity = batch.isVeil ? veiling(batch) : (batch.opacity ?? 1);
        use(batch.program, opacity);
        gl[opacity < 1 ? "enable" : "disable"](gl.BLEND);
        gl.depthMask(opacity === 1);
        gl.bindVertexArray(batch.array);
        gl.drawArrays(gl[batch.mode], 0, batch.count);
      }

      gl.bindFramebuffer(gl.FRAMEBUFFER, null);
      gl.bindVertexArray(null);
      gl.viewport(0, 0, width, height);
      gl.disable(gl.BLEND);
      use("shadows", 1);
      gl.drawArrays(gl.TRIANGLES, 0, 3);
    }

    // Onto a canvas whose units are the viewer's pixels. A WebGL canvas can be read only just after drawing.
    paint(context) {
      this.move(this.camera, 2);
      context.drawImage(this.canvas, 0, 0, ...this.camera.size);
    }
  }

  window.cloudComp = { ...window.cloudComp, Impostors, drawsInSoftware };
})();
