"use strict";

const byId = (id) => document.getElementById(id);
const night = JSON.parse(byId("night").textContent);
const tracks = byId("track-lines").textContent.split("\n").filter(Boolean).map((line) => JSON.parse(line));
const isSure = (track) => track.reasons.length === 0;
const extent = (values) => values.reduce(([low, high], one) => [Math.min(low, one), Math.max(high, one)], [Infinity, -Infinity]);

// ---- Charts

const PREFIXED = { m: [["km", 1e3], ["m", 1]], "m/s": [["km/s", 1e3], ["m/s", 1]], "m/s²": [["km/s²", 1e3], ["m/s²", 1]], s: [["h", 3600], ["min", 60], ["s", 1], ["ms", 1e-3]] };
const INFERNO = [[0, 0, 4], [50, 10, 94], [120, 28, 109], [188, 55, 84], [237, 105, 37], [251, 182, 26], [252, 255, 164]];

function draw(parent, name, attributes, text = "") {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", name));
  Object.entries(attributes).forEach(([key, value]) => element.setAttribute(key, value));
  element.textContent = text;
  return element;
}

// The least of 1, 2 or 5 times a power of ten that cuts a span into so many parts or fewer.
function roundStep(span, parts) {
  const decade = 10 ** Math.floor(Math.log10(span / parts));
  return decade * [1, 2, 5, 10].find((factor) => decade * factor * parts >= span);
}

function suitingUnit(unit, largest) {
  const units = PREFIXED[unit] ?? [[unit, 1]];
  return units.find(([, size]) => largest >= 5 * size) ?? units.at(-1);
}

function axis([quantity, unit, [low, high]], from, to) {
  if (!(high - low > 1e-9 * Math.abs(high))) [low, high] = [low - 1, high + 1];
  const [symbol, size] = suitingUnit(unit, Math.max(-low, high));
  const step = Math.max(roundStep((high - low) / size, 5), unit ? 0 : 1), ticks = [];
  for (let count = Math.ceil(low / size / step); count * step * size <= high; count++) {
    ticks.push([count * step * size, (count * step).toFixed(Math.min(12, Math.max(0, -Math.floor(Math.log10(step)))))]);
  }
  return { ticks, label: unit ? `${quantity} (${symbol})` : quantity, at: (value) => from + (to - from) * (value - low) / (high - low) };
}

// Each axis is [quantity, unit, limits]. `fill` draws the data.
function chart(parent, width, across, up, fill) {
  const [left, right, top, bottom] = [62, width - 12, 8, 180];
  const [x, y] = [axis(across, left, right), axis(up, bottom, top)];
  const svg = draw(parent, "svg", { viewBox: `0 0 ${width} 216`, role: "img", "aria-label": `${y.label} against ${x.label}` });
  x.ticks.forEach(([value, text]) => draw(svg, "text", { x: x.at(value), y: bottom + 14, "text-anchor": "middle" }, text));
  for (const [value, text] of y.ticks) {
    draw(svg, "path", { d: `M${left} ${y.at(value)}H${right}`, class: "grid" });
    draw(svg, "text", { x: left - 4, y: y.at(value) + 4, "text-anchor": "end" }, text);
  }
  draw(svg, "text", { x: (left + right) / 2, y: 211, "text-anchor": "middle" }, x.label);
  draw(svg, "text", { transform: `translate(11 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, y.label);
  const area = { x: left, y: top, width: right - left, height: bottom - top };
  fill(svg, x.at, y.at, area);
  draw(svg, "rect", { ...area, class: "frame" });
}

function histogram(quantity, unit, key, [low, high]) {
  const size = suitingUnit(unit, Math.max(-low, high))[1];
  const step = size * roundStep((high - low) / size || 1, 40), first = Math.floor(low / step);
  const bins = Array.from({ length: Math.floor(high / step) - first + 1 }, () => ({ sure: 0, doubtful: 0 }));
  tracks.forEach((track) => bins[Math.floor(track[key] / step) - first][isSure(track) ? "sure" : "doubtful"]++);
  const most = extent(bins.map((bin) => bin.sure + bin.doubtful))[1];
  const limits = [first * step, (first + bins.length) * step];
  chart(byId("counts"), 580, [quantity, unit, limits], ["Tracks", "", [0, 1.05 * most]], (svg, x, y) => {
    bins.forEach(({ sure, doubtful }, place) => {
      for (const [kind, count] of [["doubtful", sure + doubtful], ["sure", sure]].filter((bar) => bar[1] > 0)) {
        const bar = { x: x((first + place) * step), width: x(step) - x(0) - 1, y: y(count), height: y(0) - y(count), class: kind };
        draw(draw(svg, "rect", bar), "title", {}, `${sure} sure, ${doubtful} in doubt`);
      }
    });
  });
}

// `key` holds each track's places on a map whose rim is `reach` degrees from its middle.
function skyMap(title, key, [across, up], reach) {
  const shown = tracks.filter((track) => track[key]);
  if (!shown.length) return;
  const edge = 1.05 * extent([reach, ...shown.flatMap((track) => track[key].map((place) => Math.hypot(...place)))])[1];
  const figure = byId("sky").appendChild(document.createElement("div"));
  figure.appendChild(document.createElement("h2")).textContent = title;
  chart(figure, 340, [across, "°", [-1.55 * edge, 1.55 * edge]], [up, "°", [-edge, edge]], (svg, x, y) => {
    draw(svg, "circle", { cx: x(0), cy: y(0), r: y(0) - y(reach), class: "frame" });
    for (const track of shown) {
      const places = track[key].map(([east, north]) => [x(east), y(north)]), [cx, cy] = places.at(-1);
      const kind = isSure(track) && !track.direction_ambiguous ? "sure" : "doubtful";
      draw(svg, "polyline", { points: places.join(" "), class: "frame" });
      const dot = draw(svg, "circle", { cx, cy, r: 2, class: kind });
      draw(dot, "title", {}, `Track ${track.track}`);
      dot.onclick = () => choose(track);
    }
  });
}

function cutOutImage({ levels, width, colors_db: [low, high] }) {
  const [cells, canvas, [step_db, first_db]] = [atob(levels), document.createElement("canvas"), night.level_db];
  [canvas.width, canvas.height] = [width, cells.length / width];
  const image = new ImageData(width, canvas.height);
  for (let cell = 0; cell < cells.length; cell++) {
    const level = cells.charCodeAt(cell);
    const shade = Math.min(Math.max((first_db + (level - 1) * step_db - low) / (high - low), 0), 0.999) * (INFERNO.length - 1);
    const [under, over] = INFERNO.slice(Math.floor(shade));
    const pixel = (canvas.height - 1 - Math.floor(cell / width)) * width + cell % width;
    image.data.set([...under.map((part, place) => part + (over[place] - part) * (shade % 1)), level ? 255 : 0], 4 * pixel);
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas.toDataURL();
}

function showTrack(track) {
  const { curves, cut_out: cut } = track, parent = byId("detail");
  const since = (time_s) => time_s - track.start_s, times_s = curves.time_s.map(since);
  const time = ["Time from its start", "s", cut ? cut.time_s.map(since) : extent(times_s)];
  const line = (x, y, values) => values.map((value, place) => `${x(times_s[place])},${y(value)}`);
  const curve = (quantity, unit, values, sigmas) => {
    const [above, below] = [2, -2].map((times) => values.map((value, place) => value + times * (sigmas?.[place] ?? 0)));
    const [low, high] = extent([...above, ...below]), margin = (high - low) / 20;
    chart(parent, 290, time, [quantity, unit, [low - margin, high + margin]], (svg, x, y) => {
      if (sigmas) draw(svg, "polygon", { points: [...line(x, y, above), ...line(x, y, below).reverse()].join(" "), class: "band" });
      if (sigmas && values.length > 1) draw(svg, "polyline", { points: line(x, y, values).join(" "), class: "curve" });
      else values.forEach((value, place) => draw(svg, "circle", { cx: x(times_s[place]), cy: y(value), r: 2.5, class: "sure" }));
    });
  };
  parent.replaceChildren();
  byId("chosen").textContent = `Track ${track.track}: ${isSure(track) ? "sure" : `in doubt (${track.reasons.join(", ")})`}`;
  byId("legend").textContent = "Lines are fits, and bands two standard errors."
    + (cut ? ` Colours span ${cut.colors_db.join(" to ")} dB of SNR in a ${night.snr_unit}.` : "");
  if (cut) {
    chart(parent, 290, time, ["Range", "m", cut.range_m], (svg, x, y, area) => {
      draw(svg, "image", { ...area, href: cutOutImage(cut), preserveAspectRatio: "none" });
      draw(svg, "polyline", { points: line(x, y, curves.range_m).join(" "), class: "over" });
    });
  } else {
    curve("Range", "m", curves.range_m);
  }
  curve("Range rate", "m/s", curves.range_rate_mps, curves.range_rate_sigma_mps);
  curve("Acceleration", "m/s²", curves.acceleration_mps2, curves.acceleration_sigma_mps2);
  curve("SNR of a pulse", "dB", curves.snr_db);
}

// ---- The table

const PAGE_ROWS = 200;
const fixed = (decimals) => (value) => value.toFixed(decimals);
const COLUMNS = [
  ["track", "Track", String],
  ["utc", "Start (UTC)", (utc) => utc.slice(0, 23).replace("T", " ")],
  ["start_s", "Start (s)", fixed(3)],
  ["duration_s", "Lasts (s)", fixed(3)],
  ["points", "Points", String],
  ["range_m", "Range (m)", fixed(2)],
  ["range_rate_mps", "Range rate (m/s)", fixed(2)],
  ["range_rate_sigma_mps", "± (m/s)", fixed(2)],
  ["acceleration_mps2", "Acceleration (m/s²)", fixed(1)],
  ["peak_snr_db", "Peak SNR (dB)", fixed(1)],
  ["modulation_hz", "Modulation (Hz)", fixed(2)],
  ["extent_m", "Extent (m)", fixed(1)],
  ["azimuth_deg", "Azimuth (°)", fixed(2)],
  ["elevation_deg", "Elevation (°)", fixed(2)],
  ["direction_ambiguous", "Lobe", (isInDoubt) => (isInDoubt ? "in doubt" : "sure")],
  ["speed_mps", "Speed (m/s)", fixed(1)],
  ["radiant_azimuth_deg", "Radiant azimuth (°)", fixed(2)],
  ["radiant_elevation_deg", "Radiant elevation (°)", fixed(2)],
  ["radiant_ra_deg", "RA (°)", fixed(2)],
  ["radiant_dec_deg", "Dec (°)", fixed(2)],
  ["reasons", "In doubt", (reasons) => reasons.join(", ")],
].filter(([key]) => tracks.some((track) => track[key] !== null));
const [headings, body] = ["thead tr", "tbody"].map((selector) => document.querySelector(selector));
let [first, chosen] = [0, null];

function choose(track, row) {
  chosen = track;
  body.querySelector("[aria-current]")?.removeAttribute("aria-current");
  row?.setAttribute("aria-current", "true");
  showTrack(track);
}

function showRows(from) {
  const listed = byId("only-sure").checked ? tracks.filter(isSure) : tracks;
  first = from;
  body.replaceChildren();
  for (const track of listed.slice(first, first + PAGE_ROWS)) {
    const row = body.insertRow();
    COLUMNS.forEach(([key, , text]) => { row.insertCell().textContent = track[key] === null ? "" : text(track[key]); });
    if (track === chosen) row.setAttribute("aria-current", "true");
    row.tabIndex = 0;
    row.onclick = row.onfocus = () => choose(track, row);
  }
  byId("shown").textContent = `${Math.min(first + 1, listed.length)} to ${first + body.rows.length} of ${listed.length}`;
  [byId("previous").disabled, byId("next").disabled] = [first === 0, first + PAGE_ROWS >= listed.length];
}

// Empty cells come last either way.
function sortBy(key, heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  tracks.sort((a, b) => (a[key] === null) - (b[key] === null) || sign * ((a[key] > b[key]) - (a[key] < b[key])));
  headings.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  showRows(0);
}

for (const [key, label] of COLUMNS) {
  const heading = headings.appendChild(document.createElement("th"));
  heading.appendChild(document.createElement("button")).textContent = label;
  heading.onclick = () => sortBy(key, heading);
}
body.onkeydown = (event) => {
  const row = { ArrowDown: event.target.nextElementSibling, ArrowUp: event.target.previousElementSibling }[event.key];
  if (row) event.preventDefault();
  row?.focus();
};
byId("previous").onclick = () => showRows(first - PAGE_ROWS);
byId("next").onclick = () => showRows(first + PAGE_ROWS);
byId("only-sure").onchange = () => showRows(0);

// ---- The night

const sure = tracks.filter(isSure);
document.title = byId("name").textContent = night.name;
byId("totals").textContent = `${sure.length} sure, and ${tracks.length - sure.length} in doubt. A row has its track's state in the middle.`;
byId("caption").textContent = night.caption;
byId("remarks").textContent = night.remarks;
if (night.map_png) Object.assign(byId("map"), { src: `data:image/png;base64,${night.map_png}`, hidden: false });
if (tracks.length) {
  histogram("Start", "s", "start_s", extent([...tracks.map((track) => track.start_s), ...night.span_s?.map((time_s) => Math.max(time_s, 0)) ?? []]));
  histogram("Range rate", "m/s", "range_rate_mps", extent([0, ...tracks.map((track) => track.range_rate_mps)]));
  if (night.sky) {
    skyMap("Paths in the field of view", "on_sky", night.sky.axes, night.sky.reach_deg);
    skyMap("Radiants, within the horizon", "radiant_on_sky", ["East", "North"], 90);
  }
  choose((sure.length ? sure : tracks).reduce((best, track) => (track.peak_snr_db > best.peak_snr_db ? track : best)));
}
showRows(0);
