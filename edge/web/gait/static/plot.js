// A small line plot on a canvas, in the page's colours.

const MARGIN = { left: 36, right: 6, top: 8, bottom: 20 };

/** Round limits and ticks that hold `low`, `high` and zero. */
function axis(low, high) {
  const span = Math.max(high, 0) - Math.min(low, 0) || 1;
  const decade = 10 ** Math.floor(Math.log10(span / 4));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= span / 4);
  const first = Math.floor(Math.min(low, 0) / step + 0.25);
  const last = Math.max(first + 1, Math.ceil(high / step - 0.25));
  const ticks = Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step);
  const decimals = Math.max(0, -Math.floor(Math.log10(step)));
  return { low: Math.min(low, ticks[0]), high: Math.max(high, ticks.at(-1)), ticks, decimals };
}

/**
 * `lines` is a list of {x, y, colour}, where a null y breaks the line and colour names a CSS
 * variable. `band` is {x, low, high}. `xTicks` is a list of [x, label].
 */
export function plot(canvas, { xRange, yRange, xTicks, lines, band }) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  const style = getComputedStyle(canvas);
  const colour = (name) => style.getPropertyValue(`--${name}`);

  const yAxis = axis(...yRange);
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const toX = (x) => MARGIN.left + ((x - xRange[0]) / (xRange[1] - xRange[0])) * (right - MARGIN.left);
  const toY = (y) => bottom - ((y - yAxis.low) / (yAxis.high - yAxis.low)) * (bottom - MARGIN.top);

  pen.font = `11px ${style.fontFamily}`;
  pen.textBaseline = "middle";
  pen.textAlign = "right";
  for (const tick of yAxis.ticks) {
    pen.fillStyle = colour(tick === 0 ? "rule" : "wash");
    pen.fillRect(MARGIN.left, Math.round(toY(tick)), right - MARGIN.left, 1);
    pen.fillStyle = colour("muted");
    pen.fillText(tick.toFixed(yAxis.decimals).replace("-", "−"), MARGIN.left - 6, toY(tick));
  }
  for (const [x, label] of xTicks) {
    pen.fillStyle = colour("wash");
    pen.fillRect(Math.round(toX(x)), MARGIN.top, 1, bottom - MARGIN.top);
    pen.fillStyle = colour("muted");
    pen.textAlign = x === xRange[0] ? "left" : x === xRange[1] ? "right" : "center";
    pen.fillText(label, toX(x), height - 7);
  }

  pen.rect(MARGIN.left, 0, right - MARGIN.left, height);
  pen.clip();
  if (band) {
    const known = [...band.x.keys()].filter((index) => band.low[index] !== null);
    pen.beginPath();
    for (const index of known) pen.lineTo(toX(band.x[index]), toY(band.low[index]));
    for (const index of known.reverse()) pen.lineTo(toX(band.x[index]), toY(band.high[index]));
    Object.assign(pen, { fillStyle: colour("rule"), globalAlpha: 0.7 }).fill();
  }
  Object.assign(pen, { globalAlpha: 1, lineWidth: 2, lineJoin: "round" });
  for (const { x, y, colour: name } of lines) {
    pen.beginPath();
    y.forEach((value, index) => {
      if (value === null) return;
      pen[(y[index - 1] ?? null) === null ? "moveTo" : "lineTo"](toX(x[index]), toY(value));
    });
    pen.strokeStyle = colour(name);
    pen.stroke();
  }
}
