"""Where the shortest path crosses planes that need not be parallel. Vectors are [d][n]."""

import numpy as np

from mfmusic.core.arrays import Floats

_MOST_STEPS = 60
_HALVINGS = 30


def segments(corners: Floats) -> tuple[Floats, Floats]:
    """The lengths [m + 1][n] and the directions [m + 1][d][n] between corners [m + 2][d][n]."""
    steps = np.diff(corners, axis=0)
    lengths = np.sqrt(
        np.einsum("mdn,mdn->mn", steps, steps) + 1e-24 * np.abs(corners).max() ** 2 + 1e-200
    )
    return lengths, steps / lengths[:, None]


def crossings(
    indices: Floats, normals: Floats, offsets: Floats, starts: Floats, ends: Floats
) -> Floats:
    """[m + 2][d][n]: the ends and the m crossings of the shortest paths, by Newton's method."""
    count = len(normals)
    corners = np.empty((count + 2, *starts.shape))
    corners[0], corners[-1] = starts, ends
    if not count:
        return corners
    tangents = np.linalg.svd(normals[:, None])[2][:, 1:]  # [m][d - 1][d]
    # Near the normal, each medium takes a share of the offset like its thickness over its index.
    middle, reaches = (corners[0] + corners[-1]) / 2, []
    feet = [middle - np.outer(n, n @ middle - o) for n, o in zip(normals, offsets, strict=True)]
    for n, (before, after) in enumerate(
        zip([corners[0], *feet], [*feet, corners[-1]], strict=True)
    ):
        reaches.append(np.abs(normals[min(n, count - 1)] @ (after - before)) / indices[n] + 1e-100)
    shares = np.cumsum(reaches, axis=0)
    for n, (normal, offset) in enumerate(zip(normals, offsets, strict=True)):
        between = corners[0] + shares[n] / shares[-1] * (corners[-1] - corners[0])
        corners[n + 1] = between - np.outer(normal, normal @ between - offset)

    active = np.arange(starts.shape[1])
    for _ in range(_MOST_STEPS):
        own = corners[..., active]
        lengths, directions = segments(own)
        paths = indices @ lengths
        steps, gains = _newton_steps(indices, tangents, lengths, directions)
        going = gains > 1e-14 * paths
        failing = np.flatnonzero(going)
        for _ in range(_HALVINGS):
            if not len(failing):
                break
            trial = own[..., failing]
            trial[1:-1] += steps[..., failing]
            lower = indices @ segments(trial)[0] < paths[failing] - gains[failing] / 4
            corners[..., active[failing[lower]]] = trial[..., lower]
            failing = failing[~lower]
            steps[..., failing] /= 2
            gains[failing] /= 2
        going[failing] = False
        if not len(active := active[going]):
            break
    return corners


def _newton_steps(
    indices: Floats, tangents: Floats, lengths: Floats, directions: Floats
) -> tuple[Floats, Floats]:
    """The crossings' steps [m][d][n], and twice the gain [n] that they promise.

    A segment's Hessian is index / length (1 - u u'), so the whole is block tridiagonal.
    """

    def block(segment: int, left: int, right: int) -> Floats:
        one, other = (tangents[side] @ directions[segment] for side in (left, right))
        flat = (1 + 1e-9) * (tangents[left] @ tangents[right].T)[..., None] - one[:, None] * other
        return np.asarray(flat * (indices[segment] / lengths[segment]))

    slownesses = indices[:, None, None] * directions
    slopes = tangents @ (slownesses[:-1] - slownesses[1:])  # [m][d - 1][n]
    inverses: list[Floats] = []
    links, pulls = [], -slopes
    for n in range(len(tangents)):
        diagonal = block(n, n, n) + block(n + 1, n, n)
        if n:
            links.append(-block(n, n - 1, n))
            factor = np.einsum("ban,bcn->acn", links[-1], inverses[-1])
            diagonal -= np.einsum("abn,bcn->acn", factor, links[-1])
            pulls[n] -= np.einsum("abn,bn->an", factor, pulls[n - 1])
        inverses.append(_inverse(diagonal))
    for n in reversed(range(len(tangents))):
        if n < len(links):
            pulls[n] -= np.einsum("abn,bn->an", links[n], pulls[n + 1])
        pulls[n] = np.einsum("abn,bn->an", inverses[n], pulls[n])
    return tangents.swapaxes(1, 2) @ pulls, -np.einsum("man,man->n", slopes, pulls)


def _inverse(blocks: Floats) -> Floats:
    """Of matrices [1][1][n] or [2][2][n]."""
    if len(blocks) == 1:
        return 1 / blocks
    (a, b), (c, d) = blocks
    return np.asarray(np.array([[d, -b], [-c, a]]) / (a * d - b * c))
