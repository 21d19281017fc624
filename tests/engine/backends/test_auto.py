"""`auto` beside imitation GPUs: the CPU's kernels, with memory and a pace of their own."""

import threading
import time

import pytest
from lanes import advanced, answer, new_search, random_problem, run

from gpu_mokp._engine.backends import auto, journal, open_backend
from gpu_mokp._engine.backends.auto import AutoBackend
from gpu_mokp._engine.backends.compiled import CompiledBackend
from gpu_mokp._engine.backends.cpu import CpuDevice
from gpu_mokp._engine.backends.paired import PairedBackend
from gpu_mokp._model.errors import BackendError

PROBLEM = random_problem(1, 90)
SLOW = 0.05  # seconds for a launch
both_kinds = pytest.mark.parametrize("algorithm", ["guided", "ts-hw"])


class Imitation(CpuDevice):
    def __init__(self, name, delay=0.0):
        super().__init__(1)
        self.name, self.delay = name, delay
        self.compiled = threading.Event()
        self.compiled.set()
        self.is_broken = self.breaks_next = False
        self.awaited = self.trials = 0  # launches that the search waits for, and the others

    def upload(self, array):
        return super().upload(array.copy())

    def download(self, buffer, rows=None):
        if self.is_broken:
            raise BackendError("the imitation broke")
        return super().download(buffer, rows).copy()

    def launch(self, *arguments):
        is_awaited = not isinstance(threading.current_thread(), auto._GpuTask)
        self.awaited += is_awaited
        self.trials += not is_awaited
        self.compiled.wait()
        time.sleep(self.delay)
        is_done = super().launch(*arguments[:4])  # so a fault leaves the state half advanced
        self.is_broken |= self.breaks_next
        return is_done


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    monkeypatch.setattr(auto, "HEAD_START_SECONDS", 0)
    monkeypatch.setattr(auto, "FIRST_PAUSE_SECONDS", 0.001)


class Run:
    """A search that advances in short steps."""

    def __init__(self, backend, algorithm):
        self._options = {"algorithm": algorithm, "lanes": 3}
        self.search = new_search(PROBLEM, backend, **self._options)

    def until(self, is_done):
        for _ in range(2000):
            if is_done():
                return
            advanced(self.search, self.search.iterations + 8)
        pytest.fail("it never happened")

    def steps(self, count):
        last = self.search.iterations + 8 * count
        self.until(lambda: self.search.iterations >= last)

    def assert_matches_cpu(self):
        alone = run(PROBLEM, open_backend("cpu", 1), self.search.iterations, **self._options)
        assert answer(self.search) == alone


def racing(algorithm, cpu_delay, gpu_delay):
    cpu, gpu = Imitation("cpu", cpu_delay), Imitation("cuda", gpu_delay)
    backend = AutoBackend(CompiledBackend(cpu), lambda: CompiledBackend(gpu))
    return cpu, gpu, backend, Run(backend, algorithm)


@both_kinds
def test_the_cpu_works_while_a_fast_gpu_compiles_and_then_hands_over(algorithm):
    cpu, gpu, backend, search = racing(algorithm, SLOW, 0)
    gpu.compiled.clear()
    try:
        search.until(lambda: gpu.trials)
        search.steps(2)
        assert backend.name == "cpu"
    finally:
        gpu.compiled.set()
    search.until(lambda: gpu.awaited > cpu.awaited)
    assert backend.name == "cpu+cuda"
    search.assert_matches_cpu()


@both_kinds
def test_a_slow_gpu_is_never_waited_for(algorithm):
    _, gpu, backend, search = racing(algorithm, 0.005, 6 * SLOW)
    search.until(lambda: gpu.trials >= 2)
    search.steps(5)
    assert (gpu.awaited, backend.name) == (0, "cpu")
    search.assert_matches_cpu()


@both_kinds
def test_a_gpu_that_slows_down_hands_back(algorithm):
    cpu, gpu, _, search = racing(algorithm, SLOW, 0)
    search.until(lambda: gpu.awaited)
    gpu.delay, before = 6 * SLOW, cpu.awaited
    search.until(lambda: cpu.awaited > before + 2)
    search.assert_matches_cpu()


def test_a_short_run_leaves_the_gpu_alone(monkeypatch):
    monkeypatch.setattr(auto, "HEAD_START_SECONDS", 60)
    opened = []
    Run(AutoBackend(open_backend("cpu", 1), lambda: opened.append(True)), "ts").steps(5)
    assert not opened


@both_kinds
@pytest.mark.parametrize("in_trial", [True, False])
def test_after_a_fault_the_cpu_goes_on(algorithm, in_trial, caplog):
    _, gpu, _, search = racing(algorithm, SLOW, 0)
    search.until(lambda: in_trial or gpu.awaited > 2)
    gpu.breaks_next = True
    search.until(lambda: caplog.messages)
    search.steps(2)
    assert caplog.messages == ["the imitation broke; going on with the CPU"]
    search.assert_matches_cpu()


@both_kinds
@pytest.mark.parametrize("share", [1e-9, 1e9], ids=["old snapshot", "fresh snapshot"])
def test_a_fault_of_the_named_backend_leaves_a_fresh_state(algorithm, share, monkeypatch):
    monkeypatch.setattr(journal, "SNAPSHOT_SHARE", share)
    gpu = Imitation("cuda")
    failing = Run(PairedBackend(open_backend("cpu", 1), CompiledBackend(gpu)), algorithm)
    failing.steps(20)
    gpu.breaks_next = True
    with pytest.raises(BackendError):
        failing.until(lambda: False)
    resumed = Run(open_backend("cpu", 1), algorithm)
    resumed.search.restore(failing.search.snapshot())
    assert resumed.search.iterations == failing.search.iterations >= 160
    resumed.steps(20)
    resumed.assert_matches_cpu()
