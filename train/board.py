"""A run's TensorBoard logs. Each baseline is a run of its own, so it shows as a level line."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from torch.utils.tensorboard import SummaryWriter
from torch.utils.tensorboard.summary import hparams

from chargemarket.baselines.agents.run import Run
from chargemarket.baselines.policy import baselines_for
from chargemarket.envs.viewer import draw_panels, to_pixels
from chargemarket.train.validation import Score

UTILITY, GAP_CLOSED = "score/utility", "score/gap_closed"


class Board(ExitStack):
    """Writes under `folder`, and closes its files when the `with` block ends."""

    def __init__(self, folder: Path, run: Run, baselines: Mapping[str, Score]) -> None:
        super().__init__()
        self._name, self._baselines = run.algorithm.upper(), baselines
        self._reference = baselines_for(run.environment).reference
        self._agent, *lines = (
            self.enter_context(SummaryWriter(str(folder / name)))
            for name in (run.algorithm, *baselines)
        )
        self._lines = dict(zip(baselines, lines, strict=True))
        # `add_hparams` would start a second run, apart from the curves that it describes.
        for summary in hparams(_settings(run), {UTILITY: 0, GAP_CLOSED: 0}):
            self._agent._get_file_writer().add_summary(summary)

    def log(self, steps: int, score: Score, figures: Mapping[str, float]) -> None:
        """Add the agent's score and the learner's own figures, and extend the baselines' lines."""
        for name, value in figures.items():
            self._agent.add_scalar(name, value, steps)
        _write_score(self._agent, steps, score)
        for name, writer in self._lines.items():
            _write_score(writer, steps, self._baselines[name])

    def draw(self, steps: int, score: Score) -> None:
        """Add a figure of one validation episode, beside the reference baseline's."""
        episodes = {self._name: score.last_episode}
        if self._reference in self._baselines:
            episodes[self._reference] = self._baselines[self._reference].last_episode
        pixels = to_pixels(draw_panels(episodes, f"A validation episode after {steps:,} steps"))
        self._agent.add_image("episode", pixels, steps, dataformats="HWC")
        self._agent.flush()


def _write_score(writer: SummaryWriter, steps: int, score: Score) -> None:
    writer.add_scalar(UTILITY, score.utility, steps)
    if score.gap_closed is not None:
        writer.add_scalar(GAP_CLOSED, score.gap_closed, steps)
    for name, value in score.terms.items():
        writer.add_scalar(f"terms_per_step/{name}", value, steps)
    writer.flush()


def _settings(run: Run) -> dict[str, Any]:
    values = run.model_dump(include={"algorithm", "environment", "seed", "steps"})
    values |= {"wrappers": ", ".join(run.wrappers) or "none", **run.hyperparameters}
    return {
        key: value if isinstance(value, int | float) else str(value)
        for key, value in values.items()
    }
