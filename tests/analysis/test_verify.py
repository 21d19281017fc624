import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from made_results import exact_result, exact_sums, long_front, projects, random_instance, result_of

from gpu_mokp import Instance, MokpError, verify, write_result
from gpu_mokp._io.instances import write_instance


@pytest.fixture(scope="module")
def result():
    return exact_result(projects())


def honest(instance, selections):
    """A sorted result whose objectives are true of its selections."""
    objectives = exact_sums(instance.profits, selections)
    order = np.lexsort(objectives.T[::-1])
    return result_of(instance, objectives[order], np.asarray(selections)[order])


def only_fault(instance, result):
    with pytest.raises(MokpError) as caught:
        verify(instance, result)
    _, fault = str(caught.value).split("\n  ")
    return fault


@pytest.mark.parametrize("n_objectives", [1, 2, 3, 5])
def test_a_true_front_passes_and_any_flipped_bit_fails(n_objectives):
    minimize = [j == 2 for j in range(n_objectives)]
    instance = random_instance(n_objectives, n_objectives=n_objectives, minimize=minimize)
    result = exact_result(instance)
    verify(instance, result)
    for bit in range(16):  # the last six are padding
        packed = result.packed_selections.copy()
        packed[bit % len(result), bit // 8] ^= 128 >> bit % 8
        with pytest.raises(MokpError, match=f"point {bit % len(result) + 1} (states|selects)"):
            verify(instance, replace(result, packed_selections=packed))


def test_the_smallest_change_to_an_objective_fails(result):
    objectives = result.objectives.copy()
    objectives[1, 1] = np.nextafter(0.1, 1)
    assert only_fault(projects(), replace(result, objectives=objectives)) == (
        "point 2 states risk = 0.10000000000000002, but its items sum to 0.1"
    )


def test_one_unit_too_many_fails_among_huge_weights():
    instance = Instance([1, 1], [2**52, 1], 2**52)
    verify(instance, honest(instance, [[1, 0]]))
    assert "point 1 is infeasible" in only_fault(instance, honest(instance, [[1, 1]]))


def test_decimals_that_fill_a_limit_exactly_pass():
    instance = Instance([0.1, 0.2], [0.1, 0.2], 0.3)
    verify(instance, result_of(instance, [[0.3]], [[1, 1]]))


def test_duplicate_dominated_unsorted_and_missing_points_fail(result):
    instance, selections = result.instance, result.selections
    twice = honest(instance, selections[[0, 1, 1, 1, 2]])
    assert only_fault(instance, twice) == "point 3 duplicates point 2 (and 1 more)"
    with_empty = honest(instance, [*selections, np.zeros(10, bool)])
    assert only_fault(instance, with_empty) == "point 1 is dominated by point 2"
    swapped = result_of(instance, result.objectives[[0, 2, 1]], selections[[0, 2, 1]])
    assert only_fault(instance, swapped) == "point 3 is out of order"
    assert "no points" in only_fault(instance, honest(instance, selections[:0]))


def test_a_false_certificate_fails(result):
    def fault(thinned=False, **changes):
        certificate = replace(result.certificate, **changes)
        return only_fault(projects(), replace(result, certificate=certificate, thinned=thinned))

    bounds = result.certificate.bounds
    assert fault(bounds=bounds - [1e-6, 0, 0]) == "point 31 exceeds the certificate's bound 1"
    assert fault(bounds=bounds - [0, 1e-6, 0]) == "point 1 exceeds the certificate's bound 2"
    assert fault(bounds=bounds * [2, 1, 1]).endswith("gap of 0.001; its bounds give 0.5")
    assert "out of range" in fault(hypervolume_share=1.01)
    assert "points were dropped" in fault(exact=True, thinned=True)


def test_the_wrong_instance_fails(result):
    solved = result.instance
    roomier = Instance(solved.profits, solved.weights, [2001, 16], minimize=solved.minimize)
    assert only_fault(roomier, result).endswith("differ in their capacities")
    assert "not 9 items" in only_fault(random_instance(0, n_items=9), result)


def test_selections_are_never_unpacked_all_at_once():
    result = long_front(4000, 10_000)
    tracemalloc.start()
    try:
        verify(result.instance, result)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 4000 * 10_000 / 4


def test_the_command_exits_1_on_a_tampered_file(cli, tmp_path, result):
    instance, path = tmp_path / "instance.json", tmp_path / "r.json"
    write_instance(result.instance, instance)
    write_result(result, path)
    run = cli("verify", instance, path)
    assert (run.exit_code, run.stdout[:13]) == (0, "OK: 31 points")
    assert cli("verify", path, instance).exit_code == 2

    record = json.loads(path.read_text())
    record["objectives"][4][0] += 1
    path.write_text(json.dumps(record))
    run = cli("verify", instance, path)
    assert (run.exit_code, run.stdout) == (1, "")
    assert "point 5 states npv" in run.stderr


def test_a_table_is_read_anew_with_the_columns_of_the_result(cli, tmp_path, result):
    table, path, solved = tmp_path / "projects.csv", tmp_path / "r.npz", result.instance
    columns = zip(solved.item_names, *solved.weights, *solved.profits, strict=True)
    lines = ["project,Cost,Staff,NPV,Risk", *(",".join(map(str, row)) for row in columns)]
    table.write_text("\n".join(lines))
    write_result(result, path)
    run = cli("verify", table, path)
    assert run.exit_code == 0
    assert "cost 2,000.5; staff 16" in run.stderr

    staff = ("verify", table, path, "--limit", "staff=16")
    assert cli(*staff, "--limit", "cost=2000.5", "--name", "project").exit_code == 0
    assert cli(*staff, "--limit", "cost=1900").exit_code == 1
    assert cli("verify", table, path, "--maximize", "npv", "--maximize", "risk").exit_code == 1

    table.write_text("\n".join(lines).replace("A,", "Z,"))
    assert "other names" in cli("verify", table, path, "--name", "project").stderr
    table.write_text("\n".join(lines).replace("1200.5", "1200.51"))
    run = cli("verify", table, path)
    assert run.exit_code == 1
    assert "differ in their profits" in run.stderr
