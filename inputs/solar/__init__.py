"""Solar output from weather files, simulations, plain tables and pandas Series."""

from chargemarket.inputs.solar.reader import read_solar

__all__ = ["read_solar"]
