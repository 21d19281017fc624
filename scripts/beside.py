"""Times proofs with another checkout of gpu-mokp, in a process that stays warm between them.

That process runs this file, so it asks little of the package: an older one must be able to.
"""

import os
import pickle
import subprocess
import sys
import time
from functools import lru_cache
from pathlib import Path
from typing import Any

import click
from sources import Drawing, load

import gpu_mokp


class Checkout:
    def __init__(self, folder: Path, backend: str) -> None:
        self.folder = folder.resolve()
        self.process = subprocess.Popen(
            [sys.executable, __file__, backend],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": str(self.folder)},
        )
        # An installed copy would answer in its place, and every ratio would be 1.
        if (package := self._answer()).parent != self.folder:
            self.close()
            raise click.UsageError(f"{folder} has no gpu_mokp: the one in {package} was found")

    def _answer(self) -> Any:
        assert self.process.stdout
        try:
            return pickle.load(self.process.stdout)
        except EOFError:
            raise click.ClickException(f"the process for {self.folder} has ended") from None

    def prove(self, source: Path | Drawing, options: dict[str, Any]) -> tuple[float, bool]:
        """The seconds that `solve` took, and whether it proved its front."""
        assert self.process.stdin
        pickle.dump((source, options), self.process.stdin)
        self.process.stdin.flush()
        answer = self._answer()
        if isinstance(answer, str):
            raise gpu_mokp.MokpError(f"in {self.folder}: {answer}")
        return answer

    def close(self) -> None:
        self.process.communicate()


def _serve(backend: str) -> None:
    def answer(message: object) -> None:
        pickle.dump(message, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    gpu_mokp.solve(gpu_mokp.generate(30), iterations=1, backend=backend)  # imports are not timed
    answer(Path(gpu_mokp.__file__).resolve().parent)
    load_once = lru_cache(maxsize=1)(load)
    while sys.stdin.buffer.peek(1):  # type: ignore[attr-defined]
        source, options = pickle.load(sys.stdin.buffer)
        try:
            instance = load_once(source)
            started = time.perf_counter()
            result = gpu_mokp.solve(instance, **options)
            answer((time.perf_counter() - started, result.certificate.exact))
        except gpu_mokp.MokpError as error:
            answer(str(error))


if __name__ == "__main__":
    _serve(sys.argv[1])
