import numpy as np
import pytest

from chargemarket.envs.options import make_env
from chargemarket.eval.comparison import compare

AWKWARD_NAME = '=<script>alert("$x_1$")</script> | 50% & \\input{a}'


@pytest.fixture(scope="session")
def awkward_name():
    return AWKWARD_NAME


@pytest.fixture(scope="session")
def network():
    return make_env("network", split="test")


@pytest.fixture(scope="session")
def comparison(network):
    def steady(observation):
        return np.array([-0.3] * 20 + [-0.2, 0.0])

    return compare(network, {"oracle": "oracle", AWKWARD_NAME: steady}, episodes=30, seed=3)
