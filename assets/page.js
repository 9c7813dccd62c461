// Clicks and drops anywhere on the page. Elements say what they do in data-* attributes.
(() => {
  const set = (id, values) => window.dash_clientside.set_props(id, values);
  const selection = () => window.dash_component_api.getLayout("selection").props.data ?? [];

  const actions = {
    "choose-file": () => document.querySelector("#upload input").click(),
    "dismiss-dialog": () => set("dialog", { children: null }),
    "dismiss-notice": () => set("notice", { children: null }),
    clear: () => set("selection", { data: [] }),
    unpick: () => window.cloudComp.viewer("main").choose(null),
  };

  function toggle(chip) {
    const chips = selection();
    set("selection", { data: chips.includes(chip) ? chips.filter((other) => other !== chip) : [...chips, chip] });
  }

  function foldPopovers(except) {
    document.querySelectorAll(".popover[open]").forEach((popover) => (popover.open = popover === except));
  }

  document.addEventListener("click", ({ target }) => {
    const finishes = target.closest(".menu a[href], .menu button, #run-again");
    foldPopovers(finishes ? null : target.closest(".popover"));
    // The whole of a material's card stands for its heading, except for the folded details and a drag over text.
    const card = target.closest(".more") || String(getSelection()) ? null : target.closest(".card.material");
    const element = target.closest("[data-chip], [data-example], [data-action]") ?? card?.querySelector("[data-chip]");
    const { chip, example, action } = element?.dataset ?? {};
    if (chip) toggle(chip);
    if (example) set("request", { data: { example, at: Date.now() } });
    if (action) actions[action]();
  });

  document.addEventListener("keydown", ({ key, target }) => {
    if (key === "Enter" && target.closest("[data-result=yes] .parameter")) document.getElementById("run-again").click();
    if (key !== "Escape") return;
    if (document.querySelector(".popover[open]")) foldPopovers(null);
    else if (document.querySelector(".dialog")) actions["dismiss-dialog"]();
    else if (document.querySelector("#atom-card > *")) actions.unpick();
    else if (selection().length) actions.clear();
  });

  // The whole analysis page takes a dropped file.
  const takesDrop = (event) =>
    event.dataTransfer?.types.includes("Files") && document.getElementById("shell")?.dataset.page === "analyse";
  const showDrop = (on) => document.body.classList.toggle("dropping", on);

  document.addEventListener("dragover", (event) => {
    if (!takesDrop(event)) return;
    event.preventDefault();
    showDrop(true);
    foldPopovers(null);
  });
  document.addEventListener("dragleave", (event) => event.relatedTarget || showDrop(false));
  document.addEventListener("drop", (event) => {
    showDrop(false);
    if (!takesDrop(event) || event.target.closest("#upload")) return;
    event.preventDefault();
    const [file] = event.dataTransfer.files;
    const reader = new FileReader();
    reader.onload = () => set("upload", { contents: reader.result, filename: file.name });
    reader.readAsDataURL(file);
  });

  // A file that is too large is stopped on its way to any upload field, before the browser reads it.
  function refuseLarge(event) {
    const file = (event.dataTransfer ?? event.target).files?.[0];
    const { limit, refusal } = document.getElementById("shell")?.dataset ?? {};
    if (!(file?.size > Number(limit))) return;
    event.preventDefault();
    event.stopPropagation();
    showDrop(false);
    set("outcome", { data: { error: refusal, name: file.name, at: Date.now() } });
    if (event.type === "change") event.target.value = "";
  }
  for (const type of ["change", "drop"]) window.addEventListener(type, refuseLarge, true);

  // Dash tells only the console when the server has gone away.
  const send = window.fetch;
  window.fetch = async (...request) => {
    try {
      const response = await send(...request);
      document.body.classList.remove("disconnected");
      return response;
    } catch (error) {
      document.body.classList.add("disconnected");
      throw error;
    }
  };

  function pressChips(chips) {
    const press = () => {
      for (const element of document.querySelectorAll("[data-chip]")) {
        element.setAttribute("aria-pressed", selection().includes(element.dataset.chip));
      }
    };
    press();
    requestAnimationFrame(press); // another frame of a trajectory brings new chips with the same selection
    return chips.length ? "selecting" : "";
  }

  // A download of selected atoms has no address, and so looks disabled, until there are some.
  function links(whole, selected, result, chips, count) {
    const query = new URLSearchParams((chips ?? []).map((chip) => ["chip", chip]));
    const link = (kind) => `_download/${result}/${kind}`;
    return [...whole.map(link), ...selected.map((kind) => (parseInt(count) ? `${link(kind)}?${query}` : null))];
  }

  // A browser may forbid storage, and then a reload simply starts afresh.
  function keep(name, value) {
    try {
      sessionStorage.setItem(name, JSON.stringify(value));
    } catch {}
  }

  function remember(outcome) {
    if (outcome.result || outcome.story) keep("outcome", outcome);
    window.cloudComp.timeline.answered(outcome); // Dash allows only one callback without outputs for an input
  }

  function recall(name) {
    try {
      return JSON.parse(sessionStorage.getItem(name)) ?? window.dash_clientside.no_update;
    } catch {
      return window.dash_clientside.no_update;
    }
  }

  window.cloudComp = { ...window.cloudComp, pressChips, links, keep, remember, recall };
})();
