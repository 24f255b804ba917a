// A slider and a number field for each parameter, and the span of time.
import { find, make, part } from "./dom.js";

const FEWEST_STEPS = 200; // Of a slider: about one for each pixel.
const NARROW_FIELD = 5; // Characters.
const LEAST_COUNT = 10; // From here on an integer, which may be a count, moves in whole steps.

/**
 * From 0 to a round number that is about twice the value.
 * @param {number} value
 * @returns {Interval}
 */
function rangeAround(value) {
  const size = 2 * Math.abs(value) || 1;
  const decade = 10 ** Math.floor(Math.log10(size));
  const end = Number((Math.ceil(size / decade - 1e-9) * decade).toPrecision(2));
  return value < 0 ? [-end, 0] : [0, end];
}

/**
 * @param {number} value
 * @returns {string} With an exponent if that helps it into a narrow field.
 */
function spelt(value) {
  const [plain, power] = [String(value), value.toExponential().replace("+", "")];
  return plain.length > NARROW_FIELD && power.length < plain.length ? power : plain;
}

/**
 * @param {HTMLInputElement} field
 * @param {boolean} isValid
 * @returns {boolean} The same.
 */
function mark(field, isValid) {
  field.setAttribute("aria-invalid", String(!isValid));
  return isValid;
}

class Row {
  /**
   * @param {Parameter} parameter
   * @param {() => void} onChange
   */
  constructor(parameter, onChange) {
    const { name, value } = parameter;
    const number = { type: "number", step: "any" };
    const id = `value of ${name}`;
    this.parameter = parameter;
    this.value = value;
    this.onChange = onChange;
    this.field = make("input", { ...(this.isNumber ? number : { type: "checkbox" }), id });
    this.field.className = "value";
    this.slider = make("input", { type: "range", "aria-label": name });
    this.low = make("input", { ...number, class: "end", "aria-label": `Least ${name}` });
    this.high = make("input", { ...number, class: "end", "aria-label": `Greatest ${name}` });
    const label = make("label", { for: id, title: name }, name);
    this.element = make("div", { class: "parameter" }, label, this.field);
    if (this.isNumber) {
      this.element.append(this.low, this.slider, this.high);
    }
    this.setRange(rangeAround(Number(value)));
    this.show(value);

    this.slider.oninput = () => this.change(this.slider.valueAsNumber);
    this.field.onchange = () => {
      const typed = this.isNumber ? this.field.valueAsNumber : this.field.checked;
      if (mark(this.field, !Number.isNaN(typed))) {
        this.change(typed);
      }
    };
    for (const end of [this.low, this.high]) {
      end.onchange = () => {
        if (mark(end, this.low.valueAsNumber < this.high.valueAsNumber)) {
          this.setRange([this.low.valueAsNumber, this.high.valueAsNumber]);
        }
      };
    }
  }

  /** @returns {boolean} */
  get isNumber() {
    return typeof this.parameter.value === "number";
  }

  /** @returns {Interval} */
  get range() {
    return [Number(this.slider.min), Number(this.slider.max)];
  }

  /** @param {Interval} range */
  setRange([low, high]) {
    const step = Number(`1e${Math.floor(Math.log10((high - low) / FEWEST_STEPS))}`);
    const isCount = this.parameter.whole && high - low >= 2 * LEAST_COUNT;
    this.slider.step = String(isCount ? Math.max(1, step) : step);
    this.slider.min = this.low.value = spelt(low);
    this.slider.max = this.high.value = spelt(high);
    this.slider.value = String(this.value);
    mark(this.low, true);
    mark(this.high, true);
  }

  /** @param {number | boolean} value */
  show(value) {
    this.value = value;
    this.element.classList.toggle("changed", value !== this.parameter.value);
    mark(this.field, true);
    if (typeof value === "boolean") {
      this.field.checked = value;
      return;
    }
    const [low, high] = this.range;
    if (value < low || value > high) {
      const [least, greatest] = rangeAround(value);
      this.setRange(value < low ? [least, high] : [low, greatest]);
    }
    this.field.value = this.slider.value = String(value);
  }

  /** @param {number | boolean} value */
  change(value) {
    this.show(value);
    this.onChange();
  }
}

export class Parameters {
  /** @type {Map<string, Row>} */
  rows = new Map();
  /** @type {Interval} The file's span. */
  declared = [0, 1];
  /** @type {Interval | undefined} The user's. */
  tspan;
  ends = [find("start", HTMLInputElement), find("finish", HTMLInputElement)];

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.onChange = onChange;
    for (const end of this.ends) {
      end.onchange = () => {
        const [start, finish] = this.ends.map((field) => field.valueAsNumber);
        if (mark(end, start < finish)) {
          this.setSpan([start, finish]);
          onChange();
        }
      };
    }
    part("reset").onclick = () => {
      for (const row of this.rows.values()) {
        row.show(row.parameter.value);
      }
      this.setSpan(undefined);
      onChange();
    };
  }

  /** @param {Interval | undefined} tspan */
  setSpan(tspan) {
    this.tspan = tspan;
    this.ends.forEach((field, index) => {
      field.value = String((tspan ?? this.declared)[index]);
      mark(field, true);
    });
  }

  /**
   * What the user has set stays, unless the file now gives it another value.
   * @param {Description} description
   */
  describe({ params, tspan }) {
    const old = this.rows;
    this.rows = new Map();
    for (const parameter of params) {
      const kept = old.get(parameter.name);
      const isSame = kept?.parameter.value === parameter.value;
      this.rows.set(parameter.name, isSame ? kept : new Row(parameter, this.onChange));
    }
    const list = part("parameters");
    const elements = [...this.rows.values()].map((row) => row.element);
    if (elements.length === 0) {
      list.replaceChildren(make("p", { class: "hint" }, "Numbers in `params` get sliders here."));
    } else if (
      elements.length !== old.size ||
      elements.some((row, i) => row !== list.children[i])
    ) {
      list.replaceChildren(...elements);
    }
    const isSame = String(tspan) === String(this.declared);
    this.declared = tspan;
    this.setSpan(isSame ? this.tspan : undefined);
  }

  /** @returns {{ params: Values, tspan?: Interval }} What differs from the file. */
  query() {
    const changed = [...this.rows].filter(([, row]) => row.value !== row.parameter.value);
    const params = Object.fromEntries(changed.map(([name, row]) => [name, row.value]));
    return { params, tspan: this.tspan };
  }
}
