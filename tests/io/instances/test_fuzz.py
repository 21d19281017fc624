"""Whatever is done to a file, reading it gives a sound instance or an InputError."""

import random

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_mokp import InputError, Instance, from_table, generate, read
from gpu_mokp._io.instances import write_instance
from gpu_mokp._io.instances.json_instance import instance_from_json, instance_to_json

ROUNDS = 400
PROBLEM = {"maximize": "npv", "limits": {"cost": "5"}, "name": "id"}
TEXTS = {
    "voptlib.dat": "# N\n2\n# P\n2\n# K\n1\n10\n20\n40\n30\n3\n5\n7\n",
    "mobkp.in": "2 2\n7\n3 10 40\n5 20 30\n2\n10 40\n20 30\n",
    "table.csv": 'Plan\nid,npv,cost,note\na,"$1,200.50",3,x\nb,(2),4\nc,5,1,y\n\nTotal,,8,\n',
    "table.tsv": "npv\tcost\tid\n1,5%\t1.000\ta\n2%\t3\tb\n7%\t1\tc\n",
    "table-across.csv": "id,a,b\nnpv,1,-\ncost,3,(4)\n",
    "table-rules.csv": "id,npv,cost,site,needs\n,EUR,h,,\na,1,3,x,b;c\nb,2,,x,\nc,5,1,y,a\n",
    "orlib.txt": "2\n2 1 0\n7 5\n3 4\n6\n2 2 0\n1 2\n3 4\n5 6\n7 8\n",
    "orlib.dat": "3 2\n1 2 3\n4 5 6\n7 8 9\n10 11\n",
    "town.pb": "META\nkey;value\nbudget;9\nnum_votes;2\ncategories;x,y\nbudget_per_category;5,6\n"
    "PROJECTS\nproject_id;cost;category\n1;4;x\n2;5;x,y\n"
    "VOTES\nvoter_id;vote;points\n1;1,2;2,1\n2;2;3\n",
    "a.csv": ",1,2\n1,3,5\n",
    "b.csv": ",1\n1,7.5\n",
    "c.csv": ",1,2\n1,10,20\n2,40,30\n",
}
OPTIONS = {
    "table-rules.csv": {"requires": "needs", "rules": "cost >= 1 per site", "blank": "zero"},
    "orlib.txt": {"problem": 2},
}
PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#%'(),-.0:;=[]e{}\x85\xff"),
    *"nan 1e999 1e-999 1e308 null true total sep=; € ² ٣".encode().split(),
    b"\xff\xfe",
    b"9" * 25,
    b"9" * 5000,
]


def check(build, *arguments, **options):
    try:
        instance = build(*arguments, **options)
    except InputError as error:
        assert len(str(error)) < 1000
        return False
    problem = instance._problem
    assert np.abs(np.vstack([problem.profits, problem.weights])).sum(axis=1).max() < 2**53
    assert instance_from_json(instance_to_json(instance), "copy").hash == instance.hash
    return True


def mutated(content, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(content) + 1)
        stop = start + rng.choice([0, 0, 1, 1, 3, 20, len(content)])
        piece = rng.choice([b"", rng.randbytes(1), content[start:stop] * 2, *PIECES])
        content = content[:start] + piece + content[stop:]
    return content


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", [*TEXTS, "zt.txt", "own.json", "own.npz", "table.xlsx"])
def test_damaged_files(tmp_path, name):
    for sample, text in TEXTS.items():
        (tmp_path / sample).write_text(text)
    path = tmp_path / name
    if name == "table.xlsx":
        pd.DataFrame({"id": ["a", "b"], "npv": [1.5, 2], "cost": [3, 4]}).to_excel(path)
    elif name not in TEXTS:
        write_instance(generate(2), path)
    target = tmp_path if name in ("a.csv", "b.csv", "c.csv") else path
    options = (PROBLEM if name.startswith("table") else {}) | OPTIONS.get(name, {})
    assert check(read, target, **options)
    content, rng = path.read_bytes(), random.Random(name)
    for _ in range(ROUNDS):
        path.write_bytes(mutated(content, rng))
        check(read, target, **options)


CELLS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.decimals(),
    st.text("0123456789.,-()%€e \0", max_size=8),
)
ROWS = st.lists(CELLS, min_size=3, max_size=3) | st.lists(
    st.floats(0, 1e15), min_size=3, max_size=3
)


@given(ROWS, ROWS, CELLS)
def test_arbitrary_cells(profits, weights, capacity):
    check(Instance, profits, weights, capacity)
    check(from_table, {"p": profits, "w": weights}, maximize="p", limits={"w": capacity})
