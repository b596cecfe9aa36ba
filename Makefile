PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.installed

.PHONY: train test lint types install

train: $(READY)
	$(BIN)/python train/ppo.py $(ARGS)

test: $(READY)
	$(BIN)/pytest -n 2 $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the editable install's folder mapping, so it checks a copy laid out as installed.
types: $(READY)
	rm -rf build/typed && mkdir -p build/typed
	cp -Rp package build/typed/chargemarket
	cp -Rp inputs envs baselines eval train build/typed/chargemarket/
	MYPYPATH=build/typed $(BIN)/mypy -p chargemarket

install: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --constraint constraints.txt --editable ".[dev]"
	touch $@
