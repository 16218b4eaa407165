// The service's key: asked for when needed, and kept for this tab only.

import { byId, notice } from "./dom.js";

const STORAGE_NAME = "mfmusic-key";
const dialog = byId("key-dialog");
let key = "";
let needed = false;
let waiting = [];

// A browser that blocks storage throws; the key then lasts until the page is reloaded.
function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}

function keep(value) {
  key = value;
  withStorage((storage) => storage.setItem(STORAGE_NAME, value));
  byId("key-button").textContent = key ? "Forget key" : "Enter key";
}

export function requireKey() {
  needed = true;
  byId("key-button").hidden = false;
  keep(key || withStorage((storage) => storage.getItem(STORAGE_NAME)) || "");
}

export const lacksKey = () => needed && !key;

/** The headers that carry the key, as soon as there is one. */
export async function keyHeaders() {
  if (lacksKey()) {
    if (!dialog.open) dialog.showModal();
    await new Promise((resolve) => waiting.push(resolve));
  }
  return key ? { Authorization: bearer() } : {};
}

// A header holds bytes, and the service compares those of UTF-8.
const bearer = () => `Bearer ${String.fromCharCode(...new TextEncoder().encode(key))}`;

/** The service refused `headers`. The user may have given another key since they were sent. */
export function keyWasRefused(headers) {
  if (key && headers.Authorization === bearer()) {
    keep("");
    byId("key-problem").replaceChildren(notice("problem", "The service refused that key."));
  }
  requireKey();
}

byId("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  const typed = byId("key").value.trim();
  if (!typed) return;
  keep(typed);
  byId("key").value = "";
  byId("key-problem").replaceChildren();
  dialog.close();
  waiting.forEach((resolve) => resolve());
  waiting = [];
});

byId("key-button").addEventListener("click", () => {
  if (!key) return dialog.showModal();
  keep("");
  location.reload();
});
