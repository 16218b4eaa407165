// With generated types, locate the bodies of request.json and download a grid as I1.npy.
import { readFileSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import createClient from "openapi-fetch";
import type { components, operations, paths } from "./generated.js";

function dataOf<T>(reply: { data?: T; error?: unknown }): T {
  if (reply.data === undefined) throw new Error(JSON.stringify(reply.error));
  return reply.data;
}

const client = createClient<paths>({ baseUrl: process.argv[2] });
const given = JSON.parse(readFileSync("request.json", "utf8")).measurement;
// Spelled out, so that the compiler sees that every field with a default is left out.
const scene: components["schemas"]["ReconstructionRequest"] = {
  measurement: {
    wavenumbers: given.wavenumbers,
    receiver_directions: given.receiver_directions,
    incident_directions: given.incident_directions,
    far_field: { real: given.far_field.real, imag: given.far_field.imag },
  },
  region: { radius: 1 },
  music: { rank: [2, 2, 2, 2, 2, 2] },
};
const result = dataOf(await client.POST("/v1/reconstructions", { body: scene }));

const submission = await client.POST("/v1/jobs", { body: { ...scene, grid: {} } });
let job = dataOf(submission);
const { id } = job;
while (job.status === "queued" || job.status === "running") {
  await setTimeout(50);
  job = dataOf(await client.GET("/v1/jobs/{id}", { params: { path: { id } } }));
}
const grid = await client.GET("/v1/jobs/{id}/grids/{indicator}", {
  params: { path: { id, indicator: "I1" } },
  parseAs: "arrayBuffer",
});
writeFileSync("I1.npy", new Uint8Array(dataOf(grid)));
console.log(JSON.stringify(result.scatterers.map((body) => body.position)));

// These compile only while the headers are declared, and a union keeps its types.
type Replies = operations["submit_job"]["responses"];
const location: string | undefined = ({} as Replies[202]["headers"]).Location;
const seconds: number | undefined = ({} as Replies[429]["headers"])["Retry-After"];
// @ts-expect-error A rank is a number, or a list of numbers.
const wrong: components["schemas"]["MusicOptions"] = { rank: ["2"] };
