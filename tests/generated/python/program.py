"""With a generated client, locate the bodies of request.json and download a grid as I1.npy."""

import json
import sys
import time
from pathlib import Path

from generated import Client, models
from generated.api.imaging import estimate_rank, reconstruct
from generated.api.jobs import get_job, get_job_grid, submit_job
from generated.api.measurements import upload_measurement
from generated.types import File

client = Client(sys.argv[1], timeout=120, httpx_args={"trust_env": False})
with Path("request.json").open("rb") as file:
    form = models.UploadMeasurementFilesBody([File(file, "request.json")])
    upload = upload_measurement.sync(client=client, body=form)
scene = {"measurement": upload.measurement, "region": upload.region}

estimate = estimate_rank.sync(client=client, body=models.RankEstimateRequest(**scene))
music = models.MusicOptions(rank=estimate.gap_ranks)
result = reconstruct.sync(client=client, body=models.ReconstructionRequest(**scene, music=music))

job = submit_job.sync(client=client, body=models.JobRequest(**scene, grid=models.GridOptions()))
while job.status in (models.JobStatus.QUEUED, models.JobStatus.RUNNING):
    time.sleep(0.05)
    job = get_job.sync(job.id, client=client)
grid = get_job_grid.sync(job.id, models.GetJobGridIndicator.I1, client=client)
Path("I1.npy").write_bytes(grid.payload.read())
print(json.dumps([body.position for body in result.scatterers]))
