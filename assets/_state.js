// The tab's one state: the controls that app/state.py lists, and a part for each script with its jobs and tokens.
// It is saved as a whole, so what comes back after a reload agrees. Scripts start on the event "restored".
// The underscore has Dash load this file first, so the others can take its helpers as they load.
(() => {
  const NAME = "cloud-comp";
  const set = (id, values) => window.dash_clientside.set_props(id, values);
  const get = (id, property = "value") => window.dash_component_api.getLayout(id)?.props[property];
  let [state, controls] = [null, null];

  // A browser may forbid storage, and then a reload simply starts afresh.
  function restore(kept) {
    if (state) return;
    try {
      state = JSON.parse(sessionStorage.getItem(NAME));
    } catch {}
    [state, controls] = [state ?? {}, Object.entries(kept)];
    for (const [id, property] of controls) {
      const value = state.controls?.[id];
      if (value !== undefined && JSON.stringify(value) !== JSON.stringify(get(id, property))) set(id, { [property]: value });
    }
    document.dispatchEvent(new Event("restored"));
  }

  function save() {
    if (!state) return;
    state.controls = Object.fromEntries(controls.map(([id, property]) => [id, get(id, property)]));
    try {
      sessionStorage.setItem(NAME, JSON.stringify(state));
    } catch {}
  }

  // A script's own part of the state, which it changes in place. It holds only JSON.
  const kept = (name, initial = {}) => (state[name] = { ...initial, ...state[name] });

  // An element with these properties and children. Text stays text.
  function make(tag, values = {}, ...children) {
    const element = Object.assign(document.createElement(tag), values);
    element.append(...children);
    return element;
  }

  for (const type of ["pagehide", "visibilitychange"]) window.addEventListener(type, save);
  window.cloudComp = { ...window.cloudComp, set, get, make, restore, save, kept };
})();
