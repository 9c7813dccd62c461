// Clicks and drops anywhere on the page. Elements say what they do in data-* attributes.
(() => {
  const { set, get } = window.cloudComp;
  const selection = () => get("selection", "data") ?? [];
  const select = (chips) => set("selection", { data: chips });
  const isSelection = (chips) => chips.length === selection().length && chips.every((chip) => selection().includes(chip));

  const actions = {
    ...window.cloudComp.analysis.actions,
    "choose-file": () => document.querySelector("#upload input").click(),
    "save-page": () => window.cloudComp.savePage(),
    clear: () => select([]),
    unpick: () => window.cloudComp.viewer("main").choose([]),
  };

  function toggle(chip) {
    const chips = selection();
    select(chips.includes(chip) ? chips.filter((other) => other !== chip) : [...chips, chip]);
  }

  function foldPopovers(except) {
    document.querySelectorAll(".popover[open]").forEach((popover) => (popover.open = popover === except));
  }

  document.addEventListener("click", ({ target }) => {
    const finishes = target.closest(".menu a[href], .menu button, #run-again");
    foldPopovers(finishes ? null : target.closest(".popover"));
    // The whole of a card stands for its heading, except for the folded details and a drag over text.
    const card = target.closest(".more") || String(getSelection()) ? null : target.closest(".card:is(.material, .interface)");
    const element = target.closest("[data-chip], [data-chips], [data-example], [data-action]") ?? card?.querySelector("[data-chip], [data-chips]");
    const { chip, chips, example, action } = element?.dataset ?? {};
    if (chip) toggle(chip);
    if (chips) select(isSelection(JSON.parse(chips)) ? [] : JSON.parse(chips));
    if (example) window.cloudComp.analysis.openFiles([{ example, name: `${example}.xyz` }]);
    if (action) actions[action]();
  });

  document.addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (["Enter", " "].includes(key) && target.dataset.chips) {
      event.preventDefault();
      target.click();
    }
    if (key === "Enter" && target.closest(":is([data-result=yes], [data-unapplied=yes]) .parameter")) document.getElementById("run-again").click();
    if (key !== "Escape") return;
    if (document.querySelector(".popover[open]")) foldPopovers(null);
    else if (document.querySelector(".dialog")) actions["dismiss-dialog"]();
    else if (document.querySelector("#atom-card > *")) actions.unpick();
    else if (selection().length) actions.clear();
  });

  document.addEventListener("dragover", () => foldPopovers(null));

  // Gives the text of the count, which has no separators as programs read it.
  async function drawResult(token, chips, colouring, scheme, switches, axis, kept) {
    const view = { chips: chips ?? [], colouring, scheme, switches, cut: { axis, kept } };
    const drawing = token && (await window.cloudComp.viewer("main").show(token, view));
    if (!drawing) return window.dash_clientside.no_update;
    window.cloudComp.timeline.shown();
    return `${drawing.selected} atom${drawing.selected === 1 ? "" : "s"} selected`;
  }

  function pressChips(chips) {
    const press = () => {
      for (const element of document.querySelectorAll("[data-chip], [data-chips]")) {
        const { chip, chips } = element.dataset;
        element.setAttribute("aria-pressed", chip ? selection().includes(chip) : isSelection(JSON.parse(chips)));
      }
    };
    press();
    requestAnimationFrame(press); // another frame of a trajectory brings new chips with the same selection
    return chips?.length ? "selecting" : "";
  }

  // A download of selected atoms has no address, and so looks disabled, until there are some.
  function links(whole, selected, result, chips, count) {
    const query = new URLSearchParams((chips ?? []).map((chip) => ["chip", chip]));
    const link = (kind) => `_download/${result}/${kind}`;
    return [...whole.map(link), ...selected.map((kind) => (parseInt(count) ? `${link(kind)}?${query}` : null))];
  }

  window.cloudComp = { ...window.cloudComp, drawResult, pressChips, links };
})();
