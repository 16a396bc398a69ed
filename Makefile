# Each target sets up .venv from the versions in requirements.txt. Pass flags as ARGS="...".
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --constraint requirements.txt --editable
WORKERS := --numprocesses auto --maxprocesses 4

.PHONY: run test test-slow test-lowest lint site leaderboard

run: .venv/ready
	$(BIN)/python -m bench run $(ARGS)

test: .venv/dev-ready
	$(BIN)/python -m pytest -m "not slow" $(WORKERS) $(ARGS)

# The long statistical checks.
test-slow: .venv/dev-ready
	$(BIN)/python -m pytest -m slow $(WORKERS) $(ARGS)

# All the tests, with every library at the lowest version that pyproject.toml allows.
# Old libraries use what their newer dependencies deprecate, which is no fault of ours.
test-lowest: .venv-lowest/ready
	.venv-lowest/bin/python -m pytest -W ignore::DeprecationWarning -W ignore::FutureWarning \
		$(WORKERS) $(ARGS)

lint: .venv/dev-ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The docs and the leaderboard as a website, in site/. A broken link is an error.
site: .venv/dev-ready
	$(BIN)/python -m sphinx --conf-dir docs --fail-on-warning --fresh-env --quiet \
		--doctree-dir .sphinx_cache . site

# Remakes the built-in methods' published rows. Repeating it resumes.
RUNS := runs/leaderboard
RANKING := --protocol cross-database --dataset vfdb+cudb+svdb+qtdb-edb+mitdb \
	--front-end matched --history-s 120
SICK := --dataset vfdb+svdb --front-end matched --history-s 300
TUNED := sv-svm lcd-te-svm rtend-svm rtend-sfc rtend-nfc
NETWORKS := dft-cnn tcn-fusion

leaderboard: .venv/ready
	$(BIN)/python -m bench run --suite core --variants --out $(RUNS)/core $(ARGS)
	$(BIN)/python -m bench tune $(RANKING) $(TUNED:%=--method %) --trials 20 --out $(RUNS)/tuned $(ARGS)
	$(BIN)/python -m bench tune $(RANKING) $(NETWORKS:%=--method %) --trials 3 --out $(RUNS)/networks $(ARGS)
	$(BIN)/python -m bench tune $(SICK) $(TUNED:%=--method %) --method dft-cnn --trials 20 \
		--out $(RUNS)/sick-tuned $(ARGS)
	$(BIN)/python -m bench tune $(SICK) --method tcn-fusion --trials 3 --out $(RUNS)/sick-tcn $(ARGS)
	$(BIN)/python -m bench run $(SICK) --method tcn-fusion --method ecg-markers --method recorder \
		--budget paper --out $(RUNS)/budget $(ARGS)
	$(BIN)/python -m bench publish $(addprefix $(RUNS)/,core tuned networks sick-tuned sick-tcn budget)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("scd-bench needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/ready: pyproject.toml requirements.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/dev-ready: pyproject.toml requirements.txt | $(BIN)/python
	$(INSTALL) '.[dev]'
	touch $@ .venv/ready

.venv-lowest/ready: pyproject.toml
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) -c 'import tomllib; p = tomllib.load(open("pyproject.toml", "rb"))["project"]; \
		needs = sum(p["optional-dependencies"].values(), p["dependencies"]); \
		print("\n".join(needs).replace(">=", "=="))' > .venv-lowest/lowest.txt
	.venv-lowest/bin/python -m pip install --requirement .venv-lowest/lowest.txt --editable .
	touch $@
