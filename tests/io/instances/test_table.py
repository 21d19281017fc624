import datetime
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest

from gpu_mokp import InputError, from_table, read

PROBLEM = {"maximize": ["npv"], "minimize": ["risk"], "limits": {"cost": 3000}, "name": "project"}
HEADER = ["project", "npv", "risk", "cost"]
ITEMS = [["Café", 1200.5, 0.3, 1500], ["Dock", -250, 2, 2000], ["Mill", 3_000_000, 1.25, 700]]
CLEAN = "project,npv,risk,cost\nCafé,1200.5,0.3,1500\nDock,-250,2,2000\nMill,3000000,1.25,700\n"
TOTALS = "3000950.5,3.55,4200\n"


def assert_is_the_clean_table(instance):
    assert instance.item_names == ("Café", "Dock", "Mill")
    assert instance.profits.tolist() == [[1200.5, -250, 3_000_000], [0.3, 2, 1.25]]
    assert instance.weights.tolist() == [[1500, 2000, 700]]
    assert instance.capacities.tolist() == [3000]
    assert (instance.objective_names, instance.minimize) == (("npv", "risk"), (False, True))


@pytest.fixture
def read_text(tmp_path):
    def run(text, saved_as="utf-8", **options):
        (tmp_path / "t.csv").write_bytes(text.encode(saved_as))
        return read(tmp_path / "t.csv", **PROBLEM | options)

    return run


@pytest.fixture
def read_book(tmp_path):
    def run(sheets, **options):
        book = openpyxl.Workbook(write_only=True)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "t.xlsx")
        return read(tmp_path / "t.xlsx", **PROBLEM | options)

    return run


SAME_TABLE = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "header's case": CLEAN.replace("npv,risk", " NPV ,Risk\xa0"),
    "title": "Plan for 2030, draft\ncost,3000\n\n" + CLEAN,
    "years as a title": "2030 2031\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing delimiter": CLEAN.replace("0\n", "0,\n"),
    "remarks": CLEAN.replace("cost\n", "cost,remark\n").replace("1500", '1500,"a,\nb" '),
    "comment": CLEAN.replace("Dock", "# checked\nDock"),
    "repeated header": CLEAN.replace("Dock", "project,npv,risk,cost\nDock"),
    "float noise": CLEAN.replace("0.3", "0.30000000000000004"),
    "savetxt": CLEAN.replace("0.3", "2.999999999999999889e-01"),
    "dollars": 'project,npv,risk,cost\nCafé,"$1,200.50",.3,"1,500"\n'
    'Dock,($250),2,"2,000"\nMill,"$3,000,000",1.25,700\n',
    "euros": "project;npv;risk;cost\nCafé;1.200,50 €;0,3;1.500\n"
    "Dock;250,00- €;2;2.000\nMill;3.000.000 €;1,25;700\n",
}


@pytest.mark.parametrize("kind", SAME_TABLE)
def test_a_file_as_people_save_it(read_text, kind, caplog):
    assert_is_the_clean_table(read_text(SAME_TABLE[kind]))
    assert not caplog.text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(read_text, encoding, caplog):
    assert_is_the_clean_table(read_text(CLEAN, encoding))
    assert ("line 2: not UTF-8" in caplog.text) == (encoding == "cp1252")


def test_another_code_page_must_be_named(read_text):
    text = CLEAN.replace("Café", "Склад")
    with pytest.raises(InputError, match=r"line 2: .*--encoding"):
        read_text(text, "cp1251")
    assert read_text(text, "cp1251", encoding="cp1251").item_names[0] == "Склад"


def test_a_stray_byte_does_not_garble_utf8(read_text, caplog):
    text = CLEAN.replace("Dock", "Crème brûlée").encode().replace(b"Mill", b"Mill\x96")
    assert read_text(text.decode("latin-1"), "latin-1").item_names[1] == "Crème brûlée"
    assert "line 4: a byte" in caplog.text


def one_cell(read_text, cell, delimiter=";", **options):
    text = f'npv;cost\n"{cell}";1\n'.replace(";", delimiter)
    return read_text(text, minimize=[], name=None, **options).profits[0, 0]


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("1\u202f234,5", 1234.5),
        ("CHF 1'234.50", 1234.5),
        ("₹12,34,567", 1234567),
        ("1 000 EUR", 1000),
        ("\u22125", -5),
        ("-$5", -5),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("1,5E+03", 1500),
        ("7.1%", 0.071),
        (" $ -   ", 0),
        ("\uff11\uff12", 12),
    ],
)
def test_written_numbers(read_text, cell, number):
    assert one_cell(read_text, cell) == number


@pytest.mark.parametrize(
    "cell", ["1,2,3", "1 2", "12k", "1.2.2030", "5-7", "--", "(5", "1e999", "1_0", "nan", "1€5"]
)
def test_what_only_looks_like_a_number(read_text, cell):
    with pytest.raises(InputError, match="line 2, column 'npv': expected a number"):
        one_cell(read_text, cell)


def test_an_ambiguous_mark_is_never_guessed_silently(read_text, caplog):
    for cell, delimiter in [("1,234", ";"), ("1.234", ";"), ("1,234", "\t")]:
        with pytest.raises(InputError, match=r"line 2.*--decimal"):
            one_cell(read_text, cell, delimiter)
    assert one_cell(read_text, "1,234", decimal="comma") == 1.234
    assert one_cell(read_text, "1,234", decimal="point") == 1234
    assert one_cell(read_text, "1.234", ",") == 1.234
    assert not caplog.text
    assert one_cell(read_text, "1,234", ",") == 1234
    assert "--decimal comma" in caplog.text


def test_limits_may_be_written_like_cells(read_text):
    for limit in ("3,000", "€3.000,00", "3e3", Decimal(3000)):
        assert_is_the_clean_table(read_text(CLEAN, limits={"cost": limit}))
    with pytest.raises(InputError, match=r"limit on 'cost'.*thousands"):
        read_text(SAME_TABLE["euros"], limits={"cost": "3.000"})


def test_a_long_decimal_weight_is_rounded_up(read_text, caplog):
    instance = read_text(CLEAN.replace("1500", "1500.00000000000000000001"))
    assert instance.weights[0, 0] > 1500
    assert "rounded up" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        CLEAN + "Total," + TOTALS,
        CLEAN + "\nGesamt:,,,4200\n",
        CLEAN + "Total of all projects," + TOTALS,
        CLEAN + ",3000950.5,1.18,4200\n",
        CLEAN + "Sum," + TOTALS + "Average,1000316.83,1.18,1400\n",
        CLEAN.replace("Café", "TOTAL," + TOTALS + "Café"),
        CLEAN.replace("Mill", "North total,950.5,2.3,3500\nMill")
        + "South total,3000000,1.25,700\nGrand Total,"
        + TOTALS,
        CLEAN + "\nSource: finance, March\n",
    ],
    ids=range(8),
)
def test_totals_and_notes_are_left_out_with_a_notice(read_text, text, caplog):
    assert_is_the_clean_table(read_text(text))
    assert "left out" in caplog.text


def test_items_that_only_sound_like_totals_stay(read_text):
    assert read_text(CLEAN.replace("Dock", "Total refit")).n_items == 3
    rated = "grade,project,npv,risk,cost\nGood,A,1,1,1\nAverage,B,2,5,2\nPoor,C,4,2,3\n"
    assert read_text(rated).n_items == 3


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN + "Total,5,5,5\n", {}, "line 5: 'Total' is not the sum"),
        (CLEAN + "Portfolio," + TOTALS, {}, "line 5: this row is the sum of all the others"),
        (CLEAN.replace("-250", ""), {}, "line 3, column 'npv': .* found a blank"),
        (CLEAN.replace("Café", '"Ca\nfé"').replace("-250", "x"), {}, "line 4, column 'npv'"),
        (CLEAN.replace("Dock,-250,2,2000", "\nDock,,,"), {}, "line 4, column 'npv'"),
        (CLEAN.replace("2000", "2,000"), {}, "line 3: 5 cells, but the header has 4"),
        (CLEAN[:-8], {}, "line 4: 3 cells"),
        (CLEAN.replace("2000", '"2000'), {}, "line 3: a quoted cell is not closed"),
        (CLEAN.replace("1.25", '"1,25"'), {}, "line 4, .*same decimal mark as '0.3'"),
        (CLEAN.replace("1500", "$1500").replace("700", "£700"), {}, "line 4, .*same unit"),
        (CLEAN.replace("0.3", "30%"), {}, "line 3, .*same unit"),
        (CLEAN.replace("3000000", str(2**53)), {}, r"'npv' sum to 2\^53"),
        (CLEAN.replace("risk", "npv"), {}, "columns 2 and 3 are both called 'npv'"),
        (CLEAN[:22], {}, "no items"),
        (CLEAN, {"maximize": ["nvp"]}, "line 1: there is no column 'nvp'; did you mean 'npv'"),
        (CLEAN, {"maximize": ["gain"]}, "the columns are 'project', 'npv', 'risk', 'cost'"),
        (CLEAN, {"maximize": ["RISK"]}, "'risk' is an objective twice"),
        (CLEAN, {"limits": {"cost": "lots"}}, "limit on 'cost': expected a number"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_a_fault_is_named(read_text, text, options, message):
    with pytest.raises(InputError, match=message):
        read_text(text, **options)


def test_a_column_may_be_an_objective_and_a_limit(read_text):
    instance = read_text(CLEAN, minimize="cost")
    assert instance.profits[1].tolist() == instance.weights[0].tolist() == [1500, 2000, 700]


def test_a_workbook_with_a_cover_a_margin_and_totals(read_book):
    rows = [["Plan"], [], HEADER, *ITEMS[:2], ["Mill", "$3,000,000", 1.25, 700], ["Total", "=1+1"]]
    sheets = {"A": [["Our", "plan"]], "B": [[None, *row] for row in rows]}
    assert_is_the_clean_table(read_book(sheets))


def test_sheets_that_are_alike_must_be_told_apart(read_book):
    sheets = {"Old": [HEADER, *ITEMS[:2]], "New": [HEADER, *ITEMS]}
    with pytest.raises(InputError, match=r"'Old', 'New' .* --sheet"):
        read_book(sheets)
    with pytest.raises(InputError, match="no sheet 'Next'"):
        read_book(sheets, sheet="Next")
    assert_is_the_clean_table(read_book(sheets, sheet="new"))


@pytest.mark.parametrize(
    ("cell", "message"), [("=A1", "never calculated"), (datetime.date(2030, 1, 2), "2030-01-02")]
)
def test_a_bad_cell_in_a_workbook(read_book, cell, message):
    with pytest.raises(InputError, match=f"sheet 'S', row 3, column 'risk': .*{message}"):
        read_book({"S": [HEADER, ITEMS[0], ["Dock", 1, cell, 1]]})


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.set_index("project"),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype(str),
        lambda frame: frame.astype({"risk": "float32", "project": "category"}),
        lambda frame: frame.to_dict("list"),
        lambda frame: pd.concat([frame, frame.sum(numeric_only=True).to_frame("Total").T]),
    ],
)
def test_a_data_frame(change):
    assert_is_the_clean_table(from_table(change(pd.DataFrame(ITEMS, columns=HEADER)), **PROBLEM))


@pytest.mark.parametrize("kind", ["float64", "Float64", "object"])
def test_a_gap_in_a_data_frame_is_named_by_its_label(kind):
    frame = pd.DataFrame(ITEMS, columns=HEADER, index=[7, 8, 9]).astype({"risk": kind})
    frame.loc[8, "risk"] = None
    with pytest.raises(InputError, match="row 8, column 'risk': expected a number"):
        from_table(frame, **PROBLEM)
