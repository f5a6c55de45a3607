import pytest

from hpvsens import limits
from hpvsens.errors import InputError
from hpvsens.formats.text_files import TomlFile, read_text, read_toml


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "exp.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(save, encoding, end):
    assert read_text(save(f"durée{end}±5 – µ{end}".encode(encoding))) == "durée\n±5 – µ\n"


def test_a_windows_byte_in_utf8_is_read_and_another_code_page_is_refused(save):
    assert read_text(save("β ".encode() + "é".encode("cp1252"))) == "β é"
    with pytest.raises(InputError, match="line 2: its encoding"):
        read_text(save("a\nдоля".encode("cp1251")))


@pytest.mark.parametrize(
    ("text", "encoding", "named"),
    [
        ("表ソース", "cp932", "Shift-JIS"),
        ("接触", "gbk", "GBK"),
        ("fièvre", "mac_roman", "Mac Roman"),
    ],
)
def test_another_encoding_is_named(save, text, encoding, named):
    with pytest.raises(InputError, match=named):
        read_text(save(f"a,{text}".encode(encoding)))


def test_western_accents_side_by_side_are_read(save):
    text = "população, größe, créée, “été”, ±½ °C"
    assert read_text(save(text.encode("cp1252"))) == text


def test_files_that_cannot_be_read(save, tmp_path):
    with pytest.raises(InputError, match="not a plain text file"):
        read_text(save(bytes(range(256))))
    with pytest.raises(InputError, match="limit"):
        read_text(save(b" " * (limits.TEXT_FILE_BYTES + 1)))
    with pytest.raises(InputError, match="Did you mean '.*exp.toml'"):
        read_text(tmp_path / "exp.tml")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


DOCUMENT = '''title = """β = 1
[sobol]"""
[parameters]
β = 0.3  # μ = 2
μ_A = { min = 1, max = 2 }
[sweep]
by = { ψ₁ = [
  0.5,
  0.6] }
[[prcc]]
samples = 1
[[prcc]]
samples = 2
[prcc.parameters]
"a b" = 1
'''


def test_greek_keys_need_no_quotes(save):
    data = read_toml(save(DOCUMENT)).data
    assert data["title"] == "β = 1\n[sobol]"
    assert data["parameters"] == {"β": 0.3, "μ_A": {"min": 1, "max": 2}}
    assert data["sweep"]["by"] == {"ψ₁": [0.5, 0.6]}


@pytest.mark.parametrize(
    ("keys", "place"),
    [
        (("prcc", 0, "samples"), ", line 11, prcc[1].samples"),
        (("prcc", 1, "absent"), ", line 12, prcc[2].absent"),
        (("prcc", 1, "parameters", "a b"), ", line 15, prcc[2].parameters.a b"),
        (("sweep", 0, "by", "ψ₁", 1), ", line 9, sweep.by.ψ₁[2]"),
        (("parameters", "mu_A", "max"), ", line 5, parameters.μ_A.max"),
        (("sobol",), ", sobol"),
        ((), ""),
    ],
)
def test_places(save, keys, place):
    assert read_toml(save(DOCUMENT)).place(*keys) == f"exp.toml{place}"


def test_a_place_without_a_file_is_the_keys():
    assert TomlFile({"prcc": {}}).place("prcc", 0, "samples") == "prcc.samples"


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ("mu = 1/12  # a year's", 'Write mu = "1/12".'),
        ("mu = [1/12, 1]", 'Write "1/12".'),
        ("psi = { min = 0.9, max = 95% }", 'Write "95%".'),
        ("S = -min(a, b)*S", 'Write S = "-min(a, b)*S".'),
        ("x = .5", "Write 0.5."),
        ("x = [0, .5]", "Write 0.5."),
        ("x = 0,5", "point"),
        ("x = 10,000", "1000"),
        ("x = (0.1, 0.5)", "square brackets"),
        ("x = −1", "Type -"),
        ("x = True", "Write true."),
        ("x = “rogers”", "straight"),
        ("x = 'rogers", "never closed"),
        ("x = [1, 2", "never closed"),
        ("x: 1", "key = value"),
        ('dS/dt = "1"', "write S ="),
        (r'table = "C:\Users\me.csv"', "single quotes"),
        (r'table = "data\table.csv"', "single quotes"),
        (r'table = "data\new.csv"', "single quotes"),
        (r'S = "-\beta*S"', "single quotes"),
        ("seed = 2", "given twice"),
        ("[prcc]", "[[prcc]]"),
        pytest.param("x = " + "[" * 10_000, "nests deeper", id="brackets"),
        pytest.param("x" + ".x" * 10_000 + " = 1", "nests deeper", id="dots"),
    ],
)
def test_bad_toml_gets_its_line_and_a_mend(save, line, mend):
    with pytest.raises(InputError) as caught:
        read_toml(save(f"[prcc]\nseed = 1\n{line}\nlast = 1\n"))
    assert str(caught.value).startswith(f"exp.toml, line 3, `{line[:20]}")
    assert mend in str(caught.value)
