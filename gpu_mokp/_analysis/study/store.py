"""The finished runs of a study, each in a file that is named after all that decides its front."""

import hashlib
import json
from functools import cache
from pathlib import Path

from gpu_mokp._analysis.study.plan import Run
from gpu_mokp._engine.backends.sources import kernels_folder
from gpu_mokp._engine.run.placement import Placement
from gpu_mokp._io.results import read_result, write_result
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.result import Result
from gpu_mokp._model.version import VERSION

_SEARCH_SOURCES = ("_engine/**/*.py",)


class Store:
    def __init__(self, folder: Path, placement: Placement) -> None:
        self._folder, self._placement = folder, placement

    def path(self, run: Run) -> Path:
        identity: list[object] = [VERSION, search_code_hash(), run.instance.hash, dict(run.options)]
        if run.options["time_limit"] is not None:  # then speed decides the front too
            place = self._placement
            identity.append([place.backend, place.threads, place.workers, place.on_cluster])
        digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
        return self._folder / f"{run.options['algorithm']}-{run.options['seed']}-{digest[:16]}.npz"

    def has(self, run: Run) -> bool:
        path = self.path(run)
        if not path.exists():
            return False
        try:
            self.load(run)
        except InputError as error:
            notices.warning("%s; it will be run again", error)
            return False
        return True

    def load(self, run: Run) -> Result:
        result = read_result(self.path(run))
        if result.instance.hash != run.instance.hash or result.parameters != run.options:
            raise InputError(f"{self.path(run)}: holds another run than its name says")
        return result

    def save(self, run: Run, result: Result) -> None:
        write_result(result, self.path(run))


@cache
def search_code_hash() -> str:
    """Researchers edit an algorithm and run the study again, with no change of version."""
    package = Path(__file__).parents[2]
    paths = [path for pattern in _SEARCH_SOURCES for path in sorted(package.glob(pattern))]
    digest = hashlib.sha256()
    for path in [*paths, *sorted(kernels_folder().rglob("*.h"))]:
        digest.update(path.read_bytes())
    return digest.hexdigest()
