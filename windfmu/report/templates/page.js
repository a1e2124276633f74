"use strict";

function unpacked([origin, text]) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return Float64Array.from(new Float32Array(bytes.buffer), (value) => origin + value);
}

// Draws each chart once it is in sight, and gives all those against time the same zoom.
function show(figures, arrays) {
  const timeCharts = [];
  let zoom = null;

  function follow(source, change) {
    const whole = source.layout.meta.timeline;
    const range = change["xaxis.autorange"] && whole ? whole : source.layout.xaxis.range;
    const same = (other) => other[0] === range[0] && other[1] === range[1];
    zoom = [...range];
    for (const chart of timeCharts) {
      if (!same(chart.layout.xaxis.range)) Plotly.update(chart, {}, { "xaxis.range": [...range] });
    }
  }

  async function draw(chart) {
    const { data, layout } = figures[chart.dataset.figure];
    for (const trace of data) {
      for (const key of ["x", "y"]) {
        if (trace[key]?.$array !== undefined) trace[key] = unpacked(arrays[trace[key].$array]);
      }
      // Plotly would read numbers on the clock of the reader's own zone.
      if (layout.xaxis?.type === "date") {
        trace.x = Array.from(trace.x, (ms) => new Date(ms).toISOString().slice(0, -1));
      }
    }
    const againstTime = layout.meta !== undefined;
    if (againstTime && zoom) layout.xaxis.range = [...zoom];
    await Plotly.newPlot(chart, data, layout, {
      responsive: true,
      displaylogo: false,
      showTips: false,
      doubleClick: "autosize",
      modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
    });
    if (againstTime) {
      timeCharts.push(chart);
      chart.on("plotly_relayout", (change) => follow(chart, change));
    }
    chart.classList.add("drawn");
  }

  function drawVisible() {
    for (const chart of document.querySelectorAll(".chart:not(.js-plotly-plot)")) {
      if (!chart.closest("details:not([open])")) draw(chart);
    }
  }

  document.addEventListener("toggle", drawVisible, true);
  drawVisible();
}

// Pointing at a block of the diagram fades the lines that do not touch it.
for (const box of document.querySelectorAll(".diagram .box")) {
  const fade = (on) => {
    for (const line of document.querySelectorAll(".diagram .line")) {
      line.classList.toggle("faded", on && !line.dataset.ends.split(" ").includes(box.dataset.block));
    }
  };
  box.addEventListener("mouseenter", () => fade(true));
  box.addEventListener("mouseleave", () => fade(false));
}
