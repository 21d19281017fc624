"""LP and MPS files, as PuLP, HiGHS and others write them, against brute force."""

import random
from itertools import product

import highspy
import numpy as np
import pulp
import pytest
from questions import front_of

import gpu_mokp
from gpu_mokp import InputError

# Both say: x and y are binary, 1 <= n <= 4 by a row, and the rows and objectives are `truth`'s.
GUROBI_LP = r"""\ Model plan
Maximize multi-objectives
  gain: Priority=2 Weight=1 AbsTol=0 RelTol=0
   3 x[a,1] + 2.5 bin + 4 n + 10 Constant
  risk: Priority=1 Weight=-1 AbsTol=0 RelTol=0
   2x[a,1] - bin
   + 3 n - 0.5
Subject To
 room: 2 n + x[a,1] =< 9
 mix: x[a,1] + bin + n + Rgmix = 5
 -1 <= x[a,1] - bin <= 0
Bounds
 n >= 1
 Rgmix <= 3
 Constant = 1
Binaries
 x[a,1]
 bin
Generals
 n
End
"""
MOP = """NAME plan
OBJSENSE
    MAX
ROWS
 N  gain 2 1 0 0
 N  risk 1 -1 0 0
 L  room
 E  mix
 G  link
COLUMNS
    M1  'MARKER'  'INTORG'
    x[a,1]  gain 3  risk 2
    x[a,1]  room 1  mix 1
    x[a,1]  link 1
    bin  gain 2.5  risk -1
    bin  mix 1  link -1
    n  gain 4  risk 3
    n  room 2  mix 1
    M2  'MARKER'  'INTEND'
RHS
    RHS  gain -10  risk 0.5
    RHS  room 9  mix 5
    RHS  link -1
RANGES
    RNG  mix -3  link 1
BOUNDS
 BV BND  bin
 LO BND  n 1
ENDATA
"""


def read_text(tmp_path, text, name="model.txt"):
    (tmp_path / name).write_text(text)
    return gpu_mokp.read(tmp_path / name)


@pytest.mark.parametrize("text", [GUROBI_LP, MOP])
def test_objectives_senses_constants_ranges_and_implied_bounds(text, tmp_path):
    truth = [
        [3 * x + 2.5 * y + 4 * n + 10, 2 * x - y + 3 * n - 0.5]
        for x, y, n in product((0, 1), (0, 1), range(1, 20))
        if 2 * n + x <= 9 and 2 <= x + y + n <= 5 and -1 <= x - y <= 0
    ]
    instance = read_text(tmp_path, text)
    assert instance.item_names == ("x[a,1]", "bin", "n")
    assert (instance.objective_names, instance.minimize) == (("gain", "risk"), (False, True))
    assert instance.quantities.tolist() == [1, 1, 4]
    assert any("priorities" in notice for notice in instance.notices)
    result = gpu_mokp.solve(instance, seed=0)
    assert result.certificate.exact
    assert result.objectives.tolist() == front_of(truth, instance.minimize)
    gpu_mokp.write_result(result, tmp_path / "r.npz")
    gpu_mokp.verify(instance, gpu_mokp.read_result(tmp_path / "r.npz"))
    # A rule on an objective counts its constant.
    capped = gpu_mokp.solve(instance, rules=["gain <= 21"], seed=0)
    assert capped.objectives.tolist() == front_of(
        [z for z in truth if z[0] <= 21], instance.minimize
    )


def made_model(seed):
    """Bounds, profits, rows with their two sides, and the values of the feasible points."""
    rng = np.random.default_rng(seed)
    lower = rng.integers(0, 2, 4) * rng.integers(0, 2, 4)
    upper, profits = lower + rng.integers(0, 4, 4), rng.integers(-20, 40, 4) / 4
    rows = rng.integers(1, 6, (3, 4)) * rng.choice([-1, 0, 1, 1], (3, 4))
    loads = rows @ rng.integers(lower, upper + 1)
    least, most = loads - [np.inf, 2, 0], loads + np.array([3, 4, 0 if seed % 2 else np.inf])
    points = np.array(list(product(*map(range, lower, upper + 1))))
    fits = ((points @ rows.T >= least) & (points @ rows.T <= most)).all(axis=1)
    return lower, upper, profits, list(zip(rows, least, most, strict=True)), points[fits] @ profits


def assert_best(path, values, is_maximised):
    result = gpu_mokp.solve(gpu_mokp.read(path), seed=0, threads=1)
    assert result.certificate.exact
    assert result.objectives.tolist() == [[values.max() if is_maximised else values.min()]]


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_files_that_highs_writes(suffix, tmp_path):
    for seed in range(12):
        lower, upper, profits, rows, values = made_model(seed)
        highs = highspy.Highs()
        highs.silent()
        for bounds in zip(lower, upper, profits, strict=True):
            highs.addVariable(*map(float, bounds), type=highspy.HighsVarType.kInteger)
        for row, least, most in rows:
            highs.addRow(least, most, np.count_nonzero(row), np.flatnonzero(row), row[row != 0])
        highs.changeObjectiveOffset(seed - 3.5)
        if seed % 3:
            highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        highs.writeModel(str(tmp_path / f"m.{suffix}"))
        assert_best(tmp_path / f"m.{suffix}", values + seed - 3.5, seed % 3)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("writer", ["writeLP", "writeMPS"])
def test_files_that_pulp_writes(writer, tmp_path):
    for seed in range(12):
        lower, upper, profits, rows, values = made_model(seed)
        model = pulp.LpProblem("plan", pulp.LpMaximize if seed % 3 else pulp.LpMinimize)
        bounds = enumerate(zip(lower.tolist(), upper.tolist(), strict=True))
        units = [pulp.LpVariable(f"a_long_name_({k})", *ends, "Integer") for k, ends in bounds]
        model += pulp.lpDot(profits.tolist(), units)
        for row, least, most in rows:
            if np.isfinite(least):
                model += pulp.lpDot(row.tolist(), units) >= least
            if np.isfinite(most):
                model += pulp.lpDot(row.tolist(), units) <= most
        getattr(model, writer)(str(tmp_path / "m"))
        assert_best(tmp_path / "m", values, seed % 3)


def test_pyomos_layout_and_its_constant(tmp_path):
    text = (
        "\\* Source Pyomo model name=unknown *\\\n\nmax \nobj:\n+3 x(1)\n+2 x(2)\n"
        "+7 ONE_VAR_CONSTANT\n\ns.t.\n\nc_u_room_:\n+2 x(1)\n+1 x(2)\n<= 2\n\n"
        "c_e_ONE_VAR_CONSTANT: \nONE_VAR_CONSTANT = 1.0\n\nbounds\n   0 <= x(1) <= 1\n"
        "   -inf <= x(2) <= +inf\nbinary\n  x(1)\n  x(2)\nend\n"
    )
    result = gpu_mokp.solve(read_text(tmp_path, text), seed=0)
    assert (result.objectives.tolist(), result.instance.item_names) == ([[10]], ("x(1)", "x(2)"))


def test_fixed_mps_may_have_spaces_in_names(tmp_path):
    text = "NAME\nROWS\n N  my cost\nCOLUMNS\n    big pump  my cost   -2\n"
    text += "BOUNDS\n UI BND       big pump  3\nENDATA"
    assert gpu_mokp.solve(read_text(tmp_path, text)).quantities.tolist() == [[3]]


def test_a_published_assignment_problem(data):
    instance = gpu_mokp.read(data / "models" / "AP_p-3_n-55_ins-4.lp")
    assert (instance.profits.shape, instance.minimize) == ((3, 55 * 55), (True,) * 3)
    assert instance.profits[0, :4].tolist() == [11, 11, 12, 3]
    (rows,) = instance._rules
    assert len(rows) == 110 and (rows.sums(np.eye(55, dtype=bool).reshape(1, -1)) == 1).all()
    assert (rows.least == 1).all() and (rows.most == 1).all()


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (GUROBI_LP, "Generals\n n\n", "", "line 4: the variable 'n' is continuous"),
        (GUROBI_LP, "Generals\n", "Generals\n m\n", "the variable 'm' is unbounded"),
        (
            GUROBI_LP,
            "Binaries\n",
            " -2 <= m <= 2\nGenerals\n m\nBinaries\n",
            "'m' runs from -2 to 2",
        ),
        (GUROBI_LP, "2 n + x", "[ n ^ 2 ] + x", "line 9: 'room' has a quadratic part"),
        (GUROBI_LP, "- 0.5", "+ [ n * n ] / 2", "line 7: 'risk' has a quadratic part"),
        (GUROBI_LP, "room:", "room: bin = 1 ->", "'room' has an indicator"),
        (GUROBI_LP, "=< 9", "<= 9 bin", "line 9: expected only a number after the sign"),
        (GUROBI_LP, "End", "Semi-continuous\n n\nEnd", "'n' is in the section"),
        (GUROBI_LP, "End", "", "cut short"),
        (MOP, "ENDATA", "QUADOBJ\n n n 2\nENDATA", "'n n' is in the quadratic section"),
        (MOP, "n  room 2", "n  rom 2", "line 18: there is no row 'rom'"),
        (MOP, "room 9", "room nine", "line 22: expected a number"),
        (MOP, "LO BND", "SC BND", "'n' is semi-continuous"),
        (MOP, "ENDATA", "", "cut short"),
    ],
    ids=lambda value: value[:12],
)
def test_what_cannot_be_solved_is_refused_by_name(text, old, new, message, tmp_path):
    with pytest.raises(InputError, match=f"model.txt.*{message}"):
        read_text(tmp_path, text.replace(old, new))


@pytest.mark.parametrize("text", [GUROBI_LP, MOP], ids=["lp", "mps"])
def test_a_damaged_file_gives_an_instance_or_an_input_error(text, tmp_path):
    rng, accepted = random.Random(0), 0
    pieces = [
        *text.split(),
        "\n",
        "inf",
        "-inf",
        "1e999",
        "-1e30",
        "1e-999",
        "nan",
        ":",
        "free",
        "0",
    ]
    for _ in range(160):
        words = text.split(" ")
        for _ in range(rng.choice([1, 1, 3])):
            at = rng.randrange(len(words))
            words[at : at + rng.randrange(2)] = rng.choices(pieces, k=rng.randrange(2))
        try:
            read_text(tmp_path, " ".join(words))
            accepted += 1
        except InputError as error:
            assert "model.txt" in str(error) and len(str(error)) < 500
    assert 20 < accepted < 140
