const drives = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const slider = byId("time"), map = byId("map");
const number = (value, digits, unit = "") => (value === null ? "–" : value.toFixed(digits) + unit);
const HEADLINE = [
  ["Least separation", (f) => number(f.min_separation_m, 2, " m")],
  ["Log loss", (f) => number(f.log_loss, 2)],
  ["Driven", (f) => number(f.driven_s, 1, " s")],
  ["Missed deadlines", (f) => `${f.missed_deadlines} of ${f.ticks}`],
  ["Stops", (f) => f.stops.length],
];
// For a controller that ignores the slots, the deviation from them says nothing.
const DEVIATION = ["Deviation, RMS", (f) => number(f.deviation_rms_m, 3, " m")];
const IDEAL_GAP = ["From the ideal fleet, RMS", (f) => number(f.ideal_gap_rms_m, 3, " m")];
const headline = (holdsSlots) => [holdsSlots ? DEVIATION : IDEAL_GAP, ...HEADLINE];
const LEARNT = { speed_gain: "Speed gain", steering_gain: "Steering gain", steering_bias: "Steering bias (rad)", understeer: "Understeer (rad per m/s²)" };
const CAR_COLUMNS = [
  ["Latency, median", (c) => number(c.latency_median_ms, 1, " ms")],
  ["99th percentile", (c) => number(c.latency_p99_ms, 1, " ms")],
  ["Loss", (c) => number(c.loss === null ? null : 100 * c.loss, 1, "%")],
  ["Clock offset", (c) => number(c.clock_offset_max_ms, 1, " ms")],
  ["Solve, median", (c) => number(c.solve_median_ms, 2, " ms")],
  ["99th percentile", (c) => number(c.solve_p99_ms, 2, " ms")],
  ["Tracking error, most", (c) => number(c.tracking_error_max_m, 2, " m")],
  ["Missed", (c) => c.missed_deadlines],
  ["Fallbacks", (c) => c.solver_fallbacks],
  ["Dropped", (c) => c.dropped_inputs + c.dropped_messages],
];
const CHARTS = {
  deviation_m: "Deviation from the slot (m)",
  latency_ms: "Latency (ms)",
  solve_ms: "Solve time (ms)",
};
let draw = () => {}, times = [], playing = null;

function unpack({ width, data }) {
  const values = new Float32Array(Uint8Array.from(atob(data), (c) => c.charCodeAt(0)).buffer);
  return { width, values, at: (frame) => values.subarray(frame * width, (frame + 1) * width) };
}

function shape(parent, tag, attributes) {
  const element = parent.appendChild(document.createElementNS(map.namespaceURI, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function fillTable(section, header, rows) {
  const table = byId(section).querySelector("table");
  table.replaceChildren();
  [header, ...rows].forEach((cells, index) => {
    const row = add(table, "tr");
    for (const cell of cells) add(row, index ? "td" : "th", cell);
  });
}

function frameAt(time) {
  const frame = times.findIndex((each) => each >= time);
  return frame < 0 ? times.length - 1 : frame;
}

function seek(time) {
  slider.value = frameAt(time);
  draw();
}

function marks(values, radius) {
  let path = "";
  for (let i = 0; i < values.length; i += 2) {
    if (!Number.isFinite(values[i] + values[i + 1])) continue;
    const arc = `a${radius},${radius} 0 1 0`;
    path += `M${values[i] - radius},${values[i + 1]}${arc} ${2 * radius},0${arc} ${-2 * radius},0`;
  }
  return path;
}

// Draws the paths, and returns a function that places everything that moves.
function drawMap(names, { poses, slots, obstacles, driving, walls }, wallSize) {
  map.replaceChildren();
  const world = shape(map, "g", { transform: "scale(1,-1)", fill: "none" });
  const grid = shape(world, "path", { stroke: "#e4e8ed" });
  let cells = "";
  for (let i = 0; i < walls.values.length; i += 2) {
    const [x, y] = [0, 1].map((axis) => (walls.values[i + axis] - wallSize / 2).toFixed(3));
    cells += `M${x},${y}h${wallSize}v${wallSize}h${-wallSize}z`;
  }
  shape(world, "path", { id: "walls", d: cells, fill: "#566373", stroke: "#566373" });
  const low = [Infinity, Infinity], high = [-Infinity, -Infinity];
  names.forEach((_, car) => {
    let path = "", joined = false;
    times.forEach((_, frame) => {
      const place = poses.at(frame).subarray(3 * car, 3 * car + 2), known = place.every(Number.isFinite);
      if (known) {
        path += `${joined ? "L" : "M"}${place[0].toFixed(2)},${place[1].toFixed(2)}`;
        place.forEach((v, axis) => { low[axis] = Math.min(low[axis], v); high[axis] = Math.max(high[axis], v); });
      }
      joined = known;
    });
    shape(world, "path", { d: path, stroke: colourOf(car), opacity: 0.45 });
  });
  if (low[0] > high[0]) return () => {};
  const size = Math.max(high[0] - low[0], high[1] - low[1], 1), cell = roundStep(Math.max(size, 40), 40);
  const [x0, y0] = low.map((v) => cell * Math.floor((v - size - 8) / cell)), reach = 3 * size + 18;
  let lines = "";
  for (let d = 0; d <= reach; d += cell) lines += `M${x0 + d},${y0}v${reach}M${x0},${y0 + d}h${reach}`;
  grid.setAttribute("d", lines);
  add(byId("legend"), "span", `Grid: ${cell} m. A pale car is not driving.`);
  const cars = names.map((_, car) =>
    shape(world, "path", { class: "car", d: "M-.1,-.14H.3L.46,0L.3,.14H-.1Z", fill: colourOf(car) }));
  const slotMarks = shape(world, "path", { id: "slots", stroke: "#1d2733" });
  const obstacleMarks = shape(world, "path", { id: "obstacles", fill: "#d62728" });
  byId("follow").checked = size > (cells ? 30 : 18);
  return (frame) => {
    const all = poses.at(frame), seen = [];
    cars.forEach((car, index) => {
      const [x, y, heading] = all.subarray(3 * index), known = Number.isFinite(x + y + heading);
      car.setAttribute("opacity", known ? (driving.at(frame)[index] ? 1 : 0.45) : 0);
      if (!known) return;
      car.setAttribute("transform", `translate(${x} ${y}) rotate(${(heading * 180) / Math.PI})`);
      seen.push([x, y]);
    });
    slotMarks.setAttribute("d", marks(slots.at(frame), 0.09));
    obstacleMarks.setAttribute("d", marks(obstacles.at(frame), 0.08));
    const close = byId("follow").checked && seen.length, pad = close ? 3 : 2;
    const bound = (pick, whole) => (close ? [0, 1].map((axis) => pick(...seen.map((p) => p[axis]))) : whole);
    const a = bound(Math.min, low), b = bound(Math.max, high);
    map.setAttribute("viewBox", [a[0] - pad, -b[1] - pad, b[0] - a[0] + 2 * pad, b[1] - a[1] + 2 * pad].join(" "));
  };
}

function show() {
  const { names, figures, wall_size: wallSize, arrays: packed } = drives[byId("drive").selectedIndex];
  const arrays = Object.fromEntries(Object.entries(packed).map(([name, each]) => [name, unpack(each)]));
  times = arrays.times.values;
  for (const id of ["headline", "notes", "legend", "charts"]) byId(id).replaceChildren();
  byId("source").textContent = `${figures.framework}: ${figures.bags.join(", ")}`;
  for (const [label, value] of headline(figures.holds_slots)) {
    const card = add(byId("headline"), "div");
    card.className = "card";
    add(card, "small", label);
    add(card, "b", value(figures));
  }
  for (const note of figures.notes) add(byId("notes"), "li", note);
  names.forEach((name, car) => { add(byId("legend"), "span", `■ ${name}`).style.color = colourOf(car); });
  add(byId("legend"), "span", "○ slot");
  add(byId("legend"), "span", "● obstacle, │ stop").style.color = "#d62728";
  const stops = figures.stops.map((s) => [number(s.time_s, 2, " s"), s.car, s.reason, s.detail]);
  fillTable("stops", stops.length ? ["Time", "First car", "Reason", "Detail"] : ["None."], stops);
  fillTable("cars", ["Car", ...CAR_COLUMNS.map(([label]) => label)],
    names.map((name) => [name, ...CAR_COLUMNS.map(([, value]) => value(figures.cars[name]))]));
  const learners = names.filter((name) => Object.keys(figures.cars[name].learnt).length);
  byId("learnt").hidden = !learners.length;
  fillTable("learnt", ["Car", ...Object.values(LEARNT)],
    learners.map((name) => [name, ...Object.keys(LEARNT).map((key) => number(figures.cars[name].learnt[key], 3))]));
  const place = drawMap(names, arrays, wallSize);
  const cursors = Object.entries(CHARTS).map(([name, title]) =>
    drawChart(byId("charts"), title, times, arrays[name], figures.stops, seek));
  slider.max = Math.max(times.length - 1, 0);
  draw = () => {
    const time = times[+slider.value] ?? 0;
    place(+slider.value);
    for (const move of cursors) move(time);
    byId("clock").textContent = `${time.toFixed(2)} s`;
  };
  draw();
}

function pause() {
  cancelAnimationFrame(playing);
  playing = null;
  byId("play").textContent = "Play";
}

function play() {
  if (slider.value === slider.max) slider.value = 0;
  const origin = performance.now() / 1000 - (times[+slider.value] ?? 0);
  const advance = () => {
    seek(performance.now() / 1000 - origin);
    if (slider.value === slider.max) pause();
    else playing = requestAnimationFrame(advance);
  };
  byId("play").textContent = "Pause";
  advance();
}

drives.forEach(({ figures }, index) => add(byId("drive"), "option", `${index + 1}: ${figures.framework}`));
byId("drive").hidden = byId("comparison").hidden = drives.length < 2;
const compared = headline(drives.every(({ figures }) => figures.holds_slots));
fillTable("comparison", ["Drive", "Framework", ...compared.map(([label]) => label), "Bags"],
  drives.map(({ figures: f }, i) => [i + 1, f.framework, ...compared.map(([, value]) => value(f)), f.bags.join(", ")]));
byId("drive").onchange = window.onresize = () => { pause(); show(); };
slider.oninput = () => { pause(); draw(); };
byId("follow").onchange = () => draw();
byId("play").onclick = () => (playing === null ? play() : pause());
show();
