// Shows a result on a draft's card. Every text goes in as a text node, so none can become markup.

import { percent, usualLevel, verdict } from "./wording.js";

const LEAST_EFFECT = 0.01;
const LABELS = {
  approval_comment: "approves",
  approval_subject: "likes the subject",
  neutral: "neutral",
  condemnation_comment: "condemns",
  condemnation_subject: "dislikes the subject",
};

export const $ = (selector, root = document) => root.querySelector(selector);
const direction = (effect) => (effect > 0 ? "up" : "down");

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function fill(section, items) {
  section.hidden = !items.length;
  $("ul", section).replaceChildren(...items);
}

export function markDraft(card, words = [], spans = []) {
  const effects = new Map(words.map(({ word, effect }) => [word, effect]));
  const chars = [...$("textarea", card).value]; // Spans count code points.
  const pieces = [];
  let done = 0;
  for (const { word, begin, end } of spans.filter(({ word }) => effects.has(word))) {
    pieces.push(chars.slice(done, begin).join(""), element("mark", direction(effects.get(word)), chars.slice(begin, end).join("")));
    done = end;
  }
  // A last empty line has no height without the newline.
  $(".marks", card).replaceChildren(...pieces, `${chars.slice(done).join("")}\n`);
}

export function showResult(card, result, community) {
  const [low, high] = result.interval;
  $(".verdict", card).textContent = verdict(result, community);
  $(".value", card).textContent = percent(result.ponos);
  Object.assign($(".range", card).style, { left: percent(low), width: percent(high - low) });
  $(".point", card).style.left = percent(result.ponos);
  $(".tick", card).hidden = !community?.usual;
  $(".tick", card).style.left = percent(community?.usual?.ponos ?? 0);
  $(".usual", card).textContent = usualLevel(community);
  $(".interval", card).textContent =
    `Likely range: ${percent(low)} to ${percent(high)} (${percent(result.level)} interval, by ${result.method}).`;

  const moved = result.words.filter(({ effect }) => Math.abs(effect) >= LEAST_EFFECT);
  markDraft(card, moved, result.spans);
  fill($(".words", card), moved.map(({ word, effect }) => element(
    "li", direction(effect),
    element("bdi", "", word), element("small", "", ` ${effect > 0 ? "+" : "−"}${Math.round(Math.abs(100 * effect))}`),
  )));
  fill($(".neighbours", card), result.neighbours.map(({ ponos, replies, text, id }) => element(
    "li", "", element("span", "tag", `${percent(ponos)} of ${replies}`), element("bdi", "", text ?? id),
  )));
  $(".notes", card).replaceChildren(...result.notes.map((note) => element("li", "", `Note: ${note}.`)));
  $(".result", card).hidden = false;
  card.classList.remove("stale");
}

export function showReplies(card, replies, caption) {
  fill($(".replies", card), replies.map(({ label, text }) => element(
    "li", "",
    element("span", `tag ${label === "condemnation_comment" ? "up" : label?.startsWith("approval") ? "down" : ""}`,
      LABELS[label] ?? "unreadable"),
    text === null ? element("i", "", "The operator has not turned the text on.") : element("bdi", "", text),
  )));
  $(".caption", card).textContent = caption;
  $(".replies", card).hidden = !caption;
}
