// The open job: followed until it ends, and then shown.

import { attempt, byId, notice } from "./dom.js";
import { showFigure } from "./figure.js";
import { showFindings } from "./findings.js";
import { closeJob, refreshJobs, statusBadge } from "./job-list.js";
import { chooseJob } from "./measurement-form.js";
import { showProfiles } from "./profiles.js";
import { chooseBox, isOffered } from "./search-form.js";
import { jobPath, pause, Problem, request } from "./service.js";
import { surveyOf } from "./survey.js";
import { jobName, moment } from "./text.js";

const STAGES = {
  starting: "Starting",
  windows: "Fitting the scan, window by window",
  fit: "Fitting scatterers to the measurement",
  indicators: "Finding the indicators’ peaks",
  grids: "Sampling the indicators on the grid",
  backprojection: "Summing the backprojection",
  saving: "Saving the result",
};
let newestVisit = 0;

/** Show a job, or with null the file that was read or the welcome. */
export async function openJob(id) {
  const visit = ++newestVisit;
  const isCurrent = () => visit === newestVisit;
  byId("job").hidden = !id;
  document.title = "mfmusic";
  if (!id) return;
  clear(id);
  for (let seconds = 0.15; isCurrent(); seconds = Math.min(1.3 * seconds, 1)) {
    try {
      if (await update(id, isCurrent)) return;
    } catch (problem) {
      if (!isCurrent()) return;
      if (problem.status !== 0) showProblem(problem, "This job cannot be shown");
      if (!problem.mayPass) return;
    }
    await pause(seconds);
  }
}

function clear(id) {
  byId("job-title").textContent = jobName({ id });
  byId("job-facts").textContent = "Loading…";
  byId("job-status").replaceChildren();
  byId("job-problem").replaceChildren();
  byId("running").hidden = byId("result").hidden = byId("again").hidden = true;
  const cancel = () => request(`${jobPath(id)}/cancel`, { method: "POST" });
  byId("cancel").onclick = () => attempt(byId("cancel"), byId("job-problem"), cancel);
  if (byId("job").getBoundingClientRect().top > innerHeight / 2) byId("job").scrollIntoView();
  else byId("job").scrollIntoView({ block: "nearest" });
}

/** True once there is nothing more to wait for. */
async function update(id, isCurrent) {
  const job = await request(jobPath(id));
  const isActive = job.status === "queued" || job.status === "running";
  // Only the request knows the antennas.
  const submitted = isActive ? null : await request(`${jobPath(id)}/request`);
  if (!isCurrent()) return true;
  byId("again").hidden = isActive;
  byId("again").onclick = () => {
    if (!isOffered(job)) chooseJob(job, submitted);
    closeJob(); // Its measurement takes its place, for a region to be dragged on.
  };
  showHeading(job);
  byId("job-problem").replaceChildren();
  byId("running").hidden = !isActive;
  byId("stage").textContent = job.stage ? (STAGES[job.stage] ?? job.stage) : "Waiting for a worker";
  byId("progress").value = job.progress;
  if (job.error) showProblem(new Problem(job.error), "The job failed");
  if (job.status === "cancelled") {
    byId("job-problem").append(notice("info", "The job was cancelled before it had a result."));
  }
  if (job.result) {
    const survey = surveyOf(submitted, job.result);
    byId("result").hidden = false;
    showFindings(job.result, survey);
    showFigure(job, survey, (lower, upper) => {
      if (!isOffered(job)) chooseJob(job, submitted);
      chooseBox(lower, upper);
    });
    showProfiles(job, survey);
  }
  return !isActive;
}

function showHeading(job) {
  byId("job-title").textContent = jobName(job);
  document.title = `${jobName(job)} · mfmusic`;
  byId("job-facts").textContent = `${moment(job.created_at)} · job ${job.id.slice(0, 8)}`;
  const badge = statusBadge(job.status);
  if (badge.textContent === byId("job-status").textContent) return;
  byId("job-status").replaceChildren(badge);
  refreshJobs();
}

function showProblem(problem, heading) {
  if (!byId("job-status").textContent) byId("job-facts").textContent = "";
  byId("running").hidden = true;
  byId("job-problem").replaceChildren(notice("problem", problem.message, heading));
}
