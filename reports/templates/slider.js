// Every figure was worked out beforehand, so the page cannot disagree with `advise`.
for (const panel of document.querySelectorAll(".sliders")) {
  const boxes = [...panel.querySelectorAll(".slider")];
  const areas = new Map(boxes.map((box) => {
    const slider = JSON.parse(box.dataset.slider);
    return [Number(box.dataset.position), { ...slider, box, value: slider.advised_value }];
  }));
  const show = (area, cells) => {
    area.box.querySelectorAll("output").forEach((output, n) => { output.textContent = cells[n]; });
    area.box.querySelector("input")?.setAttribute("aria-valuetext", cells[0]);
  };
  // A whole follows its parts. Its bag is their sum, and the rest is that of its nearest step.
  const follow = (whole) => {
    const sum = whole.parts.reduce((all, [n, weight]) => all + weight * (areas.get(n)?.value ?? 0), 0);
    const gaps = whole.values.map((value) => Math.abs(value - sum));
    const cells = [...whole.rows[gaps.indexOf(Math.min(...gaps))]];
    if (whole.is_a_bag) cells[0] = Math.floor(sum + 1e-6).toLocaleString(document.documentElement.lang);
    show(whole, cells);
  };
  for (const [position, area] of areas) {
    area.box.querySelector("input")?.addEventListener("input", ({ target }) => {
      area.value = Number(target.value);
      show(area, area.rows[Math.round(area.value / area.step)]);
      [...areas.values()].filter((one) => one.parts.some(([n]) => n === position)).forEach(follow);
    });
    show(area, area.advised);
  }
  panel.hidden = false;
}
