// The look that all charts share.
import { find, make, short } from "./dom.js";

// Okabe and Ito's colours, which colour-blind readers can tell apart. Then come dashes.
const COLORS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
// Chart.js takes a line without dashes for a function of x, and rounds it to whole pixels. That
// bends a phase portrait, so a solid line is one endless dash.
export const SOLID = [1e9];
const DASHES = [SOLID, [9, 3], [2, 2], [9, 3, 2, 3]];
const SWATCH_WIDTH = 20; // Pixels, as in the style sheet.
const GREY = "#586675";

Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.font.size = 11;
Chart.defaults.color = GREY;

/**
 * @param {number} index
 * @returns {string}
 */
export function color(index) {
  return COLORS[index % COLORS.length];
}

/**
 * @param {number} index
 * @returns {number[]}
 */
function dashes(index) {
  return DASHES[Math.floor(index / COLORS.length) % DASHES.length];
}

/**
 * @param {Column} x
 * @param {Column} y A null leaves a gap.
 * @param {number} index In the palette.
 * @param {Partial<Dataset>} [style]
 * @returns {Dataset}
 */
export function line(x, y, index, style) {
  return {
    data: x.map((value, row) => ({ x: value ?? Number.NaN, y: y[row] ?? Number.NaN })),
    borderColor: color(index),
    borderDash: dashes(index),
    borderWidth: 2,
    borderJoinStyle: "round",
    showLine: true,
    pointRadius: 0,
    pointHoverRadius: 3,
    ...style,
  };
}

/**
 * @param {number} index
 * @returns {Partial<Dataset>} The style of a curve that is kept for comparison.
 */
export function pinnedStyle(index) {
  return { borderColor: `${color(index)}aa`, borderWidth: 1.5, borderDash: [4, 4], order: 1 };
}

/**
 * @param {number} index
 * @param {boolean} [isPoints]
 * @returns {HTMLElement}
 */
export function swatch(index, isPoints) {
  const element = make("span", { class: isPoints ? "swatch points" : "swatch" });
  let end = 0;
  const stops = dashes(index).map((length, position) => {
    end += Math.min(length, SWATCH_WIDTH);
    return `${position % 2 ? "transparent" : "currentColor"} 0 ${end}px`;
  });
  element.style.backgroundImage = isPoints ? "" : `repeating-linear-gradient(to right, ${stops})`;
  element.style.color = color(index);
  return element;
}

/**
 * A logarithmic axis is labelled at powers of ten, unless it spans too few of them.
 * @this {import("chart.js").Scale}
 * @param {string | number} tick
 * @returns {string | null}
 */
function tickLabel(tick) {
  const value = Number(tick);
  const isWide = this.type === "logarithmic" && this.max > 30 * this.min;
  return isWide && !value.toExponential(6).startsWith("1.000000") ? null : short(value, 10);
}

/**
 * @param {string} title
 * @returns {object}
 */
function axis(title) {
  return {
    type: "linear",
    title: { display: title !== "", text: title, padding: 0 },
    grid: { color: "#edf0f4", borderColor: "#bcc6d1", tickColor: "#bcc6d1", tickLength: 4 },
    ticks: {
      callback: tickLabel,
      maxRotation: 0,
      maxTicksLimit: 11,
      padding: 4,
      includeBounds: false,
    },
  };
}

/**
 * @param {string} id The canvas's.
 * @param {[string, string]} titles Of the axes.
 * @param {PlotPlugin[]} [plugins]
 * @returns {Plot}
 */
export function newPlot(id, [x, y], plugins) {
  /** @type {(item: import("chart.js").TooltipItem<"scatter">) => string} */
  const label = ({ dataset, parsed }) =>
    `${dataset.label ?? ""} (${short(parsed.x)}, ${short(parsed.y)})`;
  return new Chart(find(id, HTMLCanvasElement), {
    type: "scatter",
    data: { datasets: [] },
    plugins,
    options: {
      animation: false,
      maintainAspectRatio: false,
      interaction: { mode: "nearest", intersect: false },
      scales: { x: axis(x), y: axis(y) },
      plugins: {
        legend: { display: false },
        tooltip: { displayColors: false, callbacks: { label } },
      },
    },
  });
}

/**
 * @param {Plot} plot
 * @param {"x" | "y"} name
 * @param {object} settings
 */
export function setAxis(plot, name, settings) {
  Object.assign(plot.options.scales?.[name] ?? {}, settings);
}

/**
 * @param {Plot} plot
 * @param {Dataset[]} datasets
 */
export function draw(plot, datasets) {
  plot.data.datasets = datasets;
  plot.update();
}

/**
 * Draws a vertical line, if x is on the axis.
 * @param {Plot} plot
 * @param {number} x
 */
export function rule({ ctx, chartArea, scales }, x) {
  const pixel = scales.x.getPixelForValue(x);
  if (pixel >= chartArea.left && pixel <= chartArea.right) {
    ctx.save();
    ctx.fillStyle = `${GREY}aa`;
    ctx.fillRect(Math.round(pixel), chartArea.top, 1, chartArea.height);
    ctx.restore();
  }
}
