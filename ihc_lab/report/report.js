"use strict";

const byId = (id) => document.getElementById(id);
const DARK = { paper_bgcolor: "#14161a", plot_bgcolor: "#1a1d23", font: { color: "#ddd" } };
const AXIS = { gridcolor: "#2b303a", zeroline: false };
const OPTIONS = { responsive: true, displaylogo: false };
// Plotly reads a few HTML tags in its labels.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function add(parent, tag, text, className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

/** The last index whose key is at most `value`. */
function lastUpTo(items, value, key = (item) => item) {
  let low = 0, high = items.length - 1;
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (key(items[middle]) <= value) low = middle; else high = middle - 1;
  }
  return low;
}

function drawLeds(layout, mask) {
  const pen = byId("leds").getContext("2d");
  const cells = [...layout.left, ...layout.right];
  const [right, left, bottom, top] = [0, 1, 2, 3].map((i) => (i % 2 ? Math.max : Math.min)(...cells.map((c) => c[i])));
  pen.clearRect(0, 0, 800, 250);
  pen.font = "16px sans-serif";
  cells.forEach((cell, index) => {
    const duty = parseInt(mask[index], 16) / 15, across = 800 / (left - right), down = 100 / (top - bottom);
    const y = (index < layout.left.length ? 22 : 148) + (top - cell[3]) * down;
    pen.fillStyle = `rgb(${45 + 210 * duty}, ${48 + 152 * duty}, ${55 + 5 * duty})`;
    pen.fillRect((left - cell[1]) * across, y, (cell[1] - cell[0]) * across - 2, (cell[3] - cell[2]) * down - 2);
  });
  pen.fillStyle = "#ddd";
  pen.fillText("left lamp", 0, 16);
  pen.fillText("right lamp", 0, 142);
}

function plotTimeline(run, latency) {
  const line = (name, y, yaxis, more = {}) => ({ x: run.t, y, name, yaxis, mode: "lines", ...more });
  const reasons = [...new Set(run.reasons.flat())].map((reason) =>
    line(plain(reason), run.reasons.map((now) => (now.includes(reason) ? plain(reason) : null)), "y2",
      { line: { width: 7, color: "#9aa7bd" }, mode: "lines+markers", marker: { size: 3 }, showlegend: false }));
  const traces = [
    line("beam", run.beam, "y", { line: { shape: "hv", color: "#ffc83c" }, showlegend: false }),
    ...reasons,
    ...Object.entries({ oncoming: "#50c8ff", preceding: "#78e678", expected: "#dc5aff" })
      .map(([kind, color]) => line(`nearest ${kind}`, run[kind], "y3", { line: { color } })),
    line("speed", run.speed, "y4", { line: { color: "#ddd" }, showlegend: false }),
    line("pipeline time", latency, "y5", { line: { color: "#ff9d6c", width: 1 }, showlegend: false }),
  ];
  const row = (text, from, to, more = {}) => ({ ...AXIS, title: { text }, domain: [from, to], fixedrange: true, ...more });
  return Plotly.newPlot("timeline", traces, {
    ...DARK, height: 470, margin: { l: 130, r: 160, t: 10, b: 40 }, hovermode: "x", legend: { y: 0.44, yanchor: "middle" },
    xaxis: { ...AXIS, title: { text: "time, s" }, anchor: "y5", range: [run.t[0], run.t.at(-1)] },
    yaxis: row("", 0.86, 1, { type: "category", categoryarray: ["low", "adaptive", "high"], range: [-0.3, 2.3] }),
    yaxis2: row("", 0.58, 0.83, { type: "category", dtick: 1 }),
    yaxis3: row("distance, m", 0.32, 0.55, { type: "log", tickvals: [3, 10, 30, 100, 300, 1000] }),
    yaxis4: row("km/h", 0.17, 0.29, { rangemode: "tozero" }),
    yaxis5: row("latency, ms", 0, 0.14, { rangemode: "tozero" }),
  }, OPTIONS);
}

async function showRun({ run, layout, video: hasVideo, latency_ms: latency }) {
  byId("run").hidden = false;
  const video = byId("video"), plot = await plotTimeline(run, latency);
  let shown = run.t[0];
  function show(t) {
    const index = lastUpTo(run.t, (shown = t) + 1e-3), [from, to] = plot.layout.xaxis.range, { l, r } = plot.layout.margin;
    byId("now").textContent = `${run.t[index].toFixed(2)} s · ${run.beam[index]} · ${run.reasons[index].join(", ")}`;
    drawLeds(layout, run.masks[lastUpTo(run.masks, index, (mask) => mask[0])][1]);
    byId("cursor").hidden = t < from || t > to;
    byId("cursor").style.left = `${l + ((t - from) / (to - from)) * (plot.clientWidth - l - r)}px`;
  }
  function seek(t) {
    if (hasVideo) video.currentTime = t - run.t[0] + 0.01;
    show(t);
  }
  function follow() {
    show(video.currentTime + run.t[0]);
    if (!video.paused) requestAnimationFrame(follow);
  }
  if (hasVideo) video.src = "overlay.mp4"; else video.style.visibility = "hidden";
  video.onplay = video.onseeked = follow;
  plot.on("plotly_click", (click) => seek(click.points[0].x));
  plot.on("plotly_afterplot", () => show(shown));
  for (const event of run.events) {
    const text = `${event.t.toFixed(2)} s  ${event.kind} · ${event.text}`;
    const button = add(byId("events"), "button", text, event.kind.split(" ")[0]);
    button.onclick = () => seek(event.t);
    if (event.picture) Object.assign(add(button, "img", ""), { src: event.picture, alt: "A close-up of its lamps" });
  }
  if (!run.events.length) add(byId("events"), "p", "No dip, fault or glare.");
  show(shown);
}

function showScores({ scenarios, limits }) {
  byId("scores").hidden = false;
  const axes = { oncoming: { xaxis: "x", yaxis: "y" }, preceding: { xaxis: "x2", yaxis: "y2" } };
  const curves = scenarios.flatMap((run) => run.curves.map((curve) => ({
    x: curve.distance_m, y: curve.lux, name: plain(`${run.name} ${run.seed}`), mode: "lines", ...axes[curve.kind],
    line: { width: 1, color: run.passed ? "#50c8ff" : "#ff9d3c" }, hoverlabel: { namelength: -1 },
  })));
  const steps = Object.entries(limits).map(([kind, bands]) => ({
    x: bands.flatMap((band) => band.slice(0, 2)), y: bands.flatMap((band) => [band[2], band[2]]),
    name: "limit", mode: "lines", line: { color: "#ff5555", width: 3 }, ...axes[kind],
  }));
  const lux = { ...AXIS, type: "log", range: [-2.5, 2.5], dtick: 1, title: { text: "lux" } };
  Plotly.newPlot("lux", [...curves, ...steps], {
    ...DARK, height: 360, showlegend: false, margin: { t: 10 }, grid: { rows: 1, columns: 2, pattern: "independent" },
    xaxis: { ...AXIS, range: [0, 240], title: { text: "oncoming, m" } }, yaxis: { ...lux },
    xaxis2: { ...AXIS, range: [0, 130], title: { text: "preceding, m" } }, yaxis2: { ...lux },
  }, OPTIONS);
  const head = add(byId("table"), "tr", "");
  for (const title of ["scenario", "seed", "result", "glare, s", "light kept", "Li's error"]) add(head, "th", title);
  for (const run of scenarios) {
    const row = add(byId("table"), "tr", "", run.passed ? "" : "failed");
    const name = add(add(row, "td", ""), run.folder ? "a" : "span", run.name);
    if (run.folder) name.href = `./${encodeURIComponent(run.folder)}/report.html`;
    const kept = run.light_kept === null ? "-" : `${Math.round(100 * run.light_kept)}%`;
    for (const cell of [run.seed, run.passed ? "pass" : "fail", run.glare_s, kept, run.error]) add(row, "td", cell);
  }
}

function showReport(data) {
  byId("title").textContent = document.title = `ihc: ${data.title}`;
  if (data.run) showRun(data);
  if (data.scenarios.length) showScores(data);
}
