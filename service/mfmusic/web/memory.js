// What the user answered before, kept in this browser. Storage may be forbidden or full.

const keyOf = (name) => `mfmusic.answers.${name}`;

export function recall(name) {
  try {
    return localStorage.getItem(keyOf(name)) ?? "";
  } catch {
    return "";
  }
}

export function remember(name, text) {
  try {
    if (text) localStorage.setItem(keyOf(name), text);
    else localStorage.removeItem(keyOf(name));
  } catch {
    // The question is then simply asked afresh.
  }
}
