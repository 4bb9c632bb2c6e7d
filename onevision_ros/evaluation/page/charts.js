"use strict";
const COLOURS = ["#1f77b4", "#e8710a", "#2a9d46", "#9467bd", "#8c564b", "#d4499f", "#17a2b8", "#8a8d1c"];
const MARGIN = { left: 44, right: 10, top: 8, bottom: 20 };
const colourOf = (car) => COLOURS[car % COLOURS.length];

// Text from a bag reaches the page only through textContent.
function add(parent, tag, text = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  return element;
}

function roundStep(span, count) {
  const rough = span / count, power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
}

// Draws one line a car, and returns a function that moves the cursor to a time.
function drawChart(parent, title, times, series, stops, seek) {
  add(parent, "h2", title);
  const box = add(parent, "div"), canvas = add(box, "canvas"), cursor = add(box, "i");
  box.className = "chart";
  const width = canvas.clientWidth, height = canvas.clientHeight, pen = canvas.getContext("2d");
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  pen.fillStyle = "#566373";
  const end = times.at(-1) || 1, span = width - MARGIN.left - MARGIN.right;
  const most = series.values.reduce((a, b) => (Number.isFinite(b) && b > a ? b : a), 0);
  if (!most) {
    pen.fillText("Not in this recording.", MARGIN.left, height / 2);
    cursor.remove();
    return () => {};
  }
  const step = roundStep(most, 4), top = step * Math.ceil(most / step);
  const x = (time) => MARGIN.left + (time / end) * span;
  const y = (value) => MARGIN.top + (1 - value / top) * (height - MARGIN.top - MARGIN.bottom);
  const stroke = (colour, trace) => {
    pen.strokeStyle = colour;
    pen.beginPath();
    trace();
    pen.stroke();
  };
  pen.textAlign = "right";
  for (let value = 0; value < top + step / 2; value += step) {
    pen.fillText(+value.toPrecision(3), MARGIN.left - 6, y(value) + 4);
    stroke("#e4e8ed", () => pen.rect(x(0), y(value), span, 0));
  }
  pen.textAlign = "center";
  for (let time = 0; time < end * 0.98; time += roundStep(end, 8)) {
    pen.fillText(`${+time.toPrecision(6)} s`, x(time), height - 5);
  }
  for (const stop of stops) stroke("#d62728", () => pen.rect(x(stop.time_s), y(top), 0, y(0) - y(top)));
  for (let car = 0; car < series.width; car++) {
    stroke(colourOf(car), () => {
      let joined = false;
      times.forEach((time, frame) => {
        const value = series.values[frame * series.width + car], known = Number.isFinite(value);
        if (known) pen[joined ? "lineTo" : "moveTo"](x(time), y(value));
        joined = known;
      });
    });
  }
  canvas.onclick = (event) => seek(((event.offsetX - MARGIN.left) / span) * end);
  return (time) => { cursor.style.left = `${x(time)}px`; };
}
