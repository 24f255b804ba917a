// The curves against time, with the data, a legend that reads out values, and zooming.
import { find, make, part, short } from "./dom.js";
import { color, draw, line, newPlot, pinnedStyle, rule, setAxis, swatch } from "./plot.js";

const LEAST_DRAG = 6; // Pixels.
const KEY_STEPS = 100; // Across the chart.
const NARROWEST = 1e-9; // Of a window, relative to its times.

/**
 * @param {Column} values
 * @returns {number}
 */
function peak(values) {
  return values.reduce((most, value) => Math.max(most ?? 0, Math.abs(value ?? 0)), 0) || 1;
}

/**
 * @param {Column} times Ascending.
 * @param {number} t
 * @returns {number} The row that is nearest.
 */
function rowAt(times, t) {
  const after = times.findIndex((time) => Number(time) >= t);
  if (after <= 0) {
    return after === 0 ? 0 : times.length - 1;
  }
  return Number(times[after]) - t < t - Number(times[after - 1]) ? after : after - 1;
}

export class Course {
  /** @type {Description | undefined} */
  description;
  /** @type {Solution | undefined} */
  solution;
  /** @type {Solution | undefined} */
  pinned;
  /** @type {Interval | undefined} The times that are zoomed to. */
  window;
  /** @type {number | undefined} The time that is read out. */
  cursor;
  /** @type {number | undefined} The time at which a drag began. */
  anchor;
  /** @type {Map<string, boolean>} By the legend's keys. */
  visible = new Map();
  /** @type {Map<string, HTMLElement>} By column. */
  readings = new Map();
  scale = find("scale", HTMLSelectElement);
  plot = newPlot("course-chart", ["t", ""], [{ id: "cursor", afterDraw: () => this.drawCursor() }]);

  /** @param {() => void} onZoom */
  constructor(onZoom) {
    this.onZoom = onZoom;
    this.plot.options.events = [];
    this.scale.onchange = () => this.redraw();
    part("unzoom").onclick = () => this.zoom(undefined);
    const canvas = this.plot.canvas;
    canvas.ondblclick = () => this.zoom(undefined);
    canvas.onkeydown = (event) => this.press(event);
    canvas.onpointermove = (event) => this.moveCursor(this.timeAt(event));
    canvas.onpointerleave = canvas.onblur = () => this.moveCursor(undefined);
    canvas.onpointercancel = () => {
      this.anchor = undefined;
    };
    canvas.onpointerdown = (event) => {
      this.anchor = event.button === 0 ? this.timeAt(event) : undefined;
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointerup = (event) => {
      const [from, to] = [this.anchor, this.timeAt(event)];
      const axis = this.plot.scales.x;
      this.anchor = undefined;
      if (
        from !== undefined &&
        Math.abs(axis.getPixelForValue(from) - event.offsetX) > LEAST_DRAG
      ) {
        this.zoom([Math.min(from, to), Math.max(from, to)]);
      }
    };
  }

  /**
   * @param {PointerEvent} event
   * @returns {number}
   */
  timeAt(event) {
    const axis = this.plot.scales.x;
    return Math.max(axis.min, Math.min(axis.max, axis.getValueForPixel(event.offsetX) ?? 0));
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const { min, max } = this.plot.scales.x;
    const at = this.cursor ?? (min + max) / 2;
    const step = ((max - min) / KEY_STEPS) * (event.shiftKey ? 10 : 1);
    const zoomIn = () => this.zoom([(at + min) / 2, (at + max) / 2]);
    /** @type {Record<string, () => void>} */
    const actions = {
      ArrowLeft: () => this.moveCursor(Math.max(min, at - step)),
      ArrowRight: () => this.moveCursor(Math.min(max, at + step)),
      "+": zoomIn,
      "=": zoomIn,
      "-": () => this.zoom(this.window && [2 * min - at, 2 * max - at]),
      Escape: () => this.zoom(undefined),
    };
    if (actions[event.key] && !event.ctrlKey && !event.metaKey && !event.altKey) {
      event.preventDefault();
      actions[event.key]();
    }
  }

  /** @param {Interval | undefined} window */
  zoom(window) {
    if (window && window[1] - window[0] <= NARROWEST * Math.abs(window[1])) {
      return;
    }
    this.window = window;
    this.redraw();
    this.onZoom();
  }

  /**
   * Keeps the window inside the span of the run.
   * @param {Interval} span
   */
  confine([start, finish]) {
    const [from, to] = this.window ?? [start, finish];
    const [low, high] = [Math.max(from, start), Math.min(to, finish)];
    this.window = low < high && high - low < finish - start ? [low, high] : undefined;
    part("unzoom").hidden = !this.window;
  }

  /** @param {number | undefined} t */
  moveCursor(t) {
    this.cursor = t;
    this.readOut();
    this.plot.draw();
  }

  /** The values at the cursor, or else the last ones. */
  readOut() {
    const columns = this.solution?.columns;
    if (columns) {
      const row = rowAt(columns.t, this.cursor ?? Number.POSITIVE_INFINITY);
      part("cursor").textContent = `t = ${short(columns.t[row], 6)}`;
      for (const [name, reading] of this.readings) {
        reading.textContent = short(columns[name]?.[row]);
      }
    }
  }

  drawCursor() {
    if (this.cursor === undefined) {
      return;
    }
    rule(this.plot, this.cursor);
    if (this.anchor !== undefined) {
      const { ctx, chartArea, scales } = this.plot;
      const [from, to] = [this.anchor, this.cursor].map((t) => scales.x.getPixelForValue(t));
      ctx.fillStyle = `${color(0)}22`;
      ctx.fillRect(from, chartArea.top, to - from, chartArea.height);
    }
  }

  /**
   * @param {string} key
   * @param {boolean} isShown At first.
   * @param {(Node | string)[]} children
   * @returns {HTMLElement}
   */
  toggle(key, isShown, ...children) {
    this.visible.set(key, this.visible.get(key) ?? isShown);
    const button = make("button", { "aria-pressed": String(this.visible.get(key)) }, ...children);
    button.title = "Show or hide";
    button.onclick = () => {
      this.visible.set(key, !this.visible.get(key));
      button.setAttribute("aria-pressed", String(this.visible.get(key)));
      this.redraw();
    };
    return button;
  }

  /**
   * Data take the colour of their curve. Those without one start hidden, unless all lack one.
   * @param {Description} description
   */
  describe(description) {
    const { columns, data } = description;
    this.description = description;
    this.readings = new Map(columns.map((name) => [name, make("span", { class: "reading" })]));
    part("legend").replaceChildren(
      ...[...this.readings].map(([name, reading], index) =>
        this.toggle(`curve ${name}`, true, swatch(index), name, reading),
      ),
      ...data.map(({ header, column }, index) => {
        const isShown = column !== undefined || index === 0;
        return this.toggle(`data ${header}`, isShown, swatch(this.dataColor(index), true), header);
      }),
    );
  }

  /**
   * @param {number} index Among the data.
   * @returns {number} In the palette.
   */
  dataColor(index) {
    const { columns = [], data = [] } = this.description ?? {};
    const column = data[index].column;
    return column === undefined ? columns.length + index : columns.indexOf(column);
  }

  /**
   * @param {Column} values
   * @param {Column} reference The curve whose peak counts as 1 on the relative axis.
   * @returns {Column}
   */
  scaled(values, reference) {
    if (this.scale.value === "logarithmic") {
      return values.map((value) => (value !== null && value > 0 ? value : null));
    }
    const unit = this.scale.value === "relative" ? peak(reference) : 1;
    return unit === 1 ? values : values.map((value) => value && value / unit);
  }

  /**
   * @param {Column} t
   * @param {Column} y
   * @returns {Column} Without what lies far outside the window, which would stretch the axis.
   */
  clipped(t, y) {
    const [from, to] = this.window ?? [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
    return y.map((value, i) =>
      Number(t[i + 1] ?? t[i]) < from || Number(t[i - 1] ?? t[i]) > to ? null : value,
    );
  }

  redraw() {
    if (!this.description || !this.solution) {
      return;
    }
    const { columns } = this.solution;
    const before = this.pinned?.columns;
    /** @type {Dataset[]} */
    const datasets = [];
    this.description.columns.forEach((name, index) => {
      const values = columns[name];
      if (values && this.visible.get(`curve ${name}`)) {
        datasets.push(line(columns.t, this.scaled(values, values), index, { label: name }));
        if (before?.[name]) {
          const kept = this.scaled(this.clipped(before.t, before[name]), values);
          datasets.push(line(before.t, kept, index, pinnedStyle(index)));
        }
      }
    });
    this.description.data.forEach(({ header, column, t, y }, index) => {
      if (this.visible.get(`data ${header}`)) {
        const values = this.scaled(this.clipped(t, y), (column && columns[column]) || y);
        const style = { showLine: false, pointRadius: 3, borderWidth: 1.5, order: -1, clip: 4 };
        const look = { ...style, label: header, backgroundColor: "white" };
        datasets.push(line(t, values, this.dataColor(index), look));
      }
    });
    const [min, max] = this.window ?? [columns.t[0], columns.t.at(-1)];
    setAxis(this.plot, "x", { min, max });
    setAxis(this.plot, "y", {
      type: this.scale.value === "logarithmic" ? "logarithmic" : "linear",
    });
    draw(this.plot, datasets);
    this.readOut();
  }
}
