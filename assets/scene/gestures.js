// The pointer on a viewer: drag to turn, with the right button or Shift to pan, wheel or pinch to zoom, click to pick.
(() => {
  const DRAG = 4; // pixels; a press that moves further is no click
  const WHEEL = { pixel: 0.0015, line: 0.04 }; // change of zoom

  function watchGestures(surface, viewer) {
    const pointers = new Map();
    let travelled = 0;
    const listen = (type, listener) => surface.addEventListener(type, (event) => viewer.camera && listener(event), { passive: false });

    listen("pointerdown", ({ pointerId, clientX, clientY }) => {
      travelled = pointers.size ? Infinity : 0;
      pointers.set(pointerId, [clientX, clientY]);
      surface.setPointerCapture(pointerId);
    });
    listen("pointermove", ({ pointerId, clientX, clientY, buttons, shiftKey }) => {
      if (!pointers.has(pointerId)) return;
      const [x, y] = pointers.get(pointerId);
      const [dx, dy] = [clientX - x, clientY - y];
      const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
      pointers.set(pointerId, [clientX, clientY]);
      if ((travelled += Math.hypot(dx, dy)) <= DRAG) return;
      if (other) {
        viewer.camera.magnify(Math.hypot(clientX - other[0], clientY - other[1]) / (Math.hypot(x - other[0], y - other[1]) || 1));
        viewer.camera.pan(dx / 2, dy / 2);
      } else viewer.camera[buttons === 1 && !shiftKey ? "turn" : "pan"](dx, dy);
      viewer.moved();
    });
    for (const type of ["pointerup", "pointercancel"]) listen(type, ({ pointerId }) => pointers.delete(pointerId));
    listen("click", ({ offsetX, offsetY, shiftKey }) => travelled <= DRAG && viewer.pick(offsetX, offsetY, shiftKey));
    listen("contextmenu", (event) => event.preventDefault());
    listen("wheel", (event) => {
      event.preventDefault();
      viewer.camera.magnify(Math.exp(-event.deltaY * (event.deltaMode ? WHEEL.line : WHEEL.pixel)));
      viewer.moved();
    });
  }

  window.cloudComp = { ...window.cloudComp, watchGestures };
})();
