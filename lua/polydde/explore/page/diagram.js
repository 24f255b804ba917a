// The bifurcation diagram along one parameter, traced on request.
import { fillList, find, offer, part, short } from "./dom.js";
import { draw, line, newPlot, rule, SOLID, setAxis } from "./plot.js";
import { ask, cancel } from "./server.js";

/** @typedef {import("./parameters.js").Parameters} Parameters */

const INVITATION = "Trace the equilibria and cycles along a parameter, to see where they change.";
const KEY = "Solid: stable. Dashed: unstable. Orange: cycles.";
const CLEAR_OF_ZERO = 0.05; // Of the range: many parameters have no meaning at 0.
const MARGIN = 0.1; // Of the vertical axis.
const BLACK = 6; // In the palette.

export class Bifurcations {
  /** @type {{ diagram: Diagram, name: string, range: Interval, setting: string } | undefined} */
  traced;
  isTracing = false;
  /** Until the user types a range, it follows the slider's. */
  hasOwnRange = false;
  /** Counts the versions of the model. */
  version = 0;
  vary = find("vary", HTMLSelectElement);
  state = find("diagram-state", HTMLSelectElement);
  ends = [find("vary-from", HTMLInputElement), find("vary-to", HTMLInputElement)];
  plot = newPlot("diagram-chart", ["", ""], [{ id: "value", afterDraw: () => this.annotate() }]);

  /** @param {Parameters} parameters */
  constructor(parameters) {
    this.parameters = parameters;
    this.vary.onchange = () => this.suggestRange();
    this.ends[0].oninput = this.ends[1].oninput = () => {
      this.hasOwnRange = true;
    };
    this.state.onchange = () => this.show();
    part("diagram-note").textContent = INVITATION;
    part("diagram-form").onsubmit = (event) => {
      event.preventDefault();
      if (this.isTracing) {
        cancel("diagram");
      } else {
        this.trace();
      }
    };
  }

  describe() {
    const rows = [...this.parameters.rows].filter(([, row]) => row.isNumber);
    const [names, before] = [rows.map(([name]) => name), this.vary.value];
    offer(this.vary, names, names[0]);
    find("trace", HTMLButtonElement).disabled = names.length === 0;
    if (this.vary.value !== before) {
      this.suggestRange();
    }
    this.version += 1;
  }

  suggestRange() {
    this.hasOwnRange = false;
    const [low, high] = this.parameters.rows.get(this.vary.value)?.range ?? [0, 1];
    const range = [low || CLEAR_OF_ZERO * high, high || CLEAR_OF_ZERO * low];
    this.ends.forEach((field, index) => {
      field.value = short(range[index], 6);
    });
  }

  /**
   * @param {string} name The parameter that varies.
   * @returns {string} All else that a diagram depends on.
   */
  setting(name) {
    const others = Object.entries(this.parameters.query().params).filter(([key]) => key !== name);
    return JSON.stringify([this.version, others]);
  }

  async trace() {
    const name = this.vary.value;
    const setting = this.setting(name);
    /** @type {Interval} */
    const range = [this.ends[0].valueAsNumber, this.ends[1].valueAsNumber];
    this.isTracing = true;
    part("trace").textContent = "Stop";
    part("diagram-note").textContent = `Tracing along ${name}…`;
    const outcome = await ask("diagram", { ...this.parameters.query(), vary: name, range });
    this.isTracing = false;
    part("trace").textContent = "Trace";
    const diagram = outcome?.answer;
    this.traced = diagram && { diagram, name, range, setting };
    part("diagram-note").textContent = diagram ? "" : (outcome?.error?.message ?? INVITATION);
    this.state.hidden = !diagram || diagram.states.length < 2;
    part("diagram-details").hidden = !diagram;
    if (diagram) {
      const names = diagram.states.map((state) => state.name);
      offer(this.state, names, names[0]);
      fillList(part("diagram-sentences"), [...diagram.warnings, ...diagram.sentences]);
      this.show();
    }
  }

  /** @returns {Diagram["states"][0] | undefined} */
  chosenState() {
    return this.traced?.diagram.states.find(({ name }) => name === this.state.value);
  }

  show() {
    const state = this.chosenState();
    if (!this.traced || !state) {
      return;
    }
    const datasets = state.curves.flatMap(({ kind, stable, x, min, max }) => {
      const style = {
        label: `${stable ? "stable" : "unstable"} ${kind}`,
        borderDash: stable ? SOLID : [4, 4],
      };
      return kind === "cycle"
        ? [line(x, min, 1, style), line(x, max, 1, style)]
        : [line(x, max, 0, style)];
    });
    for (const { kind, x, y } of state.points) {
      const style = {
        clip: 5,
        pointRadius: 3.5,
        borderWidth: 1.5,
        backgroundColor: "white",
        order: -1,
      };
      datasets.push(line([x], [y], BLACK, { ...style, label: kind.replace("_", " ") }));
    }
    const [min, max] = this.traced.range;
    setAxis(this.plot, "x", {
      min,
      max,
      title: { display: true, text: this.traced.name, padding: 0 },
    });
    const [least, greatest] = state.range;
    const margin = MARGIN * (greatest - least || Math.abs(greatest) || 1);
    setAxis(this.plot, "y", { min: least - margin, max: greatest + margin });
    setAxis(this.plot, "y", { title: { display: true, text: state.name, padding: 0 } });
    draw(this.plot, datasets);
    this.follow();
  }

  /** Moves the line at the parameter's value, and says if the diagram is for other values. */
  follow() {
    if (!this.hasOwnRange) {
      this.suggestRange();
    }
    if (this.traced) {
      const isStale = this.setting(this.traced.name) !== this.traced.setting;
      const warning = this.traced.diagram.warnings[0] ? "There are warnings. " : "";
      part("diagram").classList.toggle("stale", isStale);
      part("diagram-summary").textContent = isStale
        ? "Out of date: trace it again."
        : warning + KEY;
      this.plot.draw();
    }
  }

  /** Letters beside the special points, and a line at the parameter's value. */
  annotate() {
    if (!this.traced) {
      return;
    }
    const { ctx, scales } = this.plot;
    ctx.save();
    ctx.fillStyle = "black";
    ctx.textAlign = "right";
    ctx.font = `11px ${Chart.defaults.font.family}`;
    for (const { mark, x, y } of this.chosenState()?.points ?? []) {
      ctx.fillText(mark, scales.x.getPixelForValue(x) - 4, scales.y.getPixelForValue(y) - 6);
    }
    ctx.restore();
    const row = this.parameters.rows.get(this.traced.name);
    if (row) {
      rule(this.plot, Number(row.value));
    }
  }
}
