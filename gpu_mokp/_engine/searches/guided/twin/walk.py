"""The guided lanes' tabu walks, all in step. kernels/guided/walk.h describes them."""

from dataclasses import replace

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.random import below, draw
from gpu_mokp._engine.searches.guided.arguments import (
    BLOCK,
    CORE,
    HEADER,
    Cores,
    GuidedAllowance,
    LaneParameters,
)
from gpu_mokp._model.problem import Ints, StopCheck

NOISE_TABLE, LONGEST_TENURE, NEVER = constants(HEADER, "NOISE_TABLE", "LONGEST_TENURE", "NEVER")


def walk(
    cores: Cores,
    parameters: LaneParameters,
    allowance: GuidedAllowance,
    known: Filter,
    should_stop: StopCheck,
) -> tuple[Found, Ints] | None:
    """The points found and each lane's steps, which are fewer once it has used its slots."""
    # From here on, each walk counts as a lane.
    owners, numbers = np.divmod(np.arange(len(parameters) * allowance.n_walks), allowance.n_walks)
    cores, parameters = replace(cores, flips=cores.flips[:, :BLOCK])[owners], parameters[owners]
    first_steps = numbers * allowance.walk_length
    (n_lanes, o), m = parameters.margins.shape, parameters.spare_shifts.shape[1]
    sizes, lanes = np.minimum(cores.core_sizes, BLOCK), np.arange(n_lanes)
    noise = below(
        draw(parameters.keys[:, None], CORE + np.arange(NOISE_TABLE + BLOCK)),
        parameters.noises[:, None],
    )
    noise_runs = np.lib.stride_tricks.sliding_window_view(noise.astype(np.int32), BLOCK, axis=1)
    # A neighbour is worth offering if no overload, nor the gap, is above its limit.
    limits = np.zeros((n_lanes, m + 1), cores.bases.dtype)
    limits[:, m] = parameters.walk_gap_limits

    # These three are signed by each item's current bit: (lanes, ..., BLOCK).
    changes = cores.flips[:, :BLOCK, : o + m + 1].swapaxes(1, 2).copy()
    costs, loads = cores.walk_costs.copy(), cores.walk_loads.copy()
    current, overloads = cores.bases[:, : o + m + 1].copy(), cores.walk_overloads.copy()
    is_real = np.arange(BLOCK) < sizes[:, None]
    expiries = np.where(is_real, 0, NEVER)
    flipped = np.zeros((n_lanes, CORE), bool)
    steps, n_found = np.zeros((2, n_lanes), np.int64)
    found = []

    for step in range(allowance.walk_length):
        active = n_found < allowance.walk_slots
        if should_stop():
            return None
        if not active.any():
            break
        steps += active
        within = (changes[:, o:] <= (limits - current[:, o:])[:, :, None]).all(axis=1)
        lane, item = np.nonzero(within & is_real & active[:, None])
        points = (current[lane, :o] + changes[lane, :o, item]).astype(np.int64)
        new = ~known.covers(points - parameters.margins[lane])
        lane, item = lane[new], item[new]
        marks = flipped[lane]
        marks[np.arange(len(lane)), item] ^= True
        records = np.packbits(marks, axis=1, bitorder="little")
        found.append(
            Found(owners[lane], (first_steps[lane] + step) * BLOCK + item, points[new], records)
        )
        n_found += np.bincount(lane, minlength=n_lanes)

        random = draw(parameters.keys, 4 * CORE + first_steps + step)
        after = loads + overloads[:, :, None]
        penalties = np.maximum(after, -after >> parameters.spare_shifts[:, :, None]).sum(axis=1)
        prices = costs + noise_runs[lanes, random % NOISE_TABLE] + penalties
        merits = np.where(expiries > step, -NEVER, np.arange(BLOCK) - prices * BLOCK)
        item = merits.max(axis=1) % BLOCK

        flipped[lanes, item] ^= True
        current += changes[lanes, :, item]
        overloads += loads[lanes, :, item]
        changes[lanes, :, item] *= -1
        loads[lanes, :, item] *= -1
        costs[lanes, item] *= -1
        expiries[lanes, item] = step + 1 + np.minimum(1 + below(random, LONGEST_TENURE), sizes - 1)
    return Found.concatenate(found), steps.reshape(-1, allowance.n_walks).sum(axis=1)
