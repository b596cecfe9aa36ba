"""How the parsers of single cells tell their table what is wrong."""


class CellError(Exception):
    """The text at `position` cannot be parsed. The table adds the file, row and column."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(position, problem)
        self.position = position
        self.problem = problem


def way_out(option: str, *values: object) -> str:
    """How to give an option that only the readers and `chargemarket inspect` take."""
    choices = " or ".join(f"{option}={value!r}" for value in values)
    example = f'"{values[0]}"' if isinstance(values[0], str) else values[0]
    return (
        f"Give the reader {choices}. For other commands, first write a clean copy of a price or "
        f"solar file: chargemarket inspect FILE --{option.replace('_', '-')} {example} "
        "--out clean.csv"
    )
