"""A lane's own raising of its corners, as in kernels/proof/raising.h."""

import numpy as np

from gpu_mokp._engine.searches.proof.arguments import NODE_CORNERS
from gpu_mokp._engine.searches.proof.twin.work import Work
from gpu_mokp._model.problem import Ints


def raised(corners: Ints, origins: Ints, points: Ints, work: Work) -> tuple[Ints, Ints] | None:
    """The corners above the points, each with its origin. None if they outgrow a lane's room."""
    o = corners.shape[1]
    for point in points:
        work.serial(corners.size)
        is_reached = (point >= corners).all(axis=1)
        children = np.where(np.eye(o, dtype=bool), point + 1, corners[is_reached, None])
        children = children.reshape(-1, o)
        if len(corners) + len(children) > NODE_CORNERS:
            return None
        work.serial(children.size * (len(corners) + len(children)))
        origins = np.append(origins[~is_reached], origins[is_reached].repeat(o))
        corners = np.vstack([corners[~is_reached], children])
        # A child is needless above another corner of its origin, or equal to an earlier one.
        places = np.arange(len(corners))
        own = places[len(corners) - len(children) :]
        is_above = (children[:, None] >= corners).all(2)
        is_equal = (children[:, None] == corners).all(2)
        is_above &= origins[own, None] == origins
        needless = own[(is_above & (~is_equal | (places < own[:, None]))).any(axis=1)]
        corners, origins = np.delete(corners, needless, 0), np.delete(origins, needless)
    return corners, origins
