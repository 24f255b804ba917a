// The explorer's page: asks for a solve whenever a value or the model's file changes.
import { Course } from "./course.js";
import { Bifurcations } from "./diagram.js";
import { find, make, part } from "./dom.js";
import { showFailure, showReport, showVerdict } from "./findings.js";
import { Delays, Portrait } from "./panels.js";
import { Parameters } from "./parameters.js";
import { ask, cancel, watch } from "./server.js";

// A solve younger than this may finish before a newer one replaces it, or a steady drag would
// cancel them all and show nothing.
const PATIENCE_MILLISECONDS = 150;
const SETTLING_MILLISECONDS = 150; // The verdict waits until the sliders have rested so long.
const SLOW_MILLISECONDS = 400; // From then on the page says that it is at work.

const parameters = new Parameters(requestSolve);
const course = new Course(requestSolve);
const portrait = new Portrait(showPanels);
const delays = new Delays();
const bifurcations = new Bifurcations(parameters);

/** @type {number | undefined} When the solve that is under way was asked for. */
let solvingSince;
let isWaiting = false;
/** The file must be described before its next solve. */
let isDescribed = false;
/** @type {Query} The values of the curves on the screen. */
let shown = {};
/** @type {Record<string, number>} */
const timers = {};

/**
 * Replaces whatever was to be done under that name.
 * @param {string} name
 * @param {number} milliseconds
 * @param {() => void} [action]
 */
function later(name, milliseconds, action) {
  clearTimeout(timers[name]);
  timers[name] = action ? window.setTimeout(action, milliseconds) : 0;
}

/**
 * @param {string} text
 * @param {boolean} [isBusy]
 */
function setStatus(text, isBusy = false) {
  later("status", 0);
  part("status").textContent = text;
  part("stop").hidden = !isBusy;
}

/** @param {string} text */
function sayIfSlow(text) {
  later("status", SLOW_MILLISECONDS, () => {
    setStatus(text, true);
    part("course").classList.add("stale");
  });
}

/** @param {Failure | undefined} failure Nothing if the work was stopped. */
function fail(failure) {
  showFailure(failure);
  part("course").classList.add("stale");
  const kept = course.solution ? "Showing the last good curves" : "No curves yet";
  setStatus(failure ? kept : `Stopped. ${kept}`);
}

function showPanels() {
  if (course.solution) {
    portrait.show(course.solution, course.pinned);
    delays.show(course.solution, course.pinned);
  }
}

async function judgeStability() {
  const outcome = await ask("stability", shown);
  if (outcome && solvingSince === undefined && (outcome.answer || outcome.error)) {
    showVerdict(outcome);
  }
}

/** @param {Solution} solution */
function show(solution) {
  showFailure(undefined);
  setStatus("Following the file");
  course.solution = solution;
  course.redraw();
  showPanels();
  showReport(solution, course.description?.notes ?? []);
  find("command", HTMLInputElement).value = solution.command;
  later("stability", SETTLING_MILLISECONDS, judgeStability);
}

async function solve() {
  const query = parameters.query();
  isWaiting = false;
  solvingSince = performance.now();
  later("solve", 0);
  sayIfSlow("Solving…");
  course.confine(query.tspan ?? parameters.declared);
  const outcome = await ask("solve", { ...query, window: course.window });
  if (!outcome) {
    return;
  }
  solvingSince = undefined;
  if (!isDescribed) {
    return;
  }
  if (outcome.answer) {
    shown = query;
    show(outcome.answer);
  } else {
    fail(outcome.error);
  }
  if (isWaiting) {
    requestSolve();
  }
}

function requestSolve() {
  later("stability", 0);
  part("stability").classList.add("stale");
  bifurcations.follow();
  const age = performance.now() - (solvingSince ?? Number.NEGATIVE_INFINITY);
  if (isDescribed && age >= PATIENCE_MILLISECONDS) {
    solve();
  } else if (isDescribed) {
    isWaiting = true;
    later("solve", PATIENCE_MILLISECONDS - age, requestSolve);
  }
}

async function reload() {
  isDescribed = false;
  sayIfSlow("Loading the model…");
  const outcome = await ask("model", {});
  const description = outcome?.answer;
  if (!description) {
    if (outcome) {
      cancel("solve");
      fail(outcome.error);
    }
    return;
  }
  document.title = part("name").textContent = description.name ?? description.file;
  part("file").textContent = description.name ? description.file : "";
  parameters.describe(description);
  course.describe(description);
  bifurcations.describe();
  isDescribed = true;
  solvingSince = undefined;
  requestSolve();
}

function togglePin() {
  course.pinned = course.pinned ? undefined : course.solution;
  const values = Object.entries(shown.params ?? {}).map(([name, value]) => `${name} = ${value}`);
  const note = `Dashed: ${values.join(", ") || "the starting values"}`;
  part("pinned").textContent = course.pinned ? note : "";
  part("pin").setAttribute("aria-pressed", String(Boolean(course.pinned)));
  course.redraw();
  showPanels();
}

async function download() {
  sayIfSlow("Writing the CSV…");
  const outcome = await ask("csv", shown);
  if (outcome?.answer) {
    const stem = course.description?.file.replace(/^.*\/|\.lua$/g, "");
    const href = URL.createObjectURL(outcome.answer);
    make("a", { href, download: `${stem}.csv` }).click();
    URL.revokeObjectURL(href);
    showFailure(undefined);
    setStatus("Downloaded");
  } else if (outcome) {
    fail(outcome.error);
  }
}

async function copyCommand() {
  const field = find("command", HTMLInputElement);
  field.select();
  await navigator.clipboard.writeText(field.value).then(
    () => setStatus("Copied"),
    () => setStatus("Press Ctrl-C to copy"),
  );
}

part("pin").onclick = togglePin;
part("download").onclick = download;
part("copy").onclick = copyCommand;
part("stop").onclick = () => cancel();
window.addEventListener("pagehide", () => cancel());
watch(reload, (failure) => {
  later("stability", 0);
  fail(failure);
});
