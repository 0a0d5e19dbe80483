"""Spec files as editors save them and people type them."""

import json
import tomllib

import pytest

import srhc
from support.specs import TOML, refusal

TABLES = tomllib.loads(TOML)
JSON = json.dumps(TABLES, indent=2)
EXPECTED = srhc.Spec(name="plant", **TABLES)


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, name="plant.toml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return srhc.load(path)

    return write_and_load


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_do_not_matter(load, encoding, line_end):
    assert load(TOML.replace("\n", line_end).encode(encoding)) == EXPECTED
    assert load(JSON.replace("\n", line_end).encode(encoding), "plant.json") == EXPECTED


def test_json_is_recognised_by_its_content(load):
    assert load(JSON, "plant.txt") == EXPECTED


def test_a_legacy_code_page_passes_in_a_comment_but_is_never_guessed_in_a_name(load):
    assert load(f"# Höhe\n{TOML}".encode("cp1252")) == EXPECTED
    named = f'{TOML}[signals]\ninputs = ["Höhe"]'.encode("cp1252")
    assert "save as UTF-8" in refusal(load, named)


def test_case_and_stray_spaces_of_choices_do_not_matter(load):
    options = '[policy]\nsaturation = " Clip"\n[stability]\n\xa0 rule = "Half Space"\n'
    assert load(TOML + options) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("0.5", "0,5", 17, "decimal point"),
        ("true", "True", 5, "lower case"),
        ("[0, 1.5]", "[0; 1.5]", 4, "MATLAB notation in quotes"),
        ("[0, 1.5]", "“B.csv”", 4, "straight quotes"),
        ("[0, 1.5]", "B.csv", 4, "put text in quotes"),
        ("[0, 1.5]", r'"models\B.csv"', 4, "write / between folders"),
        ("-2.5", "−2.5", 3, "plain hyphen"),
        ("dt = 0.1", "dt = .1", 6, "a digit on both sides"),
        ("Q = 1", "Q = 1\nQ = 2", 17, "given twice"),
    ],
)
def test_a_syntax_error_names_its_line_and_likely_cause(load, old, new, line, words):
    message = refusal(load, TOML.replace(old, new))
    assert f"plant.toml, line {line}, column" in message
    assert words in message


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"Q": 1,', '"Q": 1, "Q": 2,', "cost.Q: is given twice"),
        ('"R": 0.5', '"R": 0.5,', "comma"),
        ('"R": 0.5', '"R": NaN', "line 32: cost.R: must be finite"),
        (JSON, "[1, 2]", "must hold one object"),
    ],
    ids=["repeat", "comma", "nan", "list"],
)
def test_mistakes_in_json(load, old, new, words):
    assert words in refusal(load, JSON.replace(old, new), "plant.json")


def test_what_is_not_a_spec_file_is_named_for_what_it_is(load, tmp_path):
    assert "is empty" in refusal(load, "\n")
    assert "is not a text file" in refusal(load, b"PK\3\4\0\0")
    assert "is a folder" in refusal(srhc.load, tmp_path)
    assert "did you mean plant.toml?" in refusal(srhc.load, tmp_path / "plnt.toml")
    assert refusal(srhc.load, TABLES).startswith("path: ")


def test_matrix_files_are_found_from_the_spec_and_not_needed_afterwards(load, tmp_path):
    (tmp_path / "my models").mkdir()
    matrix = tmp_path / "my models" / "B.CSV"
    matrix.write_text("0\n1.5\n")
    loaded = load(TOML.replace("[0, 1.5]", r"'my models\B.CSV'"))
    matrix.unlink()
    assert loaded == loaded.replace() == EXPECTED
