"""Competing stations on a road network, pricing under reserve commitments."""
