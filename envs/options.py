"""The options that choose an environment and its data, shared by the commands."""

import inspect
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from gymnasium.envs.registration import load_env_creator

from chargemarket.envs import registration
from chargemarket.envs.base import MarketEnv
from chargemarket.inputs.errors import InputError

DATA_OPTIONS = ("prices", "solar", "sessions", "zone", "timezone", "unit")


def make_env(name: str, **kwargs: Any) -> MarketEnv:
    """The bare environment with this short name. Keywords as in `gym.make`."""
    env_class = load_env_creator(registration(name).entry_point)
    accepted = inspect.signature(env_class).parameters
    for option in DATA_OPTIONS:
        if option in kwargs and option not in accepted:
            raise InputError(f"The {name} environment does not read --{option}. Leave it out.")
    return cast(MarketEnv, env_class(**kwargs))


@dataclass(frozen=True, kw_only=True)
class EnvOptions:
    """Commands subclass this and add their own options."""

    env: str | None = None
    """network (the default), workplace, aggregator or corridor."""
    scenario: str | None = None
    """A shipped scenario's name, or a TOML file. Default: `default`."""
    prices: Path | None = None
    """A market export, or a folder of them. Default: synthetic days."""
    solar: Path | None = None
    """A solar output or weather file. Default: synthetic sunshine."""
    sessions: Path | None = None
    """A log of charging sessions to draw the workplace's fleet from."""
    zone: str | None = None
    """The node, hub, area or column of the price file."""
    timezone: str | None = None
    """The price file's time zone, such as Europe/Berlin, where it states none."""
    unit: str | None = None
    """The price file's unit, such as EUR/MWh, where it states none."""
    set: tuple[str, ...] = ()
    """Scenario fields to override, as KEY=VALUE: --set stations=50 storage_cost=1.5"""

    def env_kwargs(self) -> dict[str, Any]:
        """The keywords for `make_env` that the user gave."""
        given = {key: getattr(self, key) for key in ("scenario", *DATA_OPTIONS)}
        kwargs = {key: value for key, value in given.items() if value is not None}
        return kwargs | dict(map(_parse_override, self.set))

    def make(self, split: str = "all") -> MarketEnv:
        return make_env(self.env or "network", **(self.env_kwargs() | {"split": split}))


def _parse_override(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"--set {text} has no value. Write it as KEY=VALUE.")
    if key.strip() in ("scenario", "split", "render_mode", *DATA_OPTIONS):
        raise InputError(f"{key.strip()} is not a scenario field, so --set cannot change it.")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value  # A bare word, whose quotes the shell took.
