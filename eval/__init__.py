"""Rollouts, statistics, reports and the papers' studies."""
