// What the page says in words: the solver's report, the verdict on stability, and errors.
import { fillList, make, part, short } from "./dom.js";

const MOST_STATES = 6; // Of an equilibrium, in the text.

/**
 * @param {Solution} solution
 * @param {string[]} notes On the model and the data.
 */
export function showReport({ stats, warnings }, notes) {
  const estimate =
    typeof stats.error === "number"
      ? `Estimated error ${short(stats.error, 1)} of each state's size.`
      : "The error was not checked.";
  part("solver").textContent = `${estimate} ${stats.steps} steps of ${stats.integrator}.`;
  const slow = stats.not_compiled ? [`It runs in Lua, which is slower: ${stats.not_compiled}`] : [];
  fillList(part("warnings"), [...new Set([...warnings, ...notes, ...slow])]);
}

/** @param {Outcome<Verdict>} outcome */
export function showVerdict({ answer, error }) {
  part("stability").classList.remove("stale");
  part("verdict").textContent = part("verdict").className = answer?.kind ?? "";
  const states = answer?.equilibrium ?? [];
  const place = states
    .slice(0, MOST_STATES)
    .map(({ name, value }) => `${name}\u00a0=\u00a0${short(value)}`);
  const lines = answer
    ? [place.join(", ") + (states.length > MOST_STATES ? ", …" : ""), answer.sentences[0]]
    : [];
  const asides = answer ? [answer.caveat] : [`No verdict: ${error?.message ?? "it was stopped"}`];
  part("verdict-text").replaceChildren(
    ...lines.map((text) => make("p", {}, text)),
    ...asides.flatMap((text) => (text ? [make("p", { class: "hint" }, text)] : [])),
  );
}

/**
 * The last good curves stay, paler.
 * @param {Failure | undefined} failure Nothing clears it.
 */
export function showFailure(failure) {
  const box = part("error");
  box.hidden = !failure;
  part("course").classList.toggle("stale", Boolean(failure));
  if (!failure) {
    return;
  }
  const { message, file, line, excerpt } = failure;
  const place = line ? `${file?.split("/").at(-1)}, line ${line}: ` : "";
  const text = message.replace(new RegExp(`^\\S+:${line}: `), "");
  box.replaceChildren(make("p", {}, make("strong", {}, place), text));
  if (excerpt) {
    const rows = excerpt.map((row) =>
      make(row.line === line ? "mark" : "div", {}, `${String(row.line).padStart(4)}  ${row.text}`),
    );
    box.append(make("pre", {}, ...rows));
  }
}
