// The recent jobs of every client of the service.

import { attempt, byId, element } from "./dom.js";
import { lacksKey } from "./key.js";
import { jobPath, request } from "./service.js";
import { jobName, moment, titleOf } from "./text.js";

const PAGE_SIZE = 20;
const MOST_JOBS = 1000;
const REFRESH_MILLISECONDS = 4000;
let limit = PAGE_SIZE;
let shown = "";
let newestRefresh = 0;

/** The job that is open is named in the address, so that reloading and going back work. */
export const openJobId = () => new URLSearchParams(location.hash.slice(1)).get("job");
export const addressOf = (job) => `#job=${job.id}`;

export function closeJob() {
  if (openJobId()) location.hash = "";
}

export function statusBadge(status) {
  return element("span", { className: `status ${status}` }, titleOf(status));
}

export async function refreshJobs() {
  const refresh = ++newestRefresh;
  try {
    const { jobs, next_cursor: more } = await request(`v1/jobs?limit=${limit}`);
    if (refresh !== newestRefresh) return;
    byId("jobs-note").textContent = jobs.length ? "" : "None yet.";
    byId("more-jobs").hidden = !more || limit === MOST_JOBS;
    show(jobs);
  } catch (problem) {
    byId("jobs-note").textContent = problem.status ? problem.message : "";
  }
}

function show(jobs) {
  const state = JSON.stringify([openJobId(), jobs.map((job) => [job.id, job.status])]);
  if (state === shown) return;
  shown = state;
  const focused = byId("jobs").contains(document.activeElement) && document.activeElement.id;
  byId("jobs").replaceChildren(...jobs.map(row));
  if (focused) (byId(focused) ?? byId("jobs-title")).focus({ preventScroll: true });
}

function row(job) {
  const link = element(
    "a",
    { id: `open-${job.id}`, href: addressOf(job), title: jobName(job) },
    element("span", { className: "name" }, jobName(job)),
    statusBadge(job.status),
    element("time", { dateTime: job.created_at }, moment(job.created_at)),
  );
  link.setAttribute("aria-current", job.id === openJobId());
  const button = element(
    "button",
    { id: `delete-${job.id}`, type: "button", title: "Delete" },
    "×",
  );
  button.setAttribute("aria-label", `Delete ${jobName(job)}`);
  button.onclick = () => attempt(button, byId("jobs-problem"), () => remove(job));
  return element("li", {}, link, button);
}

async function remove(job) {
  if (!confirm(`Delete “${jobName(job)}” with its measurement and result?`)) return;
  if (job.id === openJobId()) location.replace("#");
  await request(jobPath(job.id), { method: "DELETE", as: "text" });
  await refreshJobs();
  byId("jobs-title").focus({ preventScroll: true });
}

export function startJobList() {
  byId("more-jobs").addEventListener("click", () => {
    limit = Math.min(2 * limit, MOST_JOBS);
    refreshJobs();
  });
  setInterval(() => document.hidden || lacksKey() || refreshJobs(), REFRESH_MILLISECONDS);
}
