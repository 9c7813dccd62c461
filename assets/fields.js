// Reads the fields of app/markup/fields.py. One that cannot be read says so, and is never taken for its default.
(() => {
  const { get } = window.cloudComp;
  const DECIMAL = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i;
  const THOUSANDS = /^[+-]?[1-9]\d{0,2}(,\d{3})+$/;
  const written = (number) => number.toLocaleString("en", { maximumFractionDigits: 10 });

  // Gives {value} or {problem}. A comma is a decimal one or parts thousands, whichever gives an allowed number.
  function parse(text, { label, low, high, unit, integer, choices }) {
    const plain = text.replace(/[−–]/g, "-");
    const readings = [];
    if (THOUSANDS.test(plain)) readings.push(Number(plain.replaceAll(",", "")));
    if (DECIMAL.test(plain) && !(integer && readings.length)) readings.push(Number(plain.replace(",", ".")));
    const allowed = readings.filter((x) => x >= low && x <= high && (!integer || Number.isInteger(x)) && (!choices.length || choices.includes(x)));
    if (allowed.length === 1) return { value: allowed[0] };
    if (allowed.length) return { problem: `${label} could be ${allowed.join(" or ")}; write one of those.` };
    const wanted = choices.length
      ? `one of ${choices.join(", ")}`
      : `a ${integer ? "whole " : ""}number between ${written(low)} and ${written(high)} ${unit}`.trim();
    return { problem: text ? `${label} must be ${wanted}, not “${text}”.` : `${label} needs ${wanted}.` };
  }

  function complain(id, problem = "") {
    document.getElementById(`${id}-problem`).textContent = problem;
    document.getElementById(id).ariaInvalid = problem ? "true" : null;
  }

  // Reads a number's field, and shows or clears its message. An empty one with a placeholder has the value null.
  function read(id, limits = {}) {
    const text = String(get(id) ?? "").trim();
    const rule = { ...JSON.parse(document.getElementById(`${id}-problem`).dataset.rule), ...limits };
    const reading = !text && get(id, "placeholder") ? { value: null } : parse(text, rule);
    complain(id, reading.problem);
    return reading;
  }

  // Reads the numbers whose ids start with `prefix`. Gives their `values` and their `problems`, by the rest of the id.
  function readAll(prefix) {
    const [values, problems] = [{}, {}];
    for (const line of document.querySelectorAll(`[data-rule][id^="${prefix}"]`)) {
      const name = line.id.slice(prefix.length, -"-problem".length);
      const { value, problem } = read(prefix + name);
      if (problem) problems[name] = problem;
      else values[name] = value;
    }
    return { values, problems };
  }

  window.cloudComp = { ...window.cloudComp, fields: { read, readAll, complain } };
})();
