// Starts the page.

import { byId } from "./dom.js";
import { addressOf, openJobId, refreshJobs, startJobList } from "./job-list.js";
import { openJob } from "./job-view.js";
import { requireKey } from "./key.js";
import { startMeasurementForm } from "./measurement-form.js";
import { startSearchForm } from "./search-form.js";
import { pause, request } from "./service.js";

function followAddress() {
  openJob(openJobId());
  refreshJobs();
}

let service;
while (!(service = await request("static/service.json").catch(() => null))) await pause(2);

byId("version").textContent = `v${service.version}`;
if (service.needs_key) requireKey();
startSearchForm((job) => (location.hash = addressOf(job)));
startMeasurementForm(service.read_options, service.materials);
startJobList();
addEventListener("hashchange", followAddress);
followAddress();
