import pytest

from chargemarket.envs.market import load_market
from chargemarket.envs.network.affordability import warn_if_unaffordable
from chargemarket.envs.network.model import build_model
from chargemarket.envs.network.scenario import NetworkScenario
from chargemarket.inputs.errors import InputWarning


def check(**fields):
    scenario = NetworkScenario(**fields)
    warn_if_unaffordable(build_model(scenario), load_market(scenario))


@pytest.mark.parametrize("fields", [{"currency": "JPY", "exchange_rate": 150}, {"max_price": 5}])
def test_warns_when_energy_mostly_costs_more_than_drivers_pay(fields):
    with pytest.warns(InputWarning, match="above what drivers will pay"):
        check(**fields)


def test_occasional_spikes_pass(recwarn):
    check(synthetic_market="volatile")
    assert not recwarn
