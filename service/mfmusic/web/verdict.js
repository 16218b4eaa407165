// Whether a result can be trusted: the verdict, the warnings behind it, and the notes folded away.

import { byId, element, notice } from "./dom.js";
import { counted, sentence, titleOf } from "./text.js";

/** Earlier releases stored no severity, so only what says "note" is one. */
export const kindOf = ({ severity }) => (severity === "note" ? "info" : "warning");

export function showVerdict({ trusted, warnings }) {
  const doubts = warnings.filter((each) => kindOf(each) === "warning");
  const notes = warnings.filter((each) => kindOf(each) === "info");
  const [kind, heading, text] = verdictOf(trusted, doubts);
  byId("verdict").className = `verdict ${kind}`;
  byId("verdict").replaceChildren(element("strong", {}, heading), ` ${text}`);
  byId("warnings").replaceChildren(...doubts.map(noticeOf));
  const names = notes.map(({ code }) => titleOf(code)).join(", ");
  const summary = element("summary", {}, `${counted(notes.length, "note")}: ${names}`);
  byId("notes").replaceChildren(summary, ...notes.map(noticeOf));
  byId("notes").hidden = notes.length === 0;
  byId("notes").open = false;
}

function verdictOf(trusted, doubts) {
  if (doubts.length) return ["doubted", "Not trusted.", "The count or a position may be wrong."];
  if (trusted) return ["trusted", "Trusted.", "No check casts doubt on the count or a position."];
  return ["unjudged", "No warnings.", "An earlier release, with fewer checks, made this result."];
}

const noticeOf = (each) => notice(kindOf(each), sentence(each.message), titleOf(each.code));
