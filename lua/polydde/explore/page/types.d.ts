/** The chart library, which a plain script defines. */
declare const Chart: typeof import("chart.js").Chart;
type Plot = import("chart.js").Chart<"scatter">;
type Dataset = import("chart.js").ChartDataset<"scatter">;
type PlotPlugin = import("chart.js").Plugin<"scatter">;

type Values = Record<string, number | boolean>;
type Interval = [number, number];
/** A value that is not finite arrives as null. */
type Column = (number | null)[];

/** What the page sends: see query.lua. */
interface Query {
  params?: Values;
  tspan?: Interval;
  window?: Interval;
  vary?: string;
  range?: Interval;
  task?: string;
}

interface Failure {
  message: string;
  file?: string;
  line?: number;
  excerpt?: { line: number; text: string }[];
}

interface Parameter {
  name: string;
  value: number | boolean;
  whole: boolean;
}

interface Description {
  name?: string;
  file: string;
  columns: string[];
  params: Parameter[];
  tspan: Interval;
  data: { header: string; column?: string; t: number[]; y: number[] }[];
  notes: string[];
}

interface Solution {
  /** Of the columns but t: states, outputs and, for a lone state, its delayed values. */
  names: string[];
  columns: Record<string, Column>;
  delays: { name: string; lags: number[]; densities?: Column }[];
  stats: {
    steps: number;
    integrator: string;
    error?: number | null;

    not_compiled?: string;
  };
  warnings: string[];
  command: string;
}

interface Verdict {
  kind: string;
  sentences: string[];
  caveat?: string;
  equilibrium: { name: string; value: number }[];
}

interface Diagram {
  states: {
    name: string;
    curves: { kind: string; stable: boolean; x: number[]; min: Column; max: Column }[];
    range: Interval;
    points: { kind: string; mark: string; x: number; y: number }[];
  }[];
  sentences: string[];
  warnings: string[];
}

/** The answer to each task: see tasks.lua. */
interface Answers {
  model: Description;
  solve: Solution;
  stability: Verdict;
  diagram: Diagram;
  csv: Blob;
}

/** Neither is set if the task was cancelled. */
interface Outcome<T> {
  answer?: T;
  error?: Failure;
}
