"""Numbers as people write them: 1234.5, 1.234,5, 1 234,5, (12.50), 12.5- and €12.50."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from chargemarket.inputs.table.faults import CellError, way_out

MISSING = {
    "",
    "-",
    "--",
    "–",
    "—",
    "n/a",
    "n/e",
    "na",
    "n.a.",
    "nan",
    "nat",
    "null",
    "none",
    "#n/a",
}
MONEY = r"[A-Z]{0,2}[$€£¥¢]|[A-Z]{3}|kr\.?|(?i:cents?|ct)|c|p|[øö]re"
UNIT = rf"(?:{MONEY})(?: ?/ ?(?i:[km]wh))?|(?i:[km]?wh?)|W/m2|%"
NUMBER = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+–])? ?(?P<before>{MONEY})? ?(?P<inner>[-(])?"
    r"(?P<digits>[.,]?\d(?:[\d.,'’ ]{0,40}\d)?\.?)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf"(?P<trailing>-)? ?(?P<after>{UNIT})?(?P<close>\))?",
    re.ASCII,
)
PLAIN = re.compile(r"-?\d{1,30}(\.\d*)?", re.ASCII)
WELL_FORMED = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([,'’ ]\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([.'’ ]\d{3})+)(,\d*)?"),
}
MARKS = {".": "decimal point", ",": "decimal comma"}


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def is_number(text: str) -> bool:
    match = NUMBER.fullmatch(text)
    if not match or ((match["before"] or "").isalpha() and " " not in text):
        return False  # NSW1 is a name.
    return bool(_possible_marks(match["digits"]))


def unit_beside(text: str) -> str:
    match = NUMBER.fullmatch(text)
    return (match["before"] or match["after"] or "") if match else ""


def parse_numbers(
    texts: list[str], decimal: str | None, neighbours: Iterable[str], usual: str
) -> NDArray[np.float64]:
    """The numbers of one column, which all have the same decimal mark and unit.

    Where 1.234 could be either, `neighbours` from other columns decide, and then `usual`.
    """
    decimal = decimal or _shown_mark(texts) or _undecided_mark(texts, neighbours, usual)
    values = np.full(len(texts), np.nan)
    units: set[str] = set()
    for position, text in enumerate(texts):
        if decimal == "." and PLAIN.fullmatch(text):
            values[position] = float(text)
        elif not is_missing(text):
            values[position] = _parse(text, decimal, position)
            units |= {unit_beside(text).lower()} - {""}
            if len(units) > 1:
                raise CellError(position, "has another unit than the cells above. Use one unit.")
    return values


def _parse(text: str, decimal: str, position: int) -> float:
    match = NUMBER.fullmatch(text)
    if not match or not is_number(text) or text.count("(") != text.count(")"):
        raise CellError(position, "is not a number. Correct the cell, or empty it.")
    if not WELL_FORMED[decimal].fullmatch(match["digits"]):
        raise CellError(
            position,
            f"does not fit the column's {MARKS[decimal]}. A spreadsheet may have damaged it: "
            "correct the cell, or download the file again.",
        )
    digits = re.sub(rf"[^\d{decimal}]", "", match["digits"]).replace(",", ".")
    value = float(digits + (match["exponent"] or ""))
    if not np.isfinite(value):
        raise CellError(position, "is too large. Correct the cell, or empty it.")
    negative = match["sign"] in ("-", "–") or match["close"] or match["inner"] or match["trailing"]
    return -value if negative else value


def _possible_marks(digits: str) -> list[str]:
    return [mark for mark, pattern in WELL_FORMED.items() if pattern.fullmatch(digits)]


def _shown_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in one way only."""
    by_thousands = None  # 1,234,567 is weaker evidence, since spreadsheets make it of 1,234567.
    for text in texts:
        match = NUMBER.fullmatch(text)
        if match and len(marks := _possible_marks(match["digits"])) == 1:
            if marks[0] in match["digits"]:
                return marks[0]
            by_thousands = marks[0]
    return by_thousands


def _undecided_mark(texts: list[str], neighbours: Iterable[str], usual: str) -> str:
    marked = [place for place, text in enumerate(texts) if re.search(r"\d[.,]\d", text)]
    if not marked:
        return "."
    if shown := _shown_mark(neighbours):
        return shown
    for position in marked:
        if usual not in texts[position] and is_number(texts[position]):
            problem = "could have a decimal mark or a thousands mark. "
            raise CellError(position, problem + way_out("decimal", ".", ","))
    return usual
