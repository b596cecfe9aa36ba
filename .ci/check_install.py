"""Installs the project outside the checkout, locks its folder, and runs each kind of command.

By default it installs a wheel, and borrows the dependencies of the Python that runs this script.
"""

import argparse
import os
import shutil
import stat
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMMANDS = (
    "train ppo --steps 5000 --out agent",
    "compare agent --episodes 5 --policies greedy dp pretrained",
    "plan --prices tomorrow.csv --out plan",
    "reproduce network --episodes 3",
)


def run(*command: object, **options: object) -> None:
    print("$", *command, flush=True)
    done = subprocess.run([str(part) for part in command], capture_output=True, **options)
    if done.returncode:
        sys.exit((done.stdout + done.stderr).decode(errors="replace"))


def build_wheel(folder: Path) -> Path:
    """From a copy of the tracked files, so that no stale build output gets in."""
    tracked = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, encoding="utf-8")
    for name in filter(None, tracked.split("\0")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, folder)
    return next(folder.glob("*.whl"))


def lock(package: Path) -> None:
    """Make a folder read-only. Root ignores permissions, so files also block the cache folders."""
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
        folder.chmod(stat.S_IRUSR | stat.S_IXUSR)


def check(scratch: Path, from_git: bool, clean: bool) -> None:
    home = {"base": str(scratch / "venv"), "platbase": str(scratch / "venv")}
    venv.create(home["base"])
    scripts, packages = (
        Path(sysconfig.get_path(kind, "venv", home)) for kind in ("scripts", "purelib")
    )
    source = f"git+{ROOT.as_uri()}" if from_git else build_wheel(scratch / "source")
    dependencies = ["--constraint", ROOT / "constraints.txt"] if clean else ["--no-deps"]
    pip = [sys.executable, "-m", "pip", "--python", shutil.which("python", path=scripts)]
    run(*pip, "install", "--no-compile", *dependencies, source)
    if not clean:
        (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"), encoding="utf-8")
    lock(packages / "chargemarket")
    installed = set((packages / "chargemarket").rglob("*"))

    work = scratch / "work"
    work.mkdir()
    rows = [f"2026-05-04T{hour:02}:00+02:00,{40 + hour}" for hour in range(24)]
    (work / "tomorrow.csv").write_text("\n".join(["time,EUR/MWh", *rows]), encoding="utf-8")
    not_utf8 = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    variables = os.environ | not_utf8 | {"XDG_CACHE_HOME": str(scratch / "cache"), "PYTHONPATH": ""}
    for command in COMMANDS:
        run(scripts / "chargemarket", *command.split(), cwd=work, env=variables)
    for result in ("runs/compare-*/report.html", "plan/plan.csv", "runs/*/network/claims.csv"):
        if not any(work.glob(result)):
            sys.exit(f"No command wrote {result}.")
    if set((packages / "chargemarket").rglob("*")) != installed:
        sys.exit("A command wrote into the installed package.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="install the last commit by its git URL")
    parser.add_argument("--clean", action="store_true", help="install the dependencies too")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch), arguments.git, arguments.clean)
    print("The installed package works.")
