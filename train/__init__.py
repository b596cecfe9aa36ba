"""Training with Stable-Baselines3."""

ALGORITHMS = ("ppo", "sac", "td3")
