// Selecting by an expression, by the cut and by clicks. Each adds a key to the selection, beside those of the chips;
// app/scene/selection.py says what the keys mean, and gives their atoms.
(() => {
  const { set, get, make } = window.cloudComp;
  const byId = (id) => document.getElementById(id);
  const keys = () => get("selection", "data") ?? [];
  const kindOf = (key) => key.split(":")[0];
  const valueOf = (key) => key.slice(key.indexOf(":") + 1);
  const LABELS = {
    where: (expression) => expression,
    cut: (cut) => cut.replace(/(.),(\d+),(\d+)/, "$2–$3% along $1"),
    with: (atom) => `atom ${atom}`,
    without: (atom) => `not atom ${atom}`,
  };
  const isChip = (key) => !Object.hasOwn(LABELS, kindOf(key));
  let [checks, applied] = [0, ""]; // `applied` is the expression that is in the selection

  // A selection as the query of an address, with the measurements that its expression may name.
  function query(token, chosen) {
    const measured = window.cloudComp.measurements.tokenOf(token);
    return new URLSearchParams([...chosen.map((key) => ["chip", key]), ...(measured ? [["measured", measured]] : [])]);
  }

  // Gives the server's {mask} of a selection, and with a fault its `problem`, `start` and `stop`. Chips alone need none.
  function ask(viewer, token, chosen) {
    if (chosen.every(isChip)) return null;
    return viewer.fetch(token, `selection?${query(token, chosen)}`);
  }

  // Shows a fault, with its word marked in a copy of the expression. The server counts characters, not UTF-16 units.
  function complain(expression, { problem, start = 0, stop = 0 }) {
    window.cloudComp.fields.complain("expression", problem);
    if (!problem || !stop) return;
    const part = (from, to) => [...expression].slice(from, to).join("");
    const before = part(Math.max(start - 30, 0), start);
    byId("expression-problem").prepend(make("code", {}, before, make("mark", {}, part(start, stop) || " "), part(stop, stop + 30)));
    const field = byId("expression");
    if (field.value === expression && document.activeElement === field) field.setSelectionRange(part(0, start).length, part(0, stop).length);
  }

  // Gives whether an expression suits the result on show, and says why if it does not. A later check overrules it.
  async function check(expression) {
    const [turn, token] = [++checks, get("result", "data")];
    const asked = expression.trim() && token && ask(window.cloudComp.viewer("main"), token, [`where:${expression}`]);
    const answer = asked ? await asked.catch((error) => ({ problem: error.message })) : {};
    // Selecting by a measured value starts the measuring, so the lack of it is a fault only once that has stopped.
    if (turn === checks) complain(expression, answer.unmeasured && !window.cloudComp.measurements.hasStopped() ? {} : answer);
    return turn === checks && (!answer.problem || answer.unmeasured);
  }

  // An expression with a fault leaves the selection as it is, and an empty one takes the last one out of it.
  async function applyExpression(expression) {
    if (!(await check(expression))) return;
    const others = keys().filter((key) => kindOf(key) !== "where");
    set("selection", { data: expression.trim() ? [...others, `where:${expression}`] : others });
  }

  // The cut opens again, so that the selection shows among the other atoms. Cuts across several axes make a box.
  function selectCut() {
    const start = `cut:${get("cut-axis")},`;
    set("selection", { data: [...keys().filter((key) => !key.startsWith(start)), start + get("cut-range")] });
    set("cut-range", { value: [0, 100] });
  }

  function toggleAtom(atom) {
    const { mask } = window.cloudComp.viewer("main").drawing;
    const others = keys().filter((key) => key !== `with:${atom}` && key !== `without:${atom}`);
    const isSelected = mask && (mask[atom >> 3] >> (atom & 7)) & 1;
    const isOnlyClicked = others.every((key) => kindOf(key) === "with");
    set("selection", { data: isSelected && isOnlyClicked ? others : [...others, `${isSelected ? "without" : "with"}:${atom}`] });
  }

  // Shows these keys as chips, which a click takes out again. An expression that leaves the selection leaves its field too.
  function list() {
    const chip = (key) => {
      const label = LABELS[kindOf(key)](valueOf(key));
      const button = make("button", { className: "label-chip", title: label, ariaPressed: "true" }, make("span", {}, label), make("small", { ariaHidden: "true" }, "×"));
      button.dataset.chip = key;
      return button;
    };
    byId("selection-parts").replaceChildren(...keys().filter((key) => !isChip(key)).map(chip));
    const expression = valueOf(keys().find((key) => kindOf(key) === "where") ?? "");
    if (applied && !expression && get("expression") === applied) set("expression", { value: "" });
    applied = expression;
    check(expression); // another frame may not suit it
    // The buttons that come with a selection may cover the chip that made it.
    requestAnimationFrame(() => document.querySelector(".chips .label-chip:focus")?.scrollIntoView({ block: "nearest" }));
  }

  document.addEventListener("keydown", ({ key, target }) => key === "Enter" && target.id === "expression" && applyExpression(target.value));
  document.addEventListener("click", ({ target }) => {
    if (target.id === "select-cut") selectCut();
    if (target.dataset.atom) toggleAtom(Number(target.dataset.atom));
  });

  window.cloudComp = { ...window.cloudComp, selection: { ask, query, list, toggleAtom } };
})();
