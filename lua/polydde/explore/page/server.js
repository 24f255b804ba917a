// Talking to polydde. Addresses are relative, so each carries the token.

const page = Math.random();
const GONE = "polydde explore has stopped. Start it again, and open the address that it prints.";

/** @type {Map<string, number>} How often each task has been asked for. */
const asked = new Map();

/**
 * @param {string} task
 * @param {Query} query
 * @returns {Promise<Response>}
 */
function post(task, query) {
  const body = JSON.stringify({ ...query, page });
  return fetch(task, { method: "POST", body, keepalive: task === "cancel" });
}

/**
 * @param {Response} response
 * @returns {Promise<Outcome<unknown>>}
 */
async function outcomeOf(response) {
  if (!response.ok) {
    return { error: { message: (await response.text()) || response.statusText } };
  }
  if (response.headers.get("Content-Type")?.startsWith("text/csv")) {
    return { answer: await response.blob() };
  }
  const answer = await response.json();
  return answer.error || answer.cancelled ? { error: answer.error } : { answer };
}

/**
 * Asking again cancels the older request.
 * @template {keyof Answers} Task
 * @param {Task} task
 * @param {Query} query
 * @returns {Promise<Outcome<Answers[Task]> | undefined>} Nothing if a newer one has replaced it.
 */
export async function ask(task, query) {
  const number = (asked.get(task) ?? 0) + 1;
  asked.set(task, number);
  const outcome = await post(task, query)
    .then(outcomeOf)
    .catch(() => ({ error: { message: GONE } }));
  return asked.get(task) === number ? /** @type {Outcome<Answers[Task]>} */ (outcome) : undefined;
}

/** @param {keyof Answers} [task] All of this page's, if it is left out. */
export function cancel(task) {
  post("cancel", { task }).catch(() => {});
}

/**
 * Calls `onSave` now, and whenever one of the model's files has been saved.
 * @param {() => void} onSave
 * @param {(failure: Failure) => void} onLoss
 */
export async function watch(onSave, onLoss) {
  const POLL_MILLISECONDS = 200;
  let known;
  for (;;) {
    const revision = await fetch("revision")
      .then((response) => response.json())
      .catch(() => null);
    if (revision !== known) {
      known = revision;
      if (revision === null) {
        onLoss({ message: GONE });
      } else {
        onSave();
      }
    }
    await new Promise((resume) => setTimeout(resume, POLL_MILLISECONDS));
  }
}
