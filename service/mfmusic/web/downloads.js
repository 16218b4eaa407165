// Downloads. A link could not carry the key, so each is fetched and then saved.

import { attempt, byId, element } from "./dom.js";
import { jobPath, request } from "./service.js";
import { jobName } from "./text.js";

const GRID_FORMATS = { png: "A picture", npy: "For numpy.load", vti: "For ParaView" };

export const gridPath = (job, indicator, format) =>
  `${jobPath(job.id)}/grids/${indicator}?format=${format}`;

/** `indicator` is null for a job without grids. */
export function offerDownloads(job, indicator) {
  const stem =
    jobName(job)
      .replace(/[^\p{L}\p{N}]+/gu, "-")
      .replace(/^-|-$/g, "")
      .slice(0, 60) || "job";
  const problems = element("div", { className: "whole-row" });
  const button = (text, title, name, load) => {
    const node = element("button", { type: "button", title }, text);
    node.onclick = () => attempt(node, problems, async () => save(await load(), name));
    return node;
  };
  const result = () =>
    new Blob([JSON.stringify(job.result, null, 2)], { type: "application/json" });
  const grids = Object.entries(indicator ? GRID_FORMATS : {}).map(([format, title]) =>
    button(`${indicator} as ${format.toUpperCase()}`, title, `${stem}-${indicator}.${format}`, () =>
      request(gridPath(job, indicator, format), { as: "blob" }),
    ),
  );
  byId("downloads").replaceChildren(
    button("Positions as CSV", "A row a scatterer, for a spreadsheet", `${stem}.csv`, () =>
      request(`page/jobs/${encodeURIComponent(job.id)}/positions`, { as: "blob" }),
    ),
    button("Result JSON", "Every number", `${stem}.json`, result),
    ...grids,
    problems,
  );
}

function save(blob, name) {
  const address = URL.createObjectURL(blob);
  element("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
