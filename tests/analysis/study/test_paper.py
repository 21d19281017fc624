import shutil

import pytest

from gpu_mokp import InputError, read
from gpu_mokp._analysis.study.paper import paper_study
from gpu_mokp._analysis.study.study_file import read_study


def settings(study, experiment, method, *keys):
    cells = [
        c for c in study.cells() if (c.experiment.name, c.method.label) == (experiment, method)
    ]
    return [tuple(cell.runs[0].options[key] for key in keys) for cell in cells]


def test_without_files_it_keeps_the_papers_settings_and_labels_its_instances(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = paper_study(None)
    assert [(case.label, case.instance.n_items) for case in study.cases] == [
        (f"generated {n}.2", n) for n in (250, 500, 750)
    ]
    assert not any(cell.published or cell.case.best_hypervolume for cell in study.cells())
    assert len(study.seeds) == 10
    table_1 = [(1, 19, 100_000), (1, 21, 200_000), (1, 23, 400_000)]
    for score in "tchebycheff", "tchebycheff-ratio", "weighted-ratio":
        for method in "TS", "TS+RW", "TS+HW":
            found = settings(
                study, f"tabu-{score}", method, "score", "lanes", "tenure", "iterations"
            )
            assert found == [(score, *row) for row in table_1]
        found = settings(study, "rivals", f"TS+HW {score}", "score", "lanes", "iterations")
        assert found == [(score, 1, 50_000), (score, 1, 55_000), (score, 1, 60_000)]
    keys = "population", "iterations", "mutation_rate", "external_size", "repair"
    assert settings(study, "rivals", "SPEA", *keys) == [
        (100 + n // 5, 50, round(0.2 / n, 6), 15000, "fill") for n in (250, 500, 750)
    ]
    assert settings(study, "spea", "0.2 a bit, 50 generations", *keys) == [
        (n, 50, 0.2, 15000, "drop") for n in (150, 200, 250)
    ]
    assert settings(study, "rivals", "MOGLS", *keys[:2]) == [(150, 50), (200, 50), (250, 50)]


def test_a_named_folder_must_hold_the_instances(tmp_path):
    with pytest.raises(InputError, match=r"knapsack\.250\.2 is missing"):
        paper_study(tmp_path)


def test_published_figures_and_exact_fronts_go_with_the_true_instances(data):
    study = paper_study(data)
    published = {
        (c.experiment.name, c.method.label, c.case.label): c.published for c in study.cells()
    }
    assert published["tabu-weighted-ratio", "TS+RW", "500.2"] == (3.74e8, 105.58)
    assert published["rivals", "TS+HW tchebycheff", "750.2"] == (8.77e8, 71.87)
    assert published["beyond", "guided", "250.2"] is None
    assert not any(cell.published for cell in study.quick().cells())
    for case in study.cases:
        points = sorted(case.front.tolist())
        lefts = [0, *(x for x, _ in points[:-1])]
        area = sum((x - left) * y for (x, y), left in zip(points, lefts, strict=True))
        assert case.best_hypervolume == area


def test_another_instance_under_the_same_name_is_not_compared(data, tmp_path):
    for source, name in ("100.2", "250.2"), ("500.2", "500.2"), ("750.2", "750.2"):
        shutil.copy(data / "zt" / f"knapsack.{source}", tmp_path / f"knapsack.{name}")
    study = paper_study(tmp_path)
    assert {cell.case.label for cell in study.cells() if cell.published} == {"500.2", "750.2"}
    assert study.cases[0].best_hypervolume is None
    assert "knapsack.250.2 differs" in study.caveats[0]


def test_the_printed_toml_is_a_study_file(cli, data, tmp_path):
    (tmp_path / "data").symlink_to(data / "zt")
    (tmp_path / "copy.toml").write_text(cli("study", "--show-toml").stdout)
    study = read_study(tmp_path / "copy.toml")
    assert study.cases[2].instance.hash == read(data / "zt" / "knapsack.750.2").hash
