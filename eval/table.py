"""Tables of results, for the terminal, Markdown, LaTeX and the report. Names stay text."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from chargemarket.eval.command import console, print_table
from chargemarket.eval.intervals import Estimate
from chargemarket.inputs.files import write_text

MISSING = "n/a"
PIPED_WIDTH = 100
COLUMN_GAP = 3
LATEX_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "²": r"\textsuperscript{2}",
    # After the end of a row, these two would be read as its options.
    "[": "{[}",
    "*": "{*}",
}


@dataclass(frozen=True)
class Cell:
    text: str
    interval: str = ""

    def __str__(self) -> str:
        return " ".join(f"{self.text} {self.interval}".split())


@dataclass(frozen=True)
class Table:
    title: str
    columns: Mapping[str, Sequence[Cell]]
    """By heading. A line break in a heading comes before its unit."""
    text_columns: int = 1
    """How many leading columns name the row. The rest hold numbers."""

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*self.columns.values(), strict=True))

    def show(self) -> None:
        """Print the table, in as many parts as it takes to fit the terminal."""
        columns = [(heading, _aligned(cells)) for heading, cells in self.columns.items()]
        names, numbers = columns[: self.text_columns], columns[self.text_columns :]
        room = (console.width if console.is_terminal else PIPED_WIDTH) + COLUMN_GAP
        parts = [list(names)]
        for column in numbers:
            if len(parts[-1]) > len(names) and _width([*parts[-1], column]) > room:
                parts.append(list(names))
            parts[-1].append(column)
        for index, part in enumerate(parts):
            headings, cells = zip(*part, strict=True)
            title = "Continued" if index else self.title
            print_table(title, headings, zip(*cells, strict=True), self.text_columns)

    def markdown(self) -> str:
        def escaped(text: str) -> str:
            return re.sub(r"([\\`*_\[\]<>|&~$!#])", r"\\\1", text)

        header, *body = ([escaped(text) for text in row] for row in self._text_rows())
        rule = ["---:" if side == "r" else "---" for side in self._sides()]
        return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *body))

    def latex(self) -> str:
        """A `tabular`, which needs the booktabs package."""
        escapes = str.maketrans(LATEX_ESCAPES)
        header, *body = (
            " & ".join(text.translate(escapes) for text in row) + r" \\"
            for row in self._text_rows()
        )
        start = rf"\begin{{tabular}}{{{self._sides()}}}"
        lines = [start, r"\toprule", header, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
        return "\n".join(lines) + "\n"

    def save(self, folder: Path, name: str) -> None:
        write_text(folder / f"{name}.md", self.markdown())
        write_text(folder / f"{name}.tex", self.latex())

    def _text_rows(self) -> list[list[str]]:
        header = [" ".join(heading.split()) for heading in self.columns]
        return [header, *([str(cell) for cell in row] for row in self.rows)]

    def _sides(self) -> str:
        return "l" * self.text_columns + "r" * (len(self.columns) - self.text_columns)


def text_cells(texts: Iterable[object]) -> list[Cell]:
    return [Cell(str(text)) for text in texts]


def number_cells(numbers: Iterable[Estimate | float], decimals: int | None = None) -> list[Cell]:
    """A column with one number of decimals: by default, four figures of its typical value."""
    estimates = [item if isinstance(item, Estimate) else Estimate(item) for item in numbers]
    if decimals is None:
        sizes = sorted(abs(item.value) for item in estimates if 1e-6 < abs(item.value) < math.inf)
        digits = math.floor(math.log10(sizes[len(sizes) * 2 // 3])) + 1 if sizes else 4
        decimals = min(max(4 - digits, 0), 6)

    def written(number: float) -> str:
        return f"{number:z.{decimals}f}" if math.isfinite(number) else MISSING

    return [
        Cell(written(value), f"[{written(low)}, {written(high)}]" if low <= high else "")
        for value, low, high in estimates
    ]


def _aligned(cells: Sequence[Cell]) -> list[str]:
    """Values under values and intervals under intervals, once set flush right."""
    width = max((len(cell.interval) for cell in cells), default=0)
    if not width:
        return [str(cell) for cell in cells]
    # A table drops trailing spaces, so a missing interval needs a mark to hold its place.
    return [f"{cell.text} {cell.interval or '-':>{width}}" for cell in cells]


def _width(columns: Sequence[tuple[str, list[str]]]) -> int:
    return sum(
        max(map(len, [*heading.splitlines(), *cells])) + COLUMN_GAP for heading, cells in columns
    )
