"""Charging histories: wide tables, one long table, or a session log."""
