"""A solar car park that sets a day-ahead tariff and sells balancing services to the grid."""
