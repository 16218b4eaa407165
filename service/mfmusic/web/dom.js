// Making elements. Strings become text nodes, so nothing that a user wrote is ever parsed as HTML.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** `kind` is "info", "warning" or "problem". */
export function notice(kind, text, heading) {
  const node = element("p", { className: `notice ${kind}` }, text);
  if (heading) node.prepend(element("strong", {}, heading));
  if (kind === "problem") node.setAttribute("role", "alert");
  return node;
}

/** Run `action` with `button` disabled, and show in `place` why it failed, if it does. */
export async function attempt(button, place, action) {
  const hadFocus = document.activeElement === button;
  place.replaceChildren();
  button.disabled = true;
  try {
    await action();
  } catch (error) {
    place.replaceChildren(notice("problem", error.message));
  } finally {
    button.disabled = false;
    if (hadFocus && document.activeElement === document.body) button.focus({ preventScroll: true });
  }
}
