"""The comparison with brute force would catch a bound that cuts too much."""

import ctypes
import shutil
import subprocess
from itertools import product

import pytest
from proofs import KINDS, cramp, has_lost_a_corner, new_proof, solved, step

from gpu_mokp._engine.backends import cpu, open_backend
from gpu_mokp._engine.backends.sources import flattened

# Each is an expression of the kernel, and what the fault puts in its place.
FAULTS = {
    "a gap ignores rounding": ("prices[row] * args.roundings[row]", "0"),
    "a small gap counts as none": ("(gaps[c] = gap) >= 0", "(gaps[c] = gap) >= prices[0]"),
    "an item is fixed too soon": ("costs[item] <= widest", "costs[item] <= 0.8 * widest"),
    "costs are rounded up": ("i32(losses[move] * scale)", "i32(losses[move] * scale * 1.2)"),
    "a window is too narrow": ("fixed + per_cost * left", "fixed + 0.7 * per_cost * left"),
    "a window forgets the higher corners": ("f64(above) * SAFETY_FACTOR", "0"),
    "a new subset is taken for a repeat": (
        "is_new(list.rows, first + k, hash, n_heads)",
        "k % 5 != 4",
    ),
    "a subset offers only one partner": ("partners[k] & 1", "0"),
    "equal items outrank each other": ("better < worse", "true"),
    "a rule's item is outranked": ("!is_ruled(better) && !is_ruled(worse)", "true"),
    "a partial join closes its node": ("!is_whole || corners.is_full", "false"),
    "a lost point is forgotten": ("is_full = true", "void()"),
    "a beaten corner is dropped": ("stale[w] |= mask[w] & corners.beaten[w]", "0"),
    "a corner is raised too far": ("point[j] + 1", "point[j] + 2"),
    "a corner stands in for another's": ("raised_origins[other] == raised_origins[c]", "true"),
    "the host's corner is raised too far": ("corner[j] = cover[j] + 1", "corner[j] = cover[j] + 2"),
    "a child is dropped": ("point(neighbours[k])[j] > cover[j]", "false"),
    "a raised corner forgets its origin": ("origins[c] = raised_origins[c]", "origins[c] = 0"),
}
ROOMS = {}, {"list_capacity": 16, "slots": 1}, {"list_capacity": 16, "work_limit": 100_000}
SHOWN_BY = {
    "a gap ignores rounding": ["ties", "repeats", "following", "rules"],
    "a rule's item is outranked": ["rules", "groups"],
}


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """One build in which a variable turns each fault on."""
    if not shutil.which("c++"):
        pytest.skip("needs a C++ compiler")
    source = flattened("team/cpu_entry.h", "archive/sieve.h", "archive/corners.h", "proof/proof.h")
    for number, (right, wrong) in enumerate(FAULTS.values(), 1):
        assert source.count(right) == 1, right
        source = source.replace(right, f"(fault == {number} ? ({wrong}) : ({right}))")
    folder = tmp_path_factory.mktemp("faults")
    entries = "KERNEL(proof, ProofArgs) KERNEL(sieve, SieveArgs) ENTRY(corners, CornersArgs, i64)"
    (folder / "faulty.cpp").write_text(f'extern "C" {{ int fault; }}\n{source}{entries}')
    flags = ["-std=c++17", "-O1", "-ffp-contract=off", "-shared", "-fPIC", "-w"]
    subprocess.run(["c++", *flags, folder / "faulty.cpp", "-o", folder / "faulty.so"], check=True)
    return ctypes.CDLL(folder / "faulty.so")


def false_proofs(library, monkeypatch, number, seeds, kinds=KINDS):
    monkeypatch.setattr(cpu, "load_libraries", lambda: {"faulty": library})
    ctypes.c_int.in_dll(library, "fault").value = number
    backend = open_backend("cpu", 1)
    for seed, kind, room in product(seeds, kinds, ROOMS):
        cramp(monkeypatch, **room)
        problem, front = solved(kind, seed)
        # With most of the front known, the gaps are as tight as they get.
        for known in ([], front[1::2]):
            proof, archive = new_proof(problem, backend, known)
            while proof.can_prove:
                step(proof)
                yield has_lost_a_corner(proof, archive, front)
            archive.merge()
            yield sorted(archive.points.tolist()) != front


def test_the_build_is_right_with_no_fault_on(library, monkeypatch):
    assert not any(false_proofs(library, monkeypatch, 0, range(1)))


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught(library, monkeypatch, fault):
    number, kinds = list(FAULTS).index(fault) + 1, SHOWN_BY.get(fault, KINDS)
    assert any(false_proofs(library, monkeypatch, number, range(40), kinds))
