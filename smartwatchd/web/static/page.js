// Keeps the page fresh, says when it is not, and copies commands. All else works without it.
"use strict";

const ANSWER_MS = 15000;
const page = () => document.getElementById("page");
const periodMs = () => 1000 * Number(page().dataset.refresh);
let freshAt = Date.now();
let asking = false;

function sayOutdated(outdated) {
  const banner = document.getElementById("outdated");
  const text = outdated
    ? `This page is out of date. smartwatchd has not answered since ${page().dataset.made}, ` +
      "so nothing here says how the drives are now."
    : "";
  if (banner.textContent !== text) banner.textContent = text;
  document.body.classList.toggle("outdated", outdated);
  if (outdated) document.title = "Out of date · smartwatchd";
}

// Whoever is using the page keeps their place in it.
function swapIn(fresh) {
  const next = fresh.getElementById("page");
  const focused = document.activeElement.id;
  const scrolled = [...document.querySelectorAll(".scroll")].map((box) => [box.id, box.scrollLeft]);
  for (const open of document.querySelectorAll("details[open]")) {
    fresh.getElementById(open.id)?.setAttribute("open", "");
  }
  if (next.querySelector("main").innerHTML === page().querySelector("main").innerHTML) {
    page().querySelector(".made").replaceWith(next.querySelector(".made"));
    Object.assign(page().dataset, next.dataset);
  } else {
    page().replaceWith(next);
    for (const [id, left] of scrolled) document.getElementById(id)?.scrollTo(left, 0);
    document.getElementById(focused)?.focus({ preventScroll: true });
  }
  document.title = fresh.title;
}

async function refresh() {
  if (asking) return;
  asking = true;
  try {
    // The origin has no name and password in it, which fetch would refuse.
    const address = location.origin + location.pathname + location.search;
    const answer = await fetch(address, { signal: AbortSignal.timeout(ANSWER_MS) });
    swapIn(new DOMParser().parseFromString(await answer.text(), "text/html"));
    freshAt = Date.now();
    sayOutdated(false);
  } catch {
    // That includes an answer that is not our page, such as a proxy's error.
    sayOutdated(true);
  } finally {
    asking = false;
  }
}

// By the clock, not by counting ticks: a laptop may have slept.
function tick() {
  const age = Math.abs(Date.now() - freshAt);
  if (age > 2 * periodMs() + ANSWER_MS) sayOutdated(true);
  if (age >= periodMs()) refresh();
}

// The clipboard's own interface is missing on plain HTTP, where most hosts serve this.
async function copy(button) {
  const code = button.previousElementSibling;
  getSelection().selectAllChildren(code);
  try {
    await navigator.clipboard.writeText(code.textContent);
    button.textContent = "Copied";
  } catch {
    button.textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

document.documentElement.classList.add("scripted");
document.addEventListener("click", (event) => {
  if (event.target.matches("button.copy")) copy(event.target);
});
document.addEventListener("visibilitychange", tick);
setInterval(tick, 3000);
