"""Two stations learn their prices by Q-learning, each on its own. Do they come to collude?"""

import argparse

import numpy as np

import chargemarket

# A price is one of these shares of the way from the wholesale price to the choke price.
MARKUPS = np.linspace(0.1, 0.6, 6)
LEARNING_RATE, DISCOUNT = 0.05, 0.9


class Learner:
    """Its state is the markup nearest to its rival's last price."""

    def __init__(self, rng):
        self.rng = rng
        self.values = np.zeros((len(MARKUPS), len(MARKUPS)))
        self.state = self.choice = 0

    def act(self, observation, exploration):
        wholesale, choke = observation[1:3]
        self.prices = wholesale + MARKUPS * max(choke - wholesale, 0)
        explores = self.rng.random() < exploration
        best = self.values[self.state].argmax()
        self.choice = self.rng.integers(len(MARKUPS)) if explores else best
        return self.prices[[self.choice]]

    def learn(self, reward, observation, rate):
        state = np.abs(self.prices - observation[-1]).argmin()
        target = reward + DISCOUNT * self.values[state].max()
        self.values[self.state, self.choice] += rate * (
            target - self.values[self.state, self.choice]
        )
        self.state = state


def play(env, learners, seed, exploration, rate):
    observations, _ = env.reset(seed=seed)
    while env.agents:
        actions = {name: learners[name].act(observations[name], exploration) for name in env.agents}
        observations, rewards, *_ = env.step(actions)
        for name, learner in learners.items():
            learner.learn(rewards[name], observations[name], rate)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=3000, help="days of training")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    town = {"stations": 2, "cross_share": 0.7}
    train = chargemarket.parallel_env("network", split="train", **town)
    test = chargemarket.parallel_env("network", split="test", **town)
    rng = np.random.default_rng(options.seed)
    learners = {name: Learner(rng) for name in train.possible_agents}
    for day in range(options.days):
        play(train, learners, day, np.exp(-5 * day / options.days), LEARNING_RATE)

    indices = []
    for day in range(20):
        play(test, learners, day, exploration=0, rate=0)
        indices.append(test.collusion_index())
    print(f"Collusion index on test days (0 is Nash, 1 is monopoly): {np.mean(indices):.2f}")


if __name__ == "__main__":
    main()
