"use strict";

const byId = (id) => document.getElementById(id);
const DARK = { paper_bgcolor: "#14161a", plot_bgcolor: "#1a1d23", font: { color: "#ddd" } };
const AXIS = { gridcolor: "#2b303a", zeroline: false };
// Only these buttons: Plotly's own list has one that uploads the chart.
const OPTIONS = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d"]] };
// Frames that are further apart leave a gap. A time as shown is up to the second figure off its frame's.
const GAP_S = 0.5, ROUNDING_S = 0.0051;
// The timeline's height: for each reason's label, and for all the other rows.
const REASON_PX = 17, ROWS_PX = 400;
const KIND_COLOURS = { oncoming: "#50c8ff", preceding: "#78e678", expected: "#dc5aff" }, EYES_DEG = 0.5;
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

/** Each LED's left, top, width and height on the canvas, the left lamp's first. */
function ledPlaces(layout) {
  const cells = [...layout.left, ...layout.right];
  const [right, left, bottom, top] = [0, 1, 2, 3].map((i) => (i % 2 ? Math.max : Math.min)(...cells.map((c) => c[i])));
  const across = 800 / (left - right), down = 100 / (top - bottom);
  return cells.map((cell, index) => [
    (left - cell[1]) * across, (index < layout.left.length ? 22 : 148) + (top - cell[3]) * down,
    (cell[1] - cell[0]) * across, (cell[3] - cell[2]) * down,
  ]);
}

function drawLeds(layout, mask) {
  const pen = byId("leds").getContext("2d");
  pen.clearRect(0, 0, 800, 250);
  pen.font = "16px sans-serif";
  ledPlaces(layout).forEach(([left, top, width, height], index) => {
    const duty = parseInt(mask[index], 16) / 15;
    pen.fillStyle = `rgb(${45 + 210 * duty}, ${48 + 152 * duty}, ${55 + 5 * duty})`;
    pen.fillRect(left, top, width - 2, height - 2);
  });
  pen.fillStyle = "#ddd";
  pen.fillText("left lamp", 0, 16);
  pen.fillText("right lamp", 0, 142);
}

/** The brighter lamp's duty at the height of a driver's eyes, against time and azimuth. */
function lightMap(run, layout) {
  const cells = [...layout.left, ...layout.right], reach = Math.ceil(Math.max(...cells.flatMap((c) => [-c[0], c[1]])));
  const y = Array.from({ length: 4 * reach }, (_, step) => step / 2 - reach + 0.25);
  const changes = [...run.masks, [run.t.length - 1]];
  const z = y.map((azimuth) => {
    const leds = cells.flatMap((c, led) => (c[0] <= azimuth && azimuth < c[1] && c[2] <= EYES_DEG && EYES_DEG < c[3] ? [led] : []));
    return run.masks.map(([, mask]) => Math.max(0, ...leds.map((led) => parseInt(mask[led], 16))) / 15);
  });
  return {
    type: "heatmap", name: "duty", x: changes.map(([index]) => run.t[index]), y, z, yaxis: "y6", zmin: 0, zmax: 1,
    colorscale: [[0, "#1a1d23"], [1, "#a8842a"]], showscale: false, hoverinfo: "skip",
  };
}

function plotTimeline(run, layout, latency) {
  const line = (name, y, yaxis, more = {}) => ({ x: run.t, y, name, yaxis, mode: "lines", ...more });
  const reasons = [...new Set(run.reasons.flat())].map((reason) =>
    line(plain(reason), run.reasons.map((now) => (now.includes(reason) ? plain(reason) : null)), "y2",
      { line: { width: 7, color: "#9aa7bd" }, mode: "lines+markers", marker: { size: 3 }, showlegend: false }));
  const traces = [
    line("beam", run.beam, "y", { line: { shape: "hv", color: "#ffc83c" }, showlegend: false }),
    ...reasons,
    lightMap(run, layout),
    {
      x: run.vehicles.map((v) => v[0]), y: run.vehicles.map((v) => v[1]), yaxis: "y6", mode: "markers", name: "vehicles",
      marker: { size: 3, color: run.vehicles.map((v) => KIND_COLOURS[v[2]]) }, showlegend: false, hoverinfo: "skip",
    },
    ...Object.entries(KIND_COLOURS).map(([kind, color]) => line(`nearest ${kind}`, run[kind], "y3", { line: { color } })),
    line("speed", run.speed, "y4", { line: { color: "#ddd" } }),
    line("pipeline time", latency, "y5", { line: { color: "#ff9d6c", width: 1 } }),
  ];
  const gaps = run.t.flatMap((t, index) => (t - run.t[index - 1] > GAP_S ? [{
    type: "rect", x0: run.t[index - 1], x1: t, yref: "paper", y0: 0, y1: 1, fillcolor: "#444a55", line: { width: 0 },
  }] : []));
  const height = ROWS_PX + REASON_PX * reasons.length, rest = ROWS_PX / height;
  const row = (text, from, to, more = {}) => ({
    ...AXIS, title: { text }, fixedrange: true, ...more, domain: [from, to].map((at) => (at < 0 ? 1 + at * rest : at * rest)),
  });
  return Plotly.newPlot("timeline", traces, {
    ...DARK, height: height + 50, shapes: gaps, margin: { l: 130, r: 160, t: 10, b: 40 }, hovermode: "x", legend: { y: 0.27, yanchor: "middle" },
    xaxis: { ...AXIS, title: { text: "time, s" }, anchor: "y5", range: [run.t[0], run.t.at(-1)] },
    yaxis: row("", -0.12, -1e-9, { type: "category", categoryarray: ["low", "adaptive", "high"], range: [-0.3, 2.3] }),
    yaxis2: row("", 0.86, -0.14, { type: "category", dtick: 1, range: [-0.5, reasons.length - 0.5] }),
    yaxis6: row("duty, ° to the left", 0.45, 0.84),
    yaxis3: row("m", 0.24, 0.43, { type: "log", tickvals: [3, 10, 30, 100, 300, 1000] }),
    yaxis4: row("km/h", 0.12, 0.21, { rangemode: "tozero", nticks: 3 }),
    yaxis5: row("ms", 0, 0.09, { rangemode: "tozero", nticks: 3 }),
  }, { ...OPTIONS, doubleClick: false });
}

/** Calls `seek` with the time of a click in the plot. A double-click, which zooms out, takes its first click back. */
function onTimeClicked(plot, seek, shownTime) {
  let earlier, pressed;
  const isInPlot = (event) => event.target.classList.contains("nsewdrag");
  // The browser counts clicks by when the mouse sent them, however late a busy page hears of them.
  plot.addEventListener("mousedown", (press) => {
    pressed = isInPlot(press) && press;
    if (pressed && press.detail === 2) {
      seek(earlier ?? shownTime());
      Plotly.relayout(plot, { "xaxis.range": [plot.data[0].x[0], plot.data[0].x.at(-1)] });
    }
  }, true);
  document.addEventListener("mouseup", (release) => {
    const press = pressed;
    pressed = undefined;
    if (!press || press.detail > 1 || Math.abs(release.clientX - press.clientX) > 4) return;
    const area = press.target.getBoundingClientRect(), [from, to] = plot.layout.xaxis.range;
    earlier = shownTime();
    seek(from + ((press.clientX - area.left) / area.width) * (to - from));
  }, true);
}

function placeCursor(plot, t) {
  const area = plot.querySelector(".nsewdrag").getBoundingClientRect(), [from, to] = plot.layout.xaxis.range;
  const left = area.left - byId("plots").getBoundingClientRect().left;
  byId("cursor").hidden = t < from || t > to;
  byId("cursor").style.left = `${left + ((t - from) / (to - from)) * area.width}px`;
}

/** Gives a function that marks the last event up to a time, and scrolls the list to it. */
function listEvents(events, seek) {
  const list = byId("events"), buttons = events.map((event) => {
    const text = `${event.t.toFixed(2)} s  ${event.kind} · ${event.text}`;
    const button = add(list, "button", text, event.kind.split(" ")[0] + (event.is_low ? " low" : ""));
    button.onclick = () => seek(event.t);
    if (event.picture) Object.assign(add(button, "img", ""), { src: event.picture, alt: "A close-up of its lamps" });
    return button;
  });
  if (!events.length) add(list, "p", "No dip, fault or glare.");
  let marked;
  return (t) => {
    const current = buttons[lastUpTo(events, t + 1e-3, (event) => event.t)];
    if (current === marked) return;
    marked?.classList.remove("current");
    (marked = current).classList.add("current");
    const below = current.offsetTop - list.scrollTop;
    if (below < 0 || below + current.offsetHeight > list.clientHeight) list.scrollTop = current.offsetTop;
  };
}

async function showRun({ run, layout, video: hasVideo, video_fps: fps, latency_ms: latency, fixed_speed_kmh: speed, why_s: whyS }) {
  byId("run").hidden = false;
  const video = byId("video"), plot = await plotTimeline(run, layout, latency), markEvent = listEvents(run.events, seek);
  const explain = explainer(layout, whyS);
  let shown = 0;
  function show(index) {
    const t = run.t[(shown = index)];
    byId("now").textContent = `${t.toFixed(2)} s · ${run.beam[index]} · ${run.reasons[index].join(", ")}`;
    drawLeds(layout, run.masks[lastUpTo(run.masks, index, (mask) => mask[0])][1]);
    placeCursor(plot, t);
    markEvent(t);
    explain(t);
  }
  function remember() {
    history.replaceState(null, "", `#t=${run.t[shown]}`);
  }
  function goTo(index) {
    show(Math.min(Math.max(index, 0), run.t.length - 1));
    if (!video.hidden) video.currentTime = (run.video_frame[shown] + 0.3) / fps;
    remember();
    const [from, to] = plot.layout.xaxis.range, t = run.t[shown];
    if (t < from || t > to) Plotly.relayout(plot, { "xaxis.range": [t - (to - from) / 2, t + (to - from) / 2] });
  }
  function seek(t) {
    goTo(lastUpTo(run.t, t + ROUNDING_S));
  }
  function seekAsked() {
    const asked = parseFloat(new URLSearchParams(location.hash.slice(1)).get("t"));
    if (Number.isFinite(asked)) seek(asked); else show(shown);
  }
  function follow() {
    // The video's time is not the run's, as it leaves long gaps out.
    const frame = Math.floor(video.currentTime * fps), before = lastUpTo(run.video_frame, frame);
    const index = Math.min(before + (run.video_frame[before] < frame), run.t.length - 1);
    if (run.video_frame[shown] !== frame) show(index);
    if (video.paused) remember(); else requestAnimationFrame(follow);
  }
  function withoutVideo() {
    video.hidden = true;
    add(byId("notes"), "div", "There is no video: overlay.mp4 must lie in the same folder as this page.");
  }
  if (speed >= 0) add(byId("notes"), "div", `The speed of ${speed} km/h was given or assumed, and not measured.`);
  video.onerror = withoutVideo;
  if (hasVideo) video.src = "overlay.mp4"; else withoutVideo();
  video.onplay = video.onseeked = follow;
  onTimeClicked(plot, seek, () => run.t[shown]);
  plot.on("plotly_afterplot", () => show(shown));
  document.addEventListener("keydown", (key) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key.key];
    if (!step || key.altKey) return;
    key.preventDefault();
    key.stopPropagation();
    video.pause();
    goTo(shown + step);
  }, true);
  window.onhashchange = seekAsked;
  seekAsked();
}

function showScores({ scenarios, limits }) {
  byId("scores").hidden = false;
  const axes = { oncoming: { xaxis: "x", yaxis: "y" }, preceding: { xaxis: "x2", yaxis: "y2" } };
  const named = new Set(), legend = (name) => ({ legendgroup: name, name, showlegend: !named.has(name) && !!named.add(name) });
  const curves = scenarios.flatMap((run) => run.curves.flatMap((curve) => [false, true].map((isScored) => ({
    x: curve.distance_m, mode: "lines", ...axes[curve.kind], hovertext: plain(`${run.name} ${run.seed}`),
    y: curve.lux.map((lux, step) => (isScored && !curve.scored[step] ? null : lux)),
    line: isScored ? { width: 2, color: run.passed ? "#50c8ff" : "#ff9d3c" } : { width: 1, color: "#778", dash: "dot" },
    ...legend(isScored ? `scored, in a run that ${run.passed ? "passed" : "failed"}` : "not scored"),
  }))));
  const steps = Object.entries(limits).map(([kind, bands]) => ({
    x: bands.flatMap((band) => band.slice(0, 2)), y: bands.flatMap((band) => [band[2], band[2]]),
    mode: "lines", line: { color: "#ff5555", width: 3 }, ...axes[kind], ...legend("limit"),
  }));
  const shapes = Object.entries(limits).map(([kind, bands]) => ({
    type: "rect", xref: axes[kind].xaxis, x0: bands[0][0], x1: bands.at(-1)[1], yref: "paper", y0: 0, y1: 1,
    fillcolor: "#ffffff14", line: { width: 0 }, label: { text: "scored range", textposition: "top center" },
  }));
  const lux = { ...AXIS, type: "log", range: [-2.5, 2.5], dtick: 1, title: { text: "lux" } };
  Plotly.newPlot("lux", [...curves, ...steps], {
    ...DARK, height: 380, shapes, legend: { orientation: "h", y: 1.12 }, margin: { t: 10 }, grid: { rows: 1, columns: 2, pattern: "independent" },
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
  byId("version").textContent = `ihc ${data.version}, with these parameters changed`;
  byId("parameters").textContent = Object.entries(data.parameters)
    .flatMap(([node, values]) => Object.entries(values).map(([name, value]) => `${node}.${name} = ${value}`)).join("\n");
  for (const warning of data.warnings) add(byId("warnings"), "div", warning);
  if (data.run) showRun(data);
  if (data.scenarios.length) showScores(data);
}
