"""The one tolerant table reader. Every file of rows and columns comes in through it.

table = read_table("export.csv")
energy = table.numbers(table.find("energy.*kwh"))
start = table.stamps(table.find("start.*"))
"""

from chargemarket.inputs.table.cells import Table, name_key
from chargemarket.inputs.table.layout import read_table, read_tables
from chargemarket.inputs.table.stamps import Stamps

__all__ = ["Stamps", "Table", "name_key", "read_table", "read_tables"]
