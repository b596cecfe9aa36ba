"""Wholesale prices from publishers' exports, plain tables and pandas Series."""

from chargemarket.inputs.prices.reader import read_prices

__all__ = ["read_prices"]
