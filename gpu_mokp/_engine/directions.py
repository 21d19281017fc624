"""Directions spread evenly over the simplex, for any number of objectives."""

import numpy as np

from gpu_mokp._model.problem import Floats, Ints

# A Halton base for each objective.
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47)
_EDGE_EVERY = 5  # directions: even draws would all but miss the simplex's edges


def even_directions(count: int, n_objectives: int) -> Floats:
    """(count, objectives), each row summing to one. The corners are among them if they fit."""
    if count == 1 or n_objectives == 1:
        return np.full((count, n_objectives), 1 / n_objectives)
    if n_objectives == 2:
        share = np.linspace(0, 1, count)
        return np.column_stack([share, 1 - share])
    # Farthest-point sampling costs count^2, and only small counts need it.
    if count > 512:
        return np.vstack([np.eye(n_objectives), _halton(count - n_objectives, n_objectives)])
    candidates = np.vstack([np.eye(n_objectives), _halton(8 * count, n_objectives)])
    distances = np.full(len(candidates), np.inf)
    chosen = []
    for _ in range(count):
        chosen.append(candidates[distances.argmax()])
        distances = np.minimum(distances, ((candidates - chosen[-1]) ** 2).sum(axis=1))
    return np.array(chosen)


def progressive_directions(count: int, n_objectives: int) -> Floats:
    """The same, but every prefix is well spread, and part of it lies on the simplex's edges."""
    corners = np.eye(n_objectives)
    directions = _halton(count, n_objectives)
    if n_objectives > 2:
        # Pushing outwards puts a share on the faces, where a front is widest.
        inner = np.maximum(directions - 0.15 / n_objectives, 0)
        inner /= inner.sum(axis=1, keepdims=True)
        on_edge = np.arange(count) % _EDGE_EVERY == 1
        directions[~on_edge] = inner[: count - on_edge.sum()]
        first, second = np.triu_indices(n_objectives, 1)
        turn, edge = np.divmod(np.arange(on_edge.sum()), len(first))
        share = _radical_inverse(turn + 1, 2)[:, None]
        directions[on_edge] = share * corners[first[edge]] + (1 - share) * corners[second[edge]]
    if count <= n_objectives:
        return directions
    return np.vstack([directions[:1], corners, directions[1:]])[:count]


def _halton(count: int, n_objectives: int) -> Floats:
    """Halton points, carried onto the simplex by breaking a stick."""
    directions = np.empty((count, n_objectives))
    stick = np.ones(count)
    for j in range(n_objectives - 1):
        # A large base counts up slowly; a stride that is prime to it scatters the digits.
        uniform = _radical_inverse(np.arange(1, count + 1), _PRIMES[j], int(0.618 * _PRIMES[j]))
        rest = stick * uniform ** (1 / (n_objectives - 1 - j))
        directions[:, j], stick = stick - rest, rest
    directions[:, -1] = stick
    return directions


def _radical_inverse(indices: Ints, base: int, stride: int = 1) -> Floats:
    result, unit = np.zeros(len(indices)), 1.0
    while indices.any():
        unit /= base
        indices, digit = np.divmod(indices, base)
        result += unit * (digit * stride % base)
    return result
