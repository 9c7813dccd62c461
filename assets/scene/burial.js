// Which atoms lie under so many others that no view shows them. Space is cut into cubes that are opaque when full.
(() => {
  const OPAQUE = 2; // the atoms of a full cube cover its face this many times
  const FULL = 0.6; // of the usual cover: a lattice fills equal cubes unequally
  const SURVEY = 8; // Å; the side of the cubes in which the usual cover is measured
  const MOST_ALONG = 160; // cubes along an axis

  // The cube of each position, with empty cubes all around.
  function cut(positions, wanted) {
    const reach = positions.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    const side = Math.max(wanted, (2 * reach) / MOST_ALONG);
    const along = Math.floor((2 * reach) / side) + 3;
    const place = (at) => Math.floor((positions[at] + reach) / side) + 1;
    const cube = new Int32Array(positions.length / 3).map((_, index) => (place(3 * index) * along + place(3 * index + 1)) * along + place(3 * index + 2));
    const middle = (at) => [(at / along ** 2) | 0, ((at / along) | 0) % along, at % along].map((value) => (value - 0.5) * side - reach);
    return { side, along, cube, middle };
  }

  // How many times the discs of each cube's atoms cover its face.
  function covers({ side, along, cube }, radiusOf) {
    const cover = new Float32Array(along ** 3);
    for (let index = 0; index < cube.length; index++) cover[cube[index]] += Math.PI * (radiusOf(index) / side) ** 2;
    return cover;
  }

  function cubesOf({ positions, elements, species }) {
    const survey = cut(positions, SURVEY);
    const cover = covers(survey, (index) => elements[species[index % species.length]].radius);
    const usual = survey.cube.reduce((sum, at) => sum + cover[at], 0) / survey.cube.length;
    return cut(positions, (survey.side * OPAQUE) / usual);
  }

  // `isBuried(index)`, among atoms of radius `radiusOf(index)`. `plugs` are balls that close the gaps between the rest.
  function bury(model, radiusOf) {
    const cubes = (model.cubes ??= cubesOf(model));
    const { side, along, cube, middle } = cubes;
    const steps = [1, -1, along, -along, along ** 2, -(along ** 2)];
    const enclosed = (flags) => flags.map((flag, at) => flag && steps.every((step) => flags[at + step]));
    const buried = enclosed(Uint8Array.from(covers(cubes, radiusOf), (cover) => cover > FULL * OPAQUE));
    const [closed, plugs] = [enclosed(buried), []];
    cube.forEach((at, index) => {
      if (!buried[at] || closed[at] || !radiusOf(index)) return;
      closed[at] = 1;
      plugs.push({ position: middle(at), radius: side * Math.SQRT1_2, like: index });
    });
    return { isBuried: (index) => buried[cube[index]], plugs };
  }

  window.cloudComp = { ...window.cloudComp, bury };
})();
