// The scene's orthographic camera, which turns about the vertical axis like a turntable.
(() => {
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

  class Camera {
    // The scene draws once with its own camera before it takes ours. This magnified, that drawing is nearly empty.
    static DEFAULT_ZOOM = 100;

    // `state` is the scene's own: {position, quaternion, zoom}. `reach` is half the side of the picture's frame.
    constructor(state, reach) {
      const { x, y, z, w } = state.quaternion;
      const p = state.position;
      this.state = { position: { x: p.x, y: p.y, z: p.z }, quaternion: { x, y, z, w }, zoom: state.zoom };
      this.position = [p.x, p.y, p.z];
      this.right = [1 - 2 * (y * y + z * z), 2 * (x * y + z * w), 2 * (x * z - y * w)];
      this.up = [2 * (x * y - z * w), 1 - 2 * (x * x + z * z), 2 * (y * z + x * w)];
      this.back = [2 * (x * z + y * w), 2 * (y * z - x * w), 1 - 2 * (x * x + y * y)];
      this.reach = reach;
    }

    // The scene stands its camera one frame diagonal away, and shows four diagonals across at zoom 1.
    static distance(reach) {
      return 2 * Math.sqrt(3) * reach;
    }

    static looking(azimuth, elevation, reach, target = [0, 0, 0]) {
      const [sa, ca] = [Math.sin(azimuth / 2), Math.cos(azimuth / 2)];
      const [se, ce] = [Math.sin(-elevation / 2), Math.cos(-elevation / 2)];
      const quaternion = { x: ca * se, y: sa * ce, z: -sa * se, w: ca * ce };
      const { back } = new Camera({ position: {}, quaternion }, reach);
      const [x, y, z] = target.map((value, axis) => value + back[axis] * Camera.distance(reach));
      return new Camera({ position: { x, y, z }, quaternion, zoom: 1 }, reach);
    }

    // From the tip of a unit vector. Just short of the pole, where a turntable has no "up".
    along([x, y, z]) {
      const pole = Math.PI / 2 - 1e-4;
      const azimuth = Math.hypot(x, z) < 1e-3 ? 0 : Math.atan2(x, z);
      const elevation = Math.max(-pole, Math.min(pole, Math.asin(Math.max(-1, Math.min(1, y)))));
      const target = this.position.map((value, axis) => value - this.back[axis] * Camera.distance(this.reach));
      return Camera.looking(azimuth, elevation, this.reach, target);
    }

    // The same view of a picture with another frame.
    reaching(reach) {
      const further = Camera.distance(reach) - Camera.distance(this.reach);
      const [x, y, z] = this.position.map((value, axis) => value + this.back[axis] * further);
      return new Camera({ ...this.state, position: { x, y, z }, zoom: (this.state.zoom * reach) / this.reach }, reach);
    }

    // Pixels an Å, on a square canvas of this side.
    scale(side) {
      return (side * this.state.zoom * Camera.DEFAULT_ZOOM) / (4 * Camera.distance(this.reach));
    }

    // [right, up, towards the viewer], in Å from the middle of the view.
    project(point) {
      const offset = point.map((value, axis) => value - this.position[axis]);
      return [dot(offset, this.right), dot(offset, this.up), dot(offset, this.back)];
    }

    direction(vector) {
      return [dot(vector, this.right), dot(vector, this.up), dot(vector, this.back)];
    }

    // The zoom at which all `points` fit in a window cut from the middle of the canvas.
    zoomToFit(points, width, height) {
      let [across, tall] = [1, 1];
      for (const point of points) {
        const [x, y] = this.project(point);
        [across, tall] = [Math.max(across, Math.abs(x)), Math.max(tall, Math.abs(y))];
      }
      const wanted = 0.46 * Math.min(width / (across + 1.5), height / (tall + 1.5));
      return (this.state.zoom * wanted) / this.scale(Math.max(width, height));
    }
  }

  window.cloudComp = { ...window.cloudComp, Camera };
})();
