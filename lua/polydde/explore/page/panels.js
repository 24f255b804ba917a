// The phase portrait and the delays.
import { find, make, offer, part } from "./dom.js";
import { color, draw, line, newPlot, pinnedStyle, setAxis, swatch } from "./plot.js";

export class Portrait {
  plot = newPlot("phase-chart", ["", ""]);
  x = find("phase-x", HTMLSelectElement);
  y = find("phase-y", HTMLSelectElement);

  /** @param {() => void} onChoice */
  constructor(onChoice) {
    this.x.onchange = this.y.onchange = onChoice;
  }

  /**
   * @param {Solution} solution
   * @param {Solution | undefined} pinned
   */
  show(solution, pinned) {
    const names = solution.names;
    if (String(names) !== String([...this.x.options].map((option) => option.value))) {
      offer(this.x, names, names[0]);
      offer(this.y, names, names[1] ?? names[0]);
    }
    const datasets = [solution, pinned].flatMap((run) => {
      const [x, y] = [run?.columns[this.x.value], run?.columns[this.y.value]];
      if (!x || !y) {
        return [];
      }
      const end = { label: "end", pointRadius: 3, backgroundColor: color(0) };
      return run === solution
        ? [line(x, y, 0, { borderWidth: 1.5 }), line(x.slice(-1), y.slice(-1), 0, end)]
        : [line(x, y, 0, pinnedStyle(0))];
    });
    setAxis(this.plot, "x", { title: { display: true, text: this.x.value, padding: 0 } });
    setAxis(this.plot, "y", { title: { display: true, text: this.y.value, padding: 0 } });
    draw(this.plot, datasets);
  }
}

export class Delays {
  plot = newPlot("delays-chart", ["lag", "density"]);

  /**
   * A kernel is drawn as its density, and a constant lag as a stem.
   * @param {Solution} solution
   * @param {Solution | undefined} pinned
   */
  show({ delays }, pinned) {
    const densities = delays.flatMap((delay) => delay.densities ?? []);
    const height = Math.max(0, ...densities.map(Number)) || 1;
    /** @type {(delay: Solution["delays"][0], index: number, style: Partial<Dataset>) => Dataset} */
    const curve = ({ name: label, lags, densities }, index, style) =>
      densities
        ? line(lags, densities, index, { label, ...style })
        : line([lags[0], lags[0]], [0, height], index, { label, ...style, pointRadius: [0, 3] });
    const datasets = delays.flatMap((delay, index) => {
      const before = pinned?.delays.find(({ name }) => name === delay.name);
      const shade = {
        fill: delay.densities ? "origin" : false,
        backgroundColor: `${color(index)}22`,
      };
      return [
        curve(delay, index, shade),
        ...(before ? [curve(before, index, pinnedStyle(index))] : []),
      ];
    });
    part("delays-legend").replaceChildren(
      ...delays.map(({ name }, index) => make("span", {}, swatch(index), name)),
    );
    part("delays-note").textContent = delays[0] ? "" : "The model has no kernel or constant lag.";
    setAxis(this.plot, "x", { beginAtZero: true });
    setAxis(this.plot, "y", { beginAtZero: true, display: densities.length > 0 });
    draw(this.plot, datasets);
  }
}
