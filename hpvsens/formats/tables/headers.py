"""The header of a parameter table: where it is, and what each column holds."""

import itertools
import re
import unicodedata
from dataclasses import dataclass, replace

from hpvsens.errors import InputError, Mistakes, nearest
from hpvsens.formats.tables.cells import is_empty, plain, starts_with_number
from hpvsens.formats.tables.grid import Cell, Grid, Record, Role, Row, is_comment
from hpvsens.names import holds_names
from hpvsens.parameters import units
from hpvsens.parameters.distributions import KEYS, is_distribution
from hpvsens.parameters.parameter import SPEC_KEYS, TEXT_KEYS

_OTHER_HEADERS: dict[str, str] = {
    Role.NAME: "parameter param par variable var input factor parametername variablename paramname "
    "modelparameter inputparameter parametre parametro nom nombre",
    "symbol": "notation parametersymbol symbole simbolo latex",
    "min": "minimum low lower lo lb lowerbound lowerlimit from lowest minval",
    "max": "maximum high upper hi ub upperbound upperlimit to highest maxval",
    "baseline": "base basecase default nominal estimate pointestimate bestestimate central sample",
    "value": "fixed val parametervalue valeur valor wert",
    "mode": "peak mostlikely likeliest",
    "weights": "probabilities",
    "mean": "average",
    "sd": "std stdev stddev standarddeviation",
    Role.RANGE: "interval bound limit minmax samplerange samplingrange parameterrange "
    "plausiblerange sensitivityrange rangeofvalue valuerange lhsrange",
    Role.SPREAD: "variation plusminus",
    "distribution": "dist distr pdf prior distributiontype probabilitydistribution "
    "samplingdistribution",
    "expression": "formula",
    "description": "definition desc interpretation explanation label biologicalmeaning "
    "parameterdescription beschreibung descripcion",
    "written_as": "writtenas",
    "unit": "dimension einheit unite unidad",
    "source": "reference ref citation datasource",
    Role.IGNORED: "note comment remark group category no index unnamed0",
}
_ROLES = {key: key for key in SPEC_KEYS} | {
    word: role for role, words in _OTHER_HEADERS.items() for word in (role, *words.split())
}
NUMBER_ROLES = {"distribution", "baseline", "value", Role.RANGE, Role.SPREAD, *KEYS}
# The other keys, such as beta and rate, are as likely to be the names of parameters.
_TELLING_ROLES = NUMBER_ROLES - {"alpha", "beta", "shape", "scale", "rate", "weights"} | {
    "expression"
}
_NAMING_ROLES = {Role.NAME, "symbol"}
_INTERVAL = re.compile(
    r"(?<![A-Za-z])(?:CI|ci|CrI|UI|IQR|HPD|[Cc]onfidence|[Cc]redible|[Pp]ercentiles?)(?![A-Za-z])"
    r"|\d%|[a-z][_.]?95\b"
)
# These words do not change what the rest of a header says, as in lit_low or "Typical value".
_FILLER = re.compile(
    "lit|literature|typical|assumed|estimated|plausible|model|used|of|the|param(?:eter)?|par|prior"
    "|sampl(?:ed?|ing)|lhs|uniform|sensitivity|analysis|[pd]?sa"
)
_GENERAL_ROLES = ("baseline", "value", Role.RANGE)
_LAST_RESORTS = {"shape1": "alpha", "shape2": "beta", "initial": "baseline", "init": "baseline"}
_IN_CODE = re.compile(r"(?<![a-z])(?:id|arg|argument|code|abbr\w*|name)$", re.I)
_SWITCH = re.compile("true|false|yes|no|y|n|x|log|log10|linear", re.I)
_PLAIN_QUALIFIER = re.compile(r"s|units?|range|(?:min|low\w*)\W+(?:to )?(?:max|high|upper)", re.I)


@dataclass(frozen=True)
class TableColumn:
    """A column of a parameter table. `role` is a `Role`, or a key of a parameter such as "min"."""

    header: Cell
    role: str
    unit: str = ""


def _split_header(text: str) -> tuple[str, str]:
    """The role of a header, and what it adds in brackets: "Min (%)" gives "min" and "%"."""
    if is_comment(text):
        return Role.IGNORED, ""
    text = plain(text[:200])
    head, qualifier = re.findall(r"([^(\[%]*)[(\[]?(.*?)[)\]]?$", text)[0]
    word = re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", head).lower())
    if "±" in head and not word:
        return Role.SPREAD, qualifier
    singular = word.removesuffix("s")
    spellings = (word, singular, singular.removesuffix("value"))
    role = next((_ROLES[word] for word in spellings if word in _ROLES), Role.UNKNOWN)
    return role, qualifier.strip()


def _roles(cells: list[str]) -> list[str]:
    return [_split_header(cell)[0] for cell in cells[:100]]


def _header_score(row: Row) -> int:
    """How many of the cells are known headers; 0 if the row cannot be the header."""
    roles = _roles(row.cells)
    if len(row.filled) < 2 or row.is_remark:
        return 0
    if not (_NAMING_ROLES & set(roles) or _TELLING_ROLES & set(roles[1:])):
        return 0
    if any(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", cell, re.I) for cell in row.cells[:100]):
        return 0
    return sum(role != Role.UNKNOWN for role in roles)


def is_salib_row(row: Row) -> bool:
    cells = row.filled
    return len(cells) > 2 and holds_names(cells[0]) and all(map(starts_with_number, cells[1:3]))


def headed_records(grid: Grid) -> list[Record]:
    """A table's header, followed by its records. Empty if there is no header."""
    rows = _with_commented_header(grid)
    scores = [_header_score(row) for row in rows[:50]]
    start = scores.index(max(scores)) if any(scores) else None
    roles = [] if start is None else _roles(rows[start].cells)
    upright = _TELLING_ROLES & set(roles if _NAMING_ROLES & set(roles[1:]) else roles[1:])
    wide = [row for row in rows if len(row.filled) > 1 or not row.cells[0]]
    if not upright and _TELLING_ROLES & set(_roles([row.cells[0] for row in wide])):
        return _transposed(grid, [row for row in wide if not is_comment(row.cells[0])])
    if start is None:
        return []
    header, body = _whole_header(rows[start - 1] if start else None, rows[start], rows[start + 1 :])
    body = [row for row in body if row.cells != rows[start].cells and not is_comment(row.cells[0])]
    return [grid.record(row) for row in [header, *body]]


def _with_commented_header(grid: Grid) -> list[Row]:
    """The filled rows. A comment such as "# name mean sd" becomes the header, if it fits."""
    rows = [row for row in grid.rows if row.filled]
    for index, (above, below) in enumerate(itertools.pairwise(rows[:50])):
        if is_comment(above.cells[0]) and is_salib_row(below):
            header = above.uncommented()
            roles = _roles(header.cells)
            width = len([cell for cell in below.cells if not is_comment(cell)])
            fits = len(header.cells) == width and Role.IGNORED not in roles
            if fits and roles[:1] == [Role.NAME]:
                rows[index] = header
            break
    return rows


def _transposed(grid: Grid, rows: list[Row]) -> list[Record]:
    if rows[0].cells[0] and len(rows[0].cells) == len(rows[-1].cells) - 1:
        rows = [Row(rows[0].number, ["", *rows[0].cells]), *rows[1:]]
    columns = itertools.zip_longest(*(row.cells for row in rows), fillvalue="")
    records = []
    for index, texts in enumerate(columns):
        places = (grid.place(row.number, index) for row in rows)
        records.append(Record(grid.place(column=index), list(map(Cell, texts, places))))
    return records


def _whole_header(above: Row | None, header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """The header and the rows below it.

    A header of two rows is joined. R writes no heading for its row names, so an empty one is added.
    """
    if body and _header_score(body[0]) and body[0].cells[0] in ("", header.cells[0]):
        above, header, body = header, body[0], body[1:]
    elif above and header.cells[0] and not any(map(_qualifies, above.cells[1:])):
        above = None
    cells = header.cells
    if above and not is_comment(above.cells[0]) and any(above.cells[1:]):
        cells = _joined(above.cells, header.cells)
    if body and all(len(row.cells) == len(cells) + 1 and row.cells[-1] for row in body):
        is_named = _NAMING_ROLES & set(_roles(cells))
        if not is_named or all(row.cells[0].isdigit() for row in body):
            cells = ["", *cells]
    return Row(header.number, cells), body


def _qualifies(top: str) -> bool:
    """Whether a cell above the header changes the meaning of the headers under it."""
    role, qualifier = _split_header(top)
    return bool(_INTERVAL.search(top) or (role != Role.UNKNOWN and qualifier))


def _joined(tops: list[str], lows: list[str]) -> list[str]:
    cells, spanning = [], ""
    for top, low in itertools.zip_longest(tops, lows, fillvalue=""):
        spanning = top or (spanning if _split_header(low)[0] == "max" else "")
        if low and _qualifies(spanning):
            low += f" ({spanning if _INTERVAL.search(spanning) else _split_header(spanning)[1]})"
        cells.append(low or top)
    return cells


def read_columns(header: Record, records: list[Record]) -> list[TableColumn]:
    """What each column holds. One that is unknown and might matter is refused."""
    contents = [
        [record.cells[index].text for record in records if index < len(record.cells)]
        for index in range(len(header.cells))
    ]
    columns = [TableColumn(cell, *_split_header(cell.text)) for cell in header.cells]
    columns = _with_names(columns, contents, header.place)
    mistakes = Mistakes()
    for index, texts in enumerate(contents):
        filled = [text for text in texts if not (is_empty(text) or is_comment(text))]
        column, roles = columns[index], [column.role for column in columns]
        is_unknown = column.role == Role.UNKNOWN
        with mistakes.at(column.header.place):
            if not filled:
                columns[index] = replace(column, role=Role.IGNORED)
            elif not column.header.text and is_unknown and roles[index - 1] == Role.RANGE:
                columns[index - 1] = replace(columns[index - 1], role="min")
                columns[index] = replace(columns[index - 1], header=column.header, role="max")
            elif is_unknown:
                column = replace(column, role=_unknown_role(column, filled, roles))
                is_used = column.role in NUMBER_ROLES - {"distribution"}
                columns[index] = _checked(column, roles[:index]) if is_used else column
            elif column.role not in (*TEXT_KEYS, Role.IGNORED, Role.NAME):
                _check_no_switch(column, filled, roles, len(records))
                columns[index] = _checked(column, roles[:index])
    mistakes.raise_any()
    return columns


def _with_names(
    columns: list[TableColumn], contents: list[list[str]], place: str
) -> list[TableColumn]:
    """Choose the one column that holds the names, and give any rival another role."""

    def merit(index: int) -> tuple[int, int, bool]:
        """Its cells that are names or symbols such as 1/γ; those with no dot; not being words."""
        texts = contents[index]
        names = [text for text in texts if holds_names(re.sub(r"^1/|['′*]$", "", text))]
        is_prose = all(re.fullmatch(r"[A-Z][a-z]{4,}", text) for text in names)
        undotted = sum("." not in text for text in names)
        return len(names), undotted, columns[index].header.text == "name" or not is_prose

    roles = [column.role for column in columns]
    named = [index for index, role in enumerate(roles) if role == Role.NAME]
    candidates = named + [index for index, role in enumerate(roles) if role == "symbol"]
    if not candidates:
        candidates = [i for i, role in enumerate(roles) if role == Role.UNKNOWN and merit(i)[0]]
    if not candidates and "description" in roles:
        candidates = [roles.index("description")]
    if not candidates:
        raise InputError("no column holds the names", "Add one headed 'name'.", place=place)
    chosen = max(candidates, key=merit)
    # Beside words or repeats, a column such as var_id has the names that the model's code uses.
    for index, column in enumerate(columns):
        is_code = column.role == Role.UNKNOWN and _IN_CODE.search(column.header.text)
        if is_code and _are_own_names(contents[index]) and not _are_own_names(contents[chosen]):
            chosen = index
    new_roles = dict.fromkeys(named, Role.IGNORED if "description" in roles else "description")
    new_roles[chosen] = Role.NAME
    return [replace(column, role=new_roles.get(i, column.role)) for i, column in enumerate(columns)]


def _are_own_names(texts: list[str]) -> bool:
    return all(map(holds_names, texts)) and len(set(texts)) == len(texts)


def _check_no_switch(column: TableColumn, texts: list[str], roles: list[str], rows: int) -> None:
    """Beside a range, a column "fixed" of 0 and 1 says which rows are fixed, and not at what."""
    title = column.header.text
    if re.fullmatch("fixed|sample|estimate", title, re.I) and {"min", Role.RANGE} & set(roles):
        are_flags = len(texts) == rows > 1 and set(texts) <= {"0", "1"}
        if are_flags or all(map(_SWITCH.fullmatch, texts)):
            raise InputError(
                f"the column '{title}' seems to say which parameters vary",
                "Put # before its header, and give each fixed parameter a value and no range. If "
                "it holds values, head it 'baseline'.",
            )


def _checked(column: TableColumn, earlier_roles: list[str]) -> TableColumn:
    title = column.header.text
    if column.role in earlier_roles:
        raise InputError(
            f"'{title}' is a second column for {column.role}",
            "Keep one, or put # before a header to have its column ignored.",
        )
    if not column.unit or _PLAIN_QUALIFIER.fullmatch(column.unit):
        return replace(column, unit="")
    rest = units.without_percent(column.unit)
    if rest == "" or units.is_unit(rest or column.unit):
        return column
    raise _unknown_column(title, f"'{column.unit}' in the header '{title}' is not understood")


def _unknown_role(column: TableColumn, texts: list[str], roles: list[str]) -> str:
    title = column.header.text
    kinds = [text for text in texts if len(text) > 2 and is_distribution(text.partition("(")[0])]
    if kinds and "distribution" not in roles:
        return "distribution"
    is_first = roles.index(Role.UNKNOWN) == 0 and all(text.isdigit() for text in texts)
    if is_first and title.lower() in ("", "id", "x", "n", "row"):
        return Role.IGNORED
    if any(starts_with_number(text) for text in texts):
        if (role := _role_among_words(title)) and role not in roles:
            return role
        raise _unknown_column(title, f"the column '{title}' holds numbers of unknown meaning")
    misspelt = nearest(title, ["expression", "distribution", "domain"], 0.85)
    if misspelt or all(map(_SWITCH.fullmatch, texts)) or "%" in texts:
        raise _unknown_column(title, f"the column '{title}' is not understood, and may matter")
    return Role.IGNORED


def _role_among_words(title: str) -> str:
    """Of a header such as baseline_lower, "Range min" or "Typical value". Nothing if in doubt."""
    head = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title.partition("(")[0]).lower()
    words = [word for word in re.findall(r"[^\W_]+", head) if not _FILLER.fullmatch(word)]
    if re.search(r"(?<![a-z])(?:from|to)[ _.]", head):
        return ""  # "Value from the literature" is no lower end
    roles = {_LAST_RESORTS.get(word) or _split_header(word)[0] for word in words}
    own = roles.difference(_GENERAL_ROLES) or roles - {"value"} or roles
    if own == {"mean"} and "baseline" in roles:
        return "baseline"
    return own.pop() if len(own) == 1 and own <= NUMBER_ROLES else ""


def _unknown_column(title: str, cause: str) -> InputError:
    if _INTERVAL.search(title):
        advice = "An interval of confidence is not a range; to sample it as one, head it 'range'"
        advice += ", or 'min' and 'max'."
    elif re.search("(?<![a-z])(?:log|ln)", title, re.I):
        advice = "Give the numbers themselves; only meanlog and sdlog take logarithms."
    elif re.fullmatch(r"s\.?e\.?|std\W?err\w*|standard error", title, re.I):
        advice = "If it is the standard deviation of the distribution to sample, head it 'sd'."
    elif re.fullmatch(r"(?:p|par|param|parameter|arg)\W?_?[12]|[ab]", title, re.I):
        advice = "Give each meaning a column of its own: min and max, mean and sd, and so on."
    elif near := nearest(title, ["min", "max", "baseline", "range", *SPEC_KEYS]):
        advice = f"Did you mean '{near}'?"
    else:
        advice = "Head it baseline, min, max, range, mean, sd or another key."
    return InputError(cause, f"{advice} To have the column ignored, put # before its header.")
