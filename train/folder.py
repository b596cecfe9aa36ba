"""Writing a run folder. Its checkpoint is one file, so it is always wholly old or wholly new."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import TypeAdapter

from chargemarket.baselines.agents.actor import Actor
from chargemarket.baselines.agents.arrays import damaged, group, prefixed, read_arrays, write_arrays
from chargemarket.baselines.agents.run import BEST_FILE, CHECKPOINT_FILE, LAST_FILE, CurvePoint, Run
from chargemarket.inputs.errors import InputError
from chargemarket.train.learner import Learner

LOCK_FILE = ".lock"
_CURVE = TypeAdapter(tuple[CurvePoint, ...])


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the folder's only writer. The system frees the lock if the process dies."""
    lock = FileLock(folder / LOCK_FILE)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another process is training in {folder}. Wait for it, or stop it first."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Use a folder that you can write in."
        ) from error
    try:
        for leftover in folder.glob(".*.partial"):  # From a kill in the middle of a write.
            leftover.unlink()
        yield
    finally:
        lock.release()


def save_checkpoint(folder: Path, run: Run, learner: Learner, best: Actor) -> None:
    own = prefixed("best", best.to_arrays()) | {"curve": _CURVE.dump_json(run.curve).decode()}
    write_arrays(folder / CHECKPOINT_FILE, learner.state() | own)
    publish(folder, run, learner, best)


def publish(folder: Path, run: Run, learner: Learner, best: Actor) -> None:
    """Write the files that others read. They all follow from the checkpoint."""
    write_arrays(folder / BEST_FILE, best.to_arrays())
    write_arrays(folder / LAST_FILE, learner.actor().to_arrays())
    run.save(folder)


def load_checkpoint(folder: Path, run: Run, learner: Learner) -> tuple[Run, Actor]:
    """Restore the learner. Returns the run with the checkpoint's curve, and its best actor."""
    path = folder / CHECKPOINT_FILE
    arrays = read_arrays(path)
    try:
        learner.restore(arrays)
        best = Actor.from_arrays(group("best", arrays))
        curve = _CURVE.validate_json(str(arrays.get("curve")))
        if not curve or curve[-1].steps != learner.steps or best.sizes != learner.actor().sizes:
            raise ValueError("its parts do not belong together")
    except ValueError as cause:
        raise damaged(path, f"{cause!s:.200}") from None
    return run.model_copy(update={"curve": curve}), best
