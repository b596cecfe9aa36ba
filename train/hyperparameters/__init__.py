"""Hyperparameters as data: default.toml, and what each environment's own file changes in it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError

from chargemarket.baselines.agents.run import MAX_STEPS
from chargemarket.envs.scenario import Settings
from chargemarket.inputs.errors import InputError, unknown_choice
from chargemarket.inputs.files import read_toml

FOLDER = Path(__file__).parent
FEWEST_ENVS = 8

Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1, le=1_000_000)]


class Hyperparameters(Settings):
    """What all algorithms have. Each adds its own, under Stable-Baselines3's names."""

    envs: int = Field(ge=1, le=4096)
    """The most environments that are stepped together."""
    rollout_steps: Count
    """Steps in a rollout over all environments, rounded to whole episodes."""
    checkpoint_steps: int = Field(ge=1, le=MAX_STEPS)
    """The most steps between checkpoints, rounded to whole rollouts. Each is validated."""
    validation_episodes: int = Field(ge=1, le=10_000)
    layers: tuple[Annotated[int, Field(ge=1, le=2048)], ...] = Field(max_length=8)
    """Widths of the hidden layers, of the actor and of the critic."""
    activation: Literal["tanh", "relu"]
    learning_rate: float = Field(gt=0, le=1)
    """At the start. It falls in a straight line to zero at the end of the budget."""
    batch_size: int = Field(ge=2, le=65_536)
    gamma: Share

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> Self:
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            fault = error.errors()[0]
            name = fault["loc"][0]
            if fault["type"] == "extra_forbidden":
                raise unknown_choice("hyperparameter", name, cls.model_fields) from None
            raise InputError(
                f"The hyperparameter {name} cannot be {fault['input']!r:.60}: "
                f"{fault['msg'].lower()}. Correct it."
            ) from None

    def rollout_shape(self, episode_steps: int) -> tuple[int, int]:
        """How many environments, and steps of each. Long episodes get fewer environments."""
        envs = min(self.envs, max(self.rollout_steps // episode_steps, FEWEST_ENVS))
        return envs, episode_steps * max(round(self.rollout_steps / envs / episode_steps), 1)


def tuned_values(algorithm: str, environment: str, plain: bool) -> dict[str, Any]:
    """The hyperparameters, with the budget of `steps` and the list of `wrappers`.

    In each file, `[all]` is read first, then the algorithm's table, and for a plain run its
    `plain` table.
    """
    values: dict[str, Any] = {}
    for path in (FOLDER / "default.toml", FOLDER / f"{environment}.toml"):
        tables = read_toml(path) if path.is_file() else {}
        values |= tables.get("all", {}) | tables.get(algorithm, {})
    for_plain = values.pop("plain", {}) | {"wrappers": []}
    return values | for_plain if plain else values
