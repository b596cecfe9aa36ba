import re
import shlex
import sys
from pathlib import Path

import gymnasium as gym
import pandas as pd
import pytest

from chargemarket import envs
from chargemarket.cli import COMMANDS, main

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language=r"\w+"):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", "docs/network.md"])
def test_the_python_examples_run(page):
    namespace = {}
    for code in blocks(page, "python"):
        exec(code, namespace)
    means = namespace["table"].groupby("policy").utility.mean()
    assert means["greedy"] < means["dp"] < means["oracle"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_commands_exist(page, capsys):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists()
    for line in re.findall(r"^chargemarket (.*)", text.replace("\\\n", ""), re.MULTILINE):
        command, *arguments = shlex.split(line, comments=True)
        assert command in COMMANDS
        with pytest.raises(SystemExit, match="0"):
            main([command, *arguments[: command == "train"], "--help"])
        usage = capsys.readouterr().out
        assert all(flag in usage for flag in arguments if flag.startswith("--"))


def test_a_fifth_environment_takes_a_folder_and_a_registration(tmp_path, monkeypatch):
    *files, registration = blocks("docs/architecture.md")
    for text in files:
        path = tmp_path / re.match(r"# (\S+)", text)[1]
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    monkeypatch.setattr(envs, "__path__", [*envs.__path__, str(tmp_path / "envs")])
    monkeypatch.chdir(tmp_path)
    try:
        exec(registration, vars(envs))
        envs.register_environments()
        main(["train", "ppo", "--env", "kiosk", "--steps", "500", "--out", "agent"])
        main(["compare", "agent", "--episodes", "4", "--out", "scores"])
    finally:
        gym.registry.pop(envs.ENVIRONMENTS.pop("kiosk").id)
        sys.modules.pop("chargemarket.envs.kiosk.env", None)
    assert pd.read_csv("scores/episodes.csv").profit.between(1, 480).all()
