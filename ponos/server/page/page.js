// Every text reaches the page through textContent, so none of it can become markup.

const $ = (selector, root = document) => root.querySelector(selector);
const percent = (share) => `${Math.round(100 * share)}%`;
const LABELS = {
  approval_comment: "approves",
  approval_subject: "likes the subject",
  neutral: "neutral",
  condemnation_comment: "condemns",
  condemnation_subject: "dislikes the subject",
};

let key = "";
let models = [];
let latest = 0; // An answer to an older question is dropped.

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

async function call(path, body) {
  const headers = { "Content-Type": "application/json" };
  if (key) headers.Authorization = `Bearer ${key}`;
  const response = await fetch(path, { method: body ? "POST" : "GET", headers, body: JSON.stringify(body) });
  const answer = await response.json().catch(() => ({}));
  $("#unlock").hidden = response.status !== 401;
  if (response.ok) return answer;
  if (response.status === 401) {
    $("#key").focus();
    throw new Error(key ? "That key is not valid." : "");
  }
  const wait = response.headers.get("Retry-After");
  const message = answer.error?.message ?? `The server answered ${response.status}`;
  throw new Error(wait ? `${message}. Try again in ${wait} s.` : message);
}

function showError(error) {
  $("#error").textContent = error instanceof TypeError ? "The server cannot be reached." : (error?.message ?? "");
  $("#error").hidden = !$("#error").textContent;
}

async function loadModels() {
  try {
    ({ models } = await call("v1/models"));
  } catch (error) {
    return showError(error);
  }
  showError(null);
  const names = new Set(models.flatMap((model) => [...model.communities, ...model.trained_on]));
  $("#communities").replaceChildren(...[...names].sort().map((name) => new Option(name)));
  offerMethods();
  $(".draft textarea").focus();
}

function offerMethods() {
  const community = $("#community").value.trim().toLowerCase().replace(/^\/?r\/|\/$/g, "");
  const model = models.find((each) => each.communities.includes(community))
    ?? models.find((each) => each.name === "default") ?? models[0];
  const chosen = $("#method").value;
  $("#method").replaceChildren(...(model?.methods ?? ["auto"]).map((name) => new Option(name, name, false, name === chosen)));
}

function fill(section, items) {
  section.hidden = !items.length;
  $("ul", section).replaceChildren(...items);
}

function show(card, result) {
  const [low, high] = result.interval;
  $(".value", card).textContent = percent(result.ponos);
  Object.assign($(".range", card).style, { left: percent(low), width: percent(high - low) });
  $(".point", card).style.left = percent(result.ponos);
  $(".interval", card).textContent =
    `${percent(result.level)} interval: ${percent(low)} to ${percent(high)}. By ${result.method}.`;

  const moved = result.words.filter(({ effect }) => Math.abs(effect) >= 0.0005);
  fill($(".words", card), moved.map(({ word, effect }) => element(
    "li", effect > 0 ? "up" : "down",
    element("bdi", "", word), element("small", "", ` ${effect > 0 ? "+" : "−"}${Math.abs(100 * effect).toFixed(1)}`),
  )));
  fill($(".replies", card), result.replies.map(({ label, text }) => element(
    "li", "",
    element("span", `tag ${label === "condemnation_comment" ? "up" : label?.startsWith("approval") ? "down" : ""}`,
      LABELS[label] ?? "unreadable"),
    text === null ? element("i", "", "The operator has not turned the text on.") : element("bdi", "", text),
  )));
  fill($(".neighbours", card), result.neighbours.map(({ ponos, replies, text, id }) => element(
    "li", "", element("span", "tag", `${percent(ponos)} of ${replies}`), element("bdi", "", text ?? id),
  )));
  $(".notes", card).replaceChildren(...result.notes.map((note) => element("li", "", `Note: ${note}.`)));
  $(".result", card).hidden = false;
  card.classList.remove("stale");
}

function summary([first, second]) {
  if (!second) return `Expect ${percent(first.ponos)} of replies to condemn it.`;
  const points = Math.round(100 * second.ponos) - Math.round(100 * first.ponos);
  if (!points) return "Both wordings should be received alike.";
  const size = Math.abs(points);
  return `The second wording is expected to draw ${size} point${size > 1 ? "s" : ""} ${points < 0 ? "less" : "more"} condemnation.`;
}

async function predict(event) {
  event.preventDefault();
  const cards = [...document.querySelectorAll(".draft")];
  const context = Object.fromEntries(["community", "title", "post", "parent"].map((id) => [id, $(`#${id}`).value]));
  const comments = cards.map((card) => ({ text: $("textarea", card).value, ...context }));
  if (comments.some(({ text }) => !text.trim())) return showError(new Error("A draft is empty."));
  const mine = ++latest;
  showError(null);
  $("#status").textContent = "Predicting…";
  try {
    const { results } = await call("v1/score/batch", { comments, method: $("#method").value });
    if (mine !== latest) return;
    cards.forEach((card, at) => show(card, results[at]));
    $("#status").textContent = summary(results);
  } catch (error) {
    if (mine !== latest) return;
    $("#status").textContent = "";
    showError(error);
  }
}

function addDraft(name, text = "") {
  const card = $("#draft").content.firstElementChild.cloneNode(true);
  $(".name", card).textContent = name;
  $("textarea", card).value = text;
  $("#drafts").append(card);
  $("textarea", card).focus();
}

function outdate(cards) {
  latest++;
  $("#status").textContent = "";
  cards.forEach((card) => card.classList.add("stale"));
}

$("#compare").addEventListener("click", ({ target }) => {
  const [first, second] = document.querySelectorAll(".draft");
  target.setAttribute("aria-pressed", !second);
  outdate([]);
  if (second) second.remove();
  else addDraft("Another wording", $("textarea", first).value);
});
$("#form").addEventListener("input", ({ target }) => {
  const own = target.closest(".draft");
  outdate(own ? [own] : document.querySelectorAll(".draft"));
});
$("#form").addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) $("#form").requestSubmit();
});
$("#form").addEventListener("submit", predict);
$("#community").addEventListener("input", offerMethods);
$("#unlock").addEventListener("submit", (event) => {
  event.preventDefault();
  key = $("#key").value.trim();
  loadModels();
});

addDraft("Your draft");
loadModels();
