const $ = (id) => document.getElementById(id);

let choices = [];
let labels = [];
let index = 0;
let busy = false;

async function call(path, options) {
  const response = await fetch(path, options);
  if (!response.ok) throw new Error((await response.json()).error.message);
  return response.status === 204 ? null : response.json();
}

async function show(next) {
  const task = await call(`tasks/${next}`);
  index = next;
  for (const [field, text] of Object.entries(task)) {
    $(field).textContent = text;
    $(field).parentElement.hidden = !text;
  }
  const done = labels.filter(Boolean).length;
  $("count").textContent = `${done} of ${labels.length} labelled`;
  Object.assign($("progress"), { max: labels.length, value: done });
  $("position").textContent = index + 1;
  $("finished").hidden = done < labels.length;
  for (const choice of choices) {
    choice.setAttribute("aria-pressed", choice.dataset.label === labels[index]);
  }
  $("reply").scrollIntoView({ block: "nearest" });
}

function nextOpen(from) {
  const later = labels.indexOf(null, from);
  return later >= 0 ? later : labels.indexOf(null);
}

async function answer(label) {
  await call(`labels/${index}`, {
    method: "PUT",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ label }),
  });
  labels[index] = label;
  const open = nextOpen(index);
  await show(open >= 0 ? open : index);
}

// Keys pressed meanwhile are dropped: they would label a reply that nobody has seen yet.
async function act(action, failure) {
  if (busy) return;
  busy = true;
  try {
    await action();
    $("error").hidden = true;
  } catch (error) {
    $("error").textContent = `${failure}: ${error.message}. Is ponos still running?`;
    $("error").hidden = false;
    $("error").scrollIntoView();
  } finally {
    busy = false;
  }
}

const move = (step) =>
  act(() => show(Math.min(Math.max(index + step, 0), labels.length - 1)), "Not loaded");

function button({ label, name, hint }, at) {
  const made = document.createElement("button");
  for (const [tag, textContent] of [["kbd", at + 1], ["b", name], ["small", hint]]) {
    made.append(Object.assign(document.createElement(tag), { textContent }));
  }
  made.dataset.label = label;
  made.onclick = () => act(() => answer(label), "Not saved");
  return made;
}

$("back").onclick = () => move(-1);
$("skip").onclick = () => move(1);

document.onkeydown = (event) => {
  if (event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const arrows = { ArrowLeft: $("back"), ArrowRight: $("skip") };
  // On some layouts the digit keys type other signs unless Shift is held.
  const digit = event.code.match(/^Digit(\d)$/)?.[1] ?? event.key;
  (arrows[event.key] ?? choices[digit - 1])?.click();
};

act(async () => {
  const form = await call("form");
  for (const part of ["question", "above", "judged"]) $(part).textContent = form[part];
  choices = form.choices.map(button);
  $("choices").append(...choices);
  labels = await call("labels");
  await show(Math.max(nextOpen(0), 0));
}, "Not loaded");
