"""A front in the plain format of moocore and PISA: objectives only, a point a line."""

import json
from typing import BinaryIO

from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.result import Result


def write(result: Result, stream: BinaryIO) -> None:
    instance = result.instance
    worst = instance._worst_point
    # Other tools skip these comments. `metrics` and `plot` learn from them which way is better.
    notes = {
        "objectives": instance.objective_names,
        "minimize": [bool(flag) for flag in instance.minimize],
        "reference point": worst.tolist(),
    }
    stream.write(f"# gpu-mokp {result.version}, {result.algorithm}, seed {result.seed}\n".encode())
    stream.writelines(f"# {key}: {json.dumps(value)}\n".encode() for key, value in notes.items())
    for rows in row_blocks(len(result), instance.n_objectives):
        lines = (" ".join(map(repr, point)) + "\n" for point in result.objectives[rows].tolist())
        stream.write("".join(lines).encode())
