"""Sweeps: a suite of cases, policies and seeds, run as jobs here or on a cluster."""
