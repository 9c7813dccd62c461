// The result as one HTML file that needs nothing else. It is copied node by node from the page, so text stays text.
(() => {
  const SHEETS = /\/assets\/(base|workspace|viewer|saved)\.css/;
  const POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

  // The picture of the tab that is open, and what goes with it.
  async function pictureOf(viewer) {
    const plot = document.querySelector("#figure-pane .js-plotly-plot");
    if (window.cloudComp.get("tab") !== "structure") {
      if (!plot?.data) return null;
      const src = await window.Plotly.toImage(plot, { format: "png", width: plot.clientWidth, height: plot.clientHeight, scale: 2 });
      return { src, alt: document.querySelector("#tab :checked + label").textContent, legend: [], caption: [] };
    }
    const pressed = [...document.querySelectorAll('.label-chip[aria-pressed="true"]')].map((chip) => chip.title);
    const caption = [pressed.length ? `Selected: ${pressed.join("; ")}.` : "", viewer.part("measure").textContent, viewer.part("note").textContent];
    return { src: await viewer.snapshot({ hasLegend: false }), alt: "The structure", legend: [viewer.part("legend").cloneNode(true)], caption };
  }

  async function savePage() {
    const viewer = window.cloudComp.viewer("main");
    const picture = viewer.drawing && (await pictureOf(viewer));
    if (!picture) return window.cloudComp.notify("The picture is still being drawn; save the page once it shows.", "", "info");
    const { src, alt, legend, caption } = picture;
    const saved = document.implementation.createHTMLDocument(document.getElementById("file-name").textContent);
    const make = (tag, values, ...children) => {
      const element = Object.assign(saved.createElement(tag), values);
      element.append(...children);
      return element;
    };
    const copy = (id) => document.getElementById(id).cloneNode(true);
    const rules = [...document.styleSheets].filter(({ href }) => SHEETS.test(href)).flatMap(({ cssRules }) => [...cssRules]);
    saved.head.prepend(make("meta", { httpEquiv: "Content-Type", content: "text/html; charset=utf-8" }));
    saved.head.append(
      make("meta", { httpEquiv: "Content-Security-Policy", content: POLICY }),
      make("meta", { name: "viewport", content: "width=device-width" }),
      make("style", {}, rules.map((rule) => rule.cssText).join("\n")),
    );

    const frame = document.getElementById("frame-picker").hidden ? "" : `, frame ${window.cloudComp.get("shown", "data").request.frame ?? 0}`;
    saved.body.className = "saved";
    saved.body.dataset.colouring = document.getElementById("workspace").dataset.colouring;
    saved.body.append(
      make("header", {}, make("p", { className: "source" }, saved.title + frame), copy("sentence"), copy("warnings")),
      make("figure", { className: "card" }, make("img", { src, alt }), ...legend, make("figcaption", { className: "muted" }, caption.join(" "))),
      copy("cards"),
    );
    for (const element of saved.querySelectorAll("[data-chip], [data-chips]")) {
      for (const name of ["data-chip", "data-chips", "role", "tabindex", "title", "aria-pressed"]) element.removeAttribute(name);
    }
    const address = URL.createObjectURL(new Blob(["<!DOCTYPE html>\n", saved.documentElement.outerHTML], { type: "text/html" }));
    viewer.download(address, ".html");
    setTimeout(() => URL.revokeObjectURL(address), 60_000);
  }

  window.cloudComp = { ...window.cloudComp, savePage };
})();
