"""What all commands share: option parsing, plain messages, tables and progress."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import tyro
from rich import box
from rich.console import Console
from rich.progress import track
from rich.table import Table

from chargemarket.baselines.policy import SolverError
from chargemarket.inputs.errors import InputError, InputWarning

Options = TypeVar("Options")
Item = TypeVar("Item")

# Markup is off so that names from users stay text.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
error_console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def run_command(
    options_type: type[Options],
    command: Callable[[Options], object],
    argv: Sequence[str] | None,
    program: str,
) -> None:
    """Parse a dataclass of options and run the command. Bad input exits with status 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # Not every terminal speaks UTF-8.
    options = tyro.cli(options_type, args=argv, prog=program)
    show_other, shown = warnings.showwarning, set()

    def show_warning(message: Warning | str, category: type[Warning], *details: Any) -> None:
        if not issubclass(category, InputWarning):
            show_other(message, category, *details)
        elif str(message) not in shown:
            shown.add(str(message))
            error_console.print(f"Note: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show_warning  # type: ignore[assignment]
        try:
            command(options)
        except (InputError, SolverError, OSError) as error:
            error_console.print(" ".join(str(error).split()))
            raise SystemExit(2 if isinstance(error, InputError) else 1) from None
        except KeyboardInterrupt:
            error_console.print("Interrupted.")
            raise SystemExit(130) from None


def with_progress(items: Sequence[Item], description: str) -> Iterator[Item]:
    """The items, under a progress bar on a terminal, and after one line of text in a log."""
    if error_console.is_terminal:
        label = description.replace("[", r"\[")
        yield from track(items, label, console=error_console, transient=True)
    else:
        error_console.print(f"{description} ({len(items)}) ...")
        yield from items


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """Print a table whose first columns are text, and the rest numbers. Nothing is cut short."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, name in enumerate(header):
        table.add_column(name, justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console.print(f"\n{title}")
    width = console.width if console.is_terminal else 200
    Console(markup=False, highlight=False, emoji=False, width=width).print(table)
