"""The task behind `POST /v1/rank-estimates`."""

import mfmusic_client as wire
from mfmusic.core.imaging.indicators import rank_of
from mfmusic.tasks import conversion
from mfmusic.tasks.admission import admit, admitted_site
from mfmusic.tasks.context import TaskContext
from mfmusic.tasks.export_mistakes import export_mistakes
from mfmusic.tasks.parsing import parse
from mfmusic_client._wire.requests import RankEstimateRequest


def estimate_rank(body: bytes, context: TaskContext) -> bytes:
    """A `RankEstimateRequest` to a `RankEstimate`, both as JSON."""
    request = parse(RankEstimateRequest, body, context.limits)
    admit(request, context.limits)
    site = admitted_site(request, context.limits)
    with conversion.refusing_bad_input(request.measurement):
        estimate = rank_of(site.data, request.music.hankel_bound, request.music.lossless)
    mistakes = export_mistakes(request.measurement, conversion.wire_region(site.region))
    reply = wire.RankEstimate(
        hankel_bound=estimate.hankel_bound,
        singular_values=estimate.singular_values.tolist(),
        gap_ranks=estimate.gap_ranks.tolist(),
        sweep=[
            wire.RankSweepStep(rank=rank, peaks=conversion.wire_peaks(peaks))
            for rank, peaks in enumerate(estimate.sweep, 1)
        ],
        rank=estimate.rank,
        scatterer_count=estimate.count,
        warnings=conversion.wire_warnings(mistakes + estimate.caveats),
    )
    return reply.model_dump_json().encode()
