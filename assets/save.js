// The result as one HTML file that needs nothing else. It is copied node by node from the page, so text stays text.
(() => {
  const SHEETS = /\/assets\/(base|workspace|viewer|saved)\.css/;
  const POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

  async function savePage() {
    const viewer = window.cloudComp.viewer("main");
    if (!viewer.drawing) return;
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

    const pressed = [...document.querySelectorAll('.label-chip[aria-pressed="true"]')].map((chip) => chip.title);
    const frame = document.getElementById("frame-picker").hidden ? "" : `, frame ${document.getElementById("frame").value}`;
    const caption = [pressed.length ? `Selected: ${pressed.join("; ")}.` : "", viewer.part("measure").textContent, viewer.part("note").textContent];
    const picture = make("img", { src: await viewer.snapshot(), alt: "The structure" });
    saved.body.className = "saved";
    saved.body.dataset.colouring = document.getElementById("workspace").dataset.colouring;
    saved.body.append(
      make("header", {}, make("p", { className: "source" }, saved.title + frame), copy("sentence"), copy("warnings")),
      make("figure", { className: "card" }, picture, copy("main-legend"), make("figcaption", { className: "muted" }, caption.join(" "))),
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
