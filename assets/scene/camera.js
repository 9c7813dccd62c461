// The one camera of both renderers: orthographic, and turning about the vertical axis like a turntable.
(() => {
  const FILL = 0.46; // of the viewer's side, from its middle to the outermost atom
  const CELL_ROOM = 0.6; // the cell is kept in view unless that shrinks the atoms below this share
  const LARGEST = 120; // pixels an Å; WebGL draws points of only some hundred pixels
  const TURN = 0.008; // radians a pixel

  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
  const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

  class Camera {
    // It looks from the tip of a unit vector. `size` is the viewer's, in pixels.
    // `extent` is the half width and height, in Å, that fill the viewer at zoom 1.
    constructor(model, size, [x, y, z] = model.home) {
      Object.assign(this, { size, target: [0, 0, 0], zoom: 1 });
      this.aim(Math.hypot(x, z) < 1e-3 ? 0 : Math.atan2(x, z), Math.asin(clamp(y, -1, 1)));
      const atoms = this.extentOf(model.positions);
      const all = this.extentOf(model.edges).map((value, axis) => Math.max(value, atoms[axis]));
      this.extent = model.small_cell || this.fitting(all) > CELL_ROOM * this.fitting(atoms) ? all : atoms;
    }

    aim(azimuth, elevation) {
      Object.assign(this, { azimuth, elevation: clamp(elevation, -Math.PI / 2, Math.PI / 2) });
      const [sa, ca, se, ce] = [Math.sin(azimuth), Math.cos(azimuth), Math.sin(this.elevation), Math.cos(this.elevation)];
      this.right = [ca, 0, -sa];
      this.up = [-sa * se, ce, -ca * se];
      this.back = [sa * ce, se, ca * ce];
    }

    extentOf(points) {
      const [[rx, , rz], [ux, uy, uz]] = [this.right, this.up];
      let across = 1;
      let tall = 1;
      for (let at = 0; at < points.length; at += 3) {
        across = Math.max(across, Math.abs(points[at] * rx + points[at + 2] * rz));
        tall = Math.max(tall, Math.abs(points[at] * ux + points[at + 1] * uy + points[at + 2] * uz));
      }
      return [across + 1.5, tall + 1.5];
    }

    fitting([across, tall]) {
      return Math.min(LARGEST, FILL * Math.min(this.size[0] / across, this.size[1] / tall));
    }

    // Pixels an Å.
    get scale() {
      return this.zoom * this.fitting(this.extent);
    }

    turn(dx, dy) {
      this.aim(this.azimuth - TURN * dx, this.elevation + TURN * dy);
    }

    pan(dx, dy) {
      const { scale } = this;
      this.target = this.target.map((value, axis) => value + (dy * this.up[axis] - dx * this.right[axis]) / scale);
    }

    magnify(factor) {
      this.zoom = clamp(this.zoom * factor, 0.2, LARGEST / this.fitting(this.extent));
    }

    // [right, up, towards the viewer]
    direction(vector) {
      return [dot(vector, this.right), dot(vector, this.up), dot(vector, this.back)];
    }

    // Pixels from the viewer's top left corner.
    onScreen(point) {
      const [x, y] = this.direction(this.target.map((value, axis) => point[axis] - value));
      return [this.size[0] / 2 + x * this.scale, this.size[1] / 2 - y * this.scale];
    }

    // The point that lies under a pixel, at the depth of the target.
    under(left, top) {
      const [x, y] = [(left - this.size[0] / 2) / this.scale, (this.size[1] / 2 - top) / this.scale];
      return this.target.map((value, axis) => value + x * this.right[axis] + y * this.up[axis]);
    }
  }

  window.cloudComp = { ...window.cloudComp, Camera };
})();
