"""Subcommands of `chargemarket`: options in, files and a summary out."""
