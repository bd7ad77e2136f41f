// Asks the server about the drafts on the page.

import { $, markDraft, showReplies, showResult } from "./card.js";
import { summary } from "./wording.js";

let key = "";
let server = { models: [], communities: [], shows_replies: false };
let latest = 0; // An answer to an older question is dropped.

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

const causeOf = (error) => (error instanceof TypeError ? "The server cannot be reached." : (error?.message ?? ""));

function showError(error) {
  $("#error").textContent = causeOf(error);
  $("#error").hidden = !$("#error").textContent;
}

async function loadModels() {
  try {
    server = await call("v1/models");
  } catch (error) {
    return showError(error);
  }
  showError(null);
  const names = server.communities.map(({ name }) => name);
  $("#communities").replaceChildren(...names.filter(Boolean).map((name) => new Option(name)));
  if (names.length === 1) $("#community").value ||= names[0];
  offerMethods();
  $(".draft textarea").focus();
}

function chosenCommunity() {
  const typed = $("#community").value.toLowerCase().normalize().trim().replace(/^\/+|\/+$/g, "").replace(/^r\//, "");
  return server.communities.find(({ name }) => name === typed);
}

function chosenModel() {
  const wanted = chosenCommunity()?.model ?? "default";
  return server.models.find(({ name }) => name === wanted) ?? server.models[0];
}

function offerMethods() {
  const chosen = $("#method").value;
  const methods = chosenModel()?.methods ?? ["auto"];
  $("#method").replaceChildren(...methods.map((name) => new Option(name, name, false, name === chosen)));
}

async function predict(event) {
  event.preventDefault();
  const cards = [...document.querySelectorAll(".draft")];
  const context = Object.fromEntries(["community", "about", "title", "post", "parent"].map((id) => [id, $(`#${id}`).value]));
  const comments = cards.map((card) => ({ text: $("textarea", card).value, ...context }));
  if (comments.some(({ text }) => !text.trim())) return showError(new Error("A draft is empty."));
  const mine = ++latest;
  showError(null);
  $("#status").textContent = "Predicting…";
  try {
    const { results } = await call("v1/score/batch", { comments, method: $("#method").value, spans: true });
    if (mine !== latest) return;
    cards.forEach((card, at) => showResult(card, results[at], chosenCommunity()));
    $("#status").textContent = summary(results);
    for (const part of [".scale", "#status"]) $(part).scrollIntoView({ block: "nearest" });
    cards.forEach((card, at) => addReplies(card, comments[at], results[at]));
  } catch (error) {
    if (mine !== latest) return;
    $("#status").textContent = "";
    showError(error);
  }
}

// Writing them takes seconds, so the score does not wait.
async function addReplies(card, comment, { replies }) {
  const mine = (card.question = Symbol());
  if (replies.length) return showReplies(card, replies, "A language model wrote these, not people. The score rests on them.");
  if (!(server.shows_replies && chosenModel().methods.includes("simulate"))) return showReplies(card, [], "");
  showReplies(card, [], "A language model is writing them…");
  const [written, caption] = await call("v1/score", { ...comment, method: "simulate" }).then(
    (result) => [result.replies, "A language model wrote these, not people. They are examples, and do not count toward the score."],
    (error) => [[], `None could be written. ${causeOf(error)}`],
  );
  if (card.question === mine) showReplies(card, written, caption);
}

function addDraft(name, text = "") {
  const card = $("#draft").content.firstElementChild.cloneNode(true);
  const id = `draft-${$("#drafts").childElementCount}`;
  Object.assign($(".name", card), { textContent: name, htmlFor: id });
  Object.assign($("textarea", card), { value: text, id });
  markDraft(card);
  $("#drafts").append(card);
  $("textarea", card).focus();
}

function outdate(cards) {
  latest++;
  $("#status").textContent = "";
  for (const card of cards) {
    card.classList.add("stale");
    markDraft(card);
  }
}

$("#compare").addEventListener("click", ({ target }) => {
  const [first, second] = document.querySelectorAll(".draft");
  target.setAttribute("aria-pressed", !second);
  outdate([]);
  if (second) second.remove();
  else addDraft("Second wording", $("textarea", first).value);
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
