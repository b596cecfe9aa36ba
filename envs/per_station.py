"""Scenario fields that take one number for all stations, or a list with one for each."""

from collections.abc import Iterable
from typing import Annotated, TypeVar

from pydantic import BaseModel, Discriminator, Tag

Value = TypeVar("Value")
# Choosing the form first keeps an error message to the form that the user wrote.
PerStation = Annotated[
    Annotated[Value, Tag("float")] | Annotated[tuple[Value, ...], Tag("tuple[float]")],
    Discriminator(lambda given: "tuple[float]" if isinstance(given, list | tuple) else "float"),
]


def check_lengths(scenario: BaseModel, names: Iterable[str], stations: int) -> None:
    """For a validator: each of these fields that is a list has an entry for every station."""
    for name in names:
        values = getattr(scenario, name)
        if isinstance(values, tuple) and len(values) != stations:
            raise ValueError(
                f"{name} has {len(values)} entries for {stations} station(s). Give one for each "
                f"station, or set stations to {len(values)}."
            )
