// Every figure was worked out beforehand, so the page cannot disagree with `advise`.
for (const box of document.querySelectorAll(".slider")) {
  const rows = JSON.parse(box.dataset.rows), input = box.querySelector("input");
  const show = () => {
    const cells = rows[Math.round(input.value / input.step)];
    box.querySelectorAll("output").forEach((output, n) => { output.textContent = cells[n]; });
    input.setAttribute("aria-valuetext", cells[0]);
  };
  input.addEventListener("input", show);
  show();
  box.hidden = false;
}
