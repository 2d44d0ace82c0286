// Draws each figure that is visible and not yet drawn. Call it again after changing the page.
function drawFigures() {
  for (const source of document.querySelectorAll(".figure > script")) {
    const holder = source.parentElement;
    if (!holder.offsetParent) continue;
    const figure = JSON.parse(source.textContent);
    source.remove();
    // The buttons are listed, so that none that needs the internet can appear.
    const config = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };
    Plotly.newPlot(holder, figure.data, figure.layout, config);
  }
}

// In an element of class "tabs", the n-th button of its <nav> shows the n-th of its panels.
document.addEventListener("click", (event) => {
  const chosen = event.target.closest(".tabs > nav > button");
  if (!chosen) return;
  const panels = chosen.closest(".tabs").querySelectorAll(":scope > .panel");
  [...chosen.parentElement.children].forEach((button, index) => {
    button.setAttribute("aria-pressed", button === chosen);
    panels[index].hidden = button !== chosen;
  });
  drawFigures();
  window.dispatchEvent(new Event("resize"));
});

drawFigures();
