
// The panel that explains a moment. Its data lies beside the page, in why/, a few seconds to a file.
const reasonParts = new Map();
// A pointer this near to a box, as a share of the picture's width, points at it.
const POINTING_REACH = 0.015;
let onReasons = () => {};

function takeReasons(number, moments) {
  reasonParts.set(number, moments);
  onReasons();
}

/** Undefined until its file has loaded, and null if it cannot. */
function reasonsAt(t, partS) {
  const number = Math.floor(t / partS);
  if (!reasonParts.has(number)) {
    reasonParts.set(number, undefined);
    Object.assign(add(document.body, "script", ""), { src: `why/${number}.js`, onerror: () => takeReasons(number, null) });
  }
  const moments = reasonParts.get(number);
  return moments && (moments.find((moment) => moment.t === t) ?? null);
}

/** Where the pointer is in an element's own pixels, which it shows whole and centred, or at its left. */
function pointedPixel(event, width, height, centred) {
  const area = event.target.getBoundingClientRect(), scale = Math.min(area.width / width, area.height / height);
  const [left, top] = [centred * (area.width - scale * width) / 2, (area.height - scale * height) / 2];
  return [(event.clientX - area.left - left) / scale, (event.clientY - area.top - top) / scale];
}

function entriesNear(moment, [x, y]) {
  const away = ([[x0, y0, x1, y1]]) => Math.hypot(Math.max(x0 - x, 0, x - x1), Math.max(y0 - y, 0, y - y1));
  const near = [...moment.objects, ...moment.rejected].filter((entry) => away(entry) <= POINTING_REACH * moment.width);
  return near.sort((a, b) => !a[1].length - !b[1].length || away(a) - away(b));
}

/** Gives a function that explains the frame at a time. Pointing narrows that to one LED, object or
 * rejected light. A click keeps that choice, and another click on it lets it go. */
function explainer(layout, partS) {
  const panel = byId("why"), video = byId("video"), leds = byId("leds");
  let t, pointed, kept = {};
  function draw() {
    const moment = partS ? reasonsAt(t, partS) : null;
    const { pixel, led = -1 } = pointed ?? kept, marked = byId("marked");
    panel.replaceChildren();
    marked.replaceChildren();
    if (moment === null) add(panel, "p", "This moment has no evidence on record, or the folder why is not beside this page.");
    if (!moment) return;
    const near = pixel ? entriesNear(moment, pixel.map((value) => (value * moment.width) / video.videoWidth)) : [];
    const entries = led >= 0 ? moment.objects.filter((entry) => entry[1].includes(led)) : near.length ? near : moment.objects;
    if (led >= 0) {
      const cause = Object.entries(moment.other_leds).find(([, own]) => own.includes(led))?.[0];
      const name = `${led < moment.leds_per_lamp ? "left" : "right"} LED ${led % moment.leds_per_lamp}`;
      add(panel, "p", `${name}: ${cause ?? (entries.length ? "in a shadow" : "fully lit")}`);
    }
    const scale = moment.width / video.videoWidth;
    if (video.videoWidth) marked.setAttribute("viewBox", `0 0 ${moment.width} ${video.videoHeight * scale}`);
    for (const [[x0, y0, x1, y1]] of led >= 0 ? entries : near) {
      const box = marked.appendChild(document.createElementNS(marked.namespaceURI, "rect"));
      for (const pair of Object.entries({ x: x0 - 8, y: y0 - 8, width: x1 - x0 + 16, height: y1 - y0 + 16 })) box.setAttribute(...pair);
    }
    if (!near.length) for (const [reason, advice] of Object.entries(moment.advice)) add(panel, "p", `${reason}: ${advice}`);
    for (const [, own, [head, ...rest]] of entries) {
      add(add(panel, "p", head, own.length ? "shading" : ""), "small", rest.join("\n"));
    }
  }
  const point = (element, locate) => {
    element.onpointermove = (event) => { pointed = locate(event); draw(); };
    element.onpointerleave = () => { pointed = undefined; draw(); };
    element.onclick = (event) => {
      const chosen = locate(event);
      kept = JSON.stringify(chosen) === JSON.stringify(kept) ? {} : chosen;
      if (video.paused) event.preventDefault();  // A still picture stays still.
      draw();
    };
  };
  point(video, (event) => ({ pixel: pointedPixel(event, video.videoWidth, video.videoHeight, true) }));
  point(leds, (event) => {
    const [x, y] = pointedPixel(event, leds.width, leds.height, false);
    return { led: ledPlaces(layout).findIndex(([left, top, width, height]) => x >= left && x < left + width && y >= top && y < top + height) };
  });
  onReasons = draw;
  return (now) => { t = now; draw(); };
}
