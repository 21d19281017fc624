"""`solve`, `resume`, `evaluate_flips` and `doctor` on the cuda backend, down to the CuPy calls."""

import numpy as np
import pytest

import gpu_mokp
from gpu_mokp import BackendError, InputError, evaluate_flips, generate, resume, solve
from gpu_mokp._engine import doctor as checks
from gpu_mokp._engine import workloads
from gpu_mokp._engine.backends import auto, sources
from gpu_mokp._model.choices import SCORE_NAMES

from .emulator.cupy_api import ILLEGAL_ADDRESS
from .parity import ALGORITHMS

INSTANCE = generate(60, 3, 2, seed=1)
SEARCH = {"seed": 3, "lanes": 3}
tabu_and_guided = pytest.mark.parametrize("algorithm", ["ts-hw", "guided"])


def outcome(result):
    return result.objectives.tolist(), result.packed_selections.tolist(), result.evaluations


def on_numpy(algorithm, iterations):
    return solve(INSTANCE, algorithm=algorithm, iterations=iterations, backend="numpy", **SEARCH)


def crash_after(driver, n_launches):
    """From then on the kernel is given wild pointers, and really does crash."""
    launch, done = driver.launch, []

    def sabotaged(source, blocks, threads, shared_bytes, parameters):
        done.append(source)
        if len(done) > n_launches:
            parameters = [np.frombuffer(b"\1" * p.nbytes, p.dtype) for p in parameters]
        launch(source, blocks, threads, shared_bytes, parameters)

    driver.launch = sabotaged


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_solve(cupy, algorithm):
    result = solve(INSTANCE, algorithm=algorithm, iterations=150, backend="cuda", **SEARCH)
    assert result.backend == "cuda"
    assert outcome(result) == outcome(on_numpy(algorithm, 150))


@tabu_and_guided
def test_auto_gives_the_same_answer_while_it_tries_the_gpu(cupy, monkeypatch, algorithm):
    monkeypatch.setattr(auto, "HEAD_START_SECONDS", 0)
    monkeypatch.setattr(auto._GpuTask, "is_alive", lambda task: task.join())
    result = solve(INSTANCE, algorithm=algorithm, iterations=300, **SEARCH)
    assert result.backend.startswith("cpu")
    assert outcome(result) == outcome(on_numpy(algorithm, 300))


@tabu_and_guided
@pytest.mark.parametrize(("first", "second"), [("cpu", "cuda"), ("cuda", "cpu")])
def test_a_checkpoint_moves_between_backends(cupy, tmp_path, algorithm, first, second):
    saved = tmp_path / "run.npz"
    solve(INSTANCE, algorithm=algorithm, iterations=77, backend=first, checkpoint=saved, **SEARCH)
    result = resume(saved, iterations=200, backend=second)
    assert result.backend == second
    assert outcome(result) == outcome(on_numpy(algorithm, 200))


@tabu_and_guided
def test_a_fault_leaves_the_front_and_the_checkpoint(emulator, plug_in, cli, tmp_path, algorithm):
    driver = emulator()
    crash_after(driver, 7)
    plug_in(driver)
    path, out, saved = (tmp_path / name for name in ("instance.json", "front.json", "run.npz"))
    cli(
        "generate", "--items", 60, "--objectives", 3, "--constraints", 2, "--seed", 1, "--out", path
    )
    done = cli(
        *("solve", path, "--algorithm", algorithm, "--seed", 3, "--lanes", 3, "--backend", "cuda"),
        *("--iterations", 100_000, "--out", out, "--checkpoint", saved, "--checkpoint-every", 0),
    )
    assert done.exit_code == 1
    assert done.stderr.endswith(f"error: CUDA failed in a kernel: {ILLEGAL_ADDRESS}\n")
    assert "gpu-mokp resume" in done.stderr

    front = gpu_mokp.read_result(out)
    assert front.stop_reason == "failed" and front.iterations > 0 and front.objectives.any()
    assert (front.selections @ INSTANCE.profits.T == front.objectives).all()
    assert (front.selections @ INSTANCE.weights.T <= INSTANCE.capacities).all()

    total = front.iterations + 50
    resumed = resume(saved, iterations=total, backend="cpu")
    assert outcome(resumed) == outcome(on_numpy(algorithm, total))


@tabu_and_guided
def test_a_fault_in_the_first_launch_still_gives_a_result(emulator, plug_in, algorithm):
    driver = emulator()
    crash_after(driver, 1)  # the probe passes
    plug_in(driver)
    with pytest.raises(BackendError, match="cudaErrorIllegalAddress") as failure:
        solve(INSTANCE, algorithm=algorithm, iterations=100, backend="cuda", **SEARCH)
    assert failure.value.result.iterations == 0 and len(failure.value.result) > 0


@pytest.mark.parametrize("score", SCORE_NAMES)
@pytest.mark.parametrize(("n", "scale"), [(1, 1), (31, 2**32), (33, 1), (1025, 2**32)])
def test_evaluate_flips_on_cupy_arrays(cupy, score, n, scale):
    small, random = generate(n, 3, 2, seed=n), np.random.default_rng(n)
    instance = gpu_mokp.Instance(small.profits, small.weights * scale, small.capacities * scale)
    selections, directions = random.integers(0, 2, (n, 5)).T, random.random((5, 3))  # strided
    on_gpu = evaluate_flips(instance, cupy.asarray(selections), directions, score=score)
    assert all(isinstance(array, cupy.ndarray) for array in on_gpu)
    scores, feasible = (array.get() for array in on_gpu)

    neighbours = selections[:, None] ^ np.eye(n, dtype=int)
    fits = (neighbours @ instance.weights.T <= instance.capacities).all(axis=2)
    np.testing.assert_array_equal(feasible, fits, strict=True)
    terms = (neighbours - selections[:, None]) @ instance.profits.T * directions[:, None]
    expected = terms.sum(axis=2) if score == "weighted-ratio" else terms.min(axis=2)
    if score != "tchebycheff":
        expected /= (instance.weights / instance.capacities[:, None]).sum(axis=0)
    np.testing.assert_allclose(scores, expected, rtol=1e-12)
    assert (scores == evaluate_flips(instance, selections, directions, score=score)[0]).all()


def test_evaluate_flips_probes_and_uploads_once(emulator, plug_in):
    driver, instance, uploads = emulator(), generate(40, 3, 2), []
    cupy, upload = plug_in(driver), driver.upload
    selections = cupy.asarray(np.ones((5, 40), bool))
    first = evaluate_flips(instance, selections, [1, 2, 3])[0].get()
    del cupy.cuda.runtime.getDeviceProperties, cupy.cuda.runtime.memGetInfo, cupy.RawModule
    driver.upload = lambda array: uploads.append(array.shape) or upload(array)
    assert (evaluate_flips(instance, selections, [1, 2, 3])[0].get() == first).all()
    assert uploads == [(5, 40), (5, 3)]


def test_evaluate_flips_takes_an_empty_batch_and_refuses_a_wrong_one(cupy):
    scores, feasible = evaluate_flips(generate(60, 3), cupy.asarray(np.zeros((0, 60))), [1, 1, 1])
    assert scores.shape == feasible.shape == (0, 60)
    with pytest.raises(InputError, match="only 0 and 1"):
        evaluate_flips(generate(60, 3), cupy.asarray(np.full((1, 60), 2)), [1, 1, 1])


@pytest.fixture
def doctor(cli, monkeypatch):
    """Timing an emulator on the full instance would take long and say nothing."""
    monkeypatch.setattr(checks, "evaluations_per_second", lambda backend, algorithm: 1.0)
    return lambda *flags: cli("doctor", *flags)


def test_doctor_passes_a_working_gpu(cupy, doctor):
    done = doctor()
    assert done.exit_code == 0
    _, name, verdict, *_ = done.stdout.splitlines()
    assert name.startswith("cuda") and ", sm_" in name
    assert "matches NumPy" in verdict


@pytest.mark.parametrize("patience", [1e4, 1e-9])
def test_doctor_compares_the_gpu_with_the_cpu(cupy, doctor, monkeypatch, patience):
    monkeypatch.setattr(checks, "disagreements", lambda backend: [])
    monkeypatch.setattr(workloads, "WORKLOADS", [workloads.Workload("ts-hw", 50, 2, 3)])
    monkeypatch.setattr(workloads, "CPU_SECONDS", 0.002)
    monkeypatch.setattr(workloads, "_PATIENCE", patience)
    cells = doctor("--compare").stdout.splitlines()[-1].strip("| ").split(" | ")
    name, iterations, _, on_gpu, speed_up = cells
    assert name == "ts-hw, 50 items, 2 objectives, 3 lanes" and iterations != "0"
    assert on_gpu.startswith("over") == speed_up.startswith("under") == (patience < 1)


def test_doctor_fails_a_gpu_that_runs_nothing(emulator, plug_in, doctor):
    driver = emulator()
    driver.launch = lambda *arguments: None
    plug_in(driver)
    done = doctor()
    assert done.exit_code == 1
    assert "cuda   FAILED" in done.stdout
    assert "a test kernel gave a wrong answer" in done.stdout


def test_doctor_fails_a_gpu_that_computes_wrongly(emulator, plug_in, doctor, monkeypatch):
    flattened, right, wrong = sources.flattened, "0x94d049bb133111eb", "0x94d049bb133111ed"
    monkeypatch.setattr(sources, "flattened", lambda *some: flattened(*some).replace(right, wrong))
    plug_in(emulator())
    done = doctor()
    assert done.exit_code == 1
    assert "FAILED: differs from NumPy" in done.stdout
    assert "do not use the cuda backend" in done.stderr
