// Requests to the service. Addresses are relative, so that a proxy may put it under a path.

import { byId } from "./dom.js";
import { keyHeaders, keyWasRefused } from "./key.js";
import { sentence } from "./text.js";

/** A refusal, with the fields that it names. The status is 0 when nothing answered. */
export class Problem extends Error {
  constructor({ status, detail, errors = [], file_holds, mapping_names }) {
    super(sentence(detail));
    this.status = status;
    this.fields = errors.map((error) => error.field);
    this.fileHolds = file_holds;
    this.mappingNames = mapping_names;
  }

  get mayPass() {
    return this.status === 0 || this.status >= 500;
  }
}

export const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
export const jobPath = (id) => `v1/jobs/${encodeURIComponent(id)}`;

/** `as` names the method of `Response` that reads the reply. */
export async function request(path, { method = "GET", body, as = "json" } = {}) {
  for (;;) {
    const headers = await keyHeaders();
    const response = await reaching(fetch(path, { method, body, headers, cache: "no-store" }));
    byId("offline").hidden = true;
    if (response.ok) return reaching(response[as]());
    if (response.status !== 401) throw await problemOf(response);
    keyWasRefused(headers);
  }
}

export const post = (path, value) => request(path, { method: "POST", body: JSON.stringify(value) });

async function reaching(promise) {
  try {
    return await promise;
  } catch {
    byId("offline").hidden = false;
    const detail = "The service does not answer. Check that it is running, and try again.";
    throw new Problem({ status: 0, detail });
  }
}

async function problemOf(response) {
  const detail = `The service, or a proxy before it, answered with status ${response.status}.`;
  const document = await response.json().catch(() => ({}));
  return new Problem({ detail, ...document, status: response.status });
}
