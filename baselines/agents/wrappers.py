"""The wrappers that a run can name, and the view through which its agent sees and acts.

A saved agent depends on its view, so a released view never changes: a new one takes a new name.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.envs.registration import load_env_creator

from chargemarket.envs.base import MarketEnv
from chargemarket.envs.compiled import Floats
from chargemarket.inputs.errors import InputError, unknown_choice

# By name: the environment that it is for, and its class.
VIEWS = {
    "features-and-offsets": ("network", "chargemarket.baselines.agents.network_view:NetworkView"),
}
# These act during training alone. docs/training.md describes them.
STORAGE_POTENTIAL = "storage-potential"
PAIRED_REWARD = "paired-reward"
AUGMENTED_DAYS = "augmented-days"
WRAPPERS = (*VIEWS, STORAGE_POTENTIAL, PAIRED_REWARD, AUGMENTED_DAYS)


class View:
    """Stands between an agent and a batch of environments. This one changes nothing.

    Every array has one row for each environment.
    """

    def __init__(self, env: Any) -> None:
        self.feature_size: int = env.observation_space.shape[0]
        self.choice_size: int = env.action_space.shape[0]

    def features(self, observations: np.ndarray) -> np.ndarray:
        """What the agent sees. Called once for each step's observations, in order."""
        return observations

    def actions(self, observations: np.ndarray, choices: np.ndarray) -> np.ndarray:
        """The environment's actions for the agent's choices, which lie in [-1, 1]."""
        return choices

    def stored_value(self, observations: np.ndarray) -> Floats:
        """A rough value of the energy in storage, in money, and zero once an episode is over."""
        return np.zeros(len(observations))


def make_view(wrappers: Sequence[str], env: MarketEnv) -> View:
    """A fresh view for a run with these wrappers."""
    for name in wrappers:
        if name not in WRAPPERS:
            raise unknown_choice("wrapper", name, WRAPPERS)
    for name, (environment, entry_point) in VIEWS.items():
        if name in wrappers:
            if environment != env.name:
                raise InputError(f"The wrapper {name} is for the {environment}. Leave it out.")
            return load_env_creator(entry_point)(env)  # type: ignore[call-arg, return-value]
    if STORAGE_POTENTIAL in wrappers:
        raise InputError(f"The wrapper {STORAGE_POTENTIAL} needs one of: {', '.join(VIEWS)}.")
    return View(env)
