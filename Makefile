PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable

.PHONY: run test lint browser kernels

run: kernels
	$(BIN)/cloud-comp serve $(ARGS)

test: browser kernels
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-logo
	$(BIN)/mypy

# Compiled once here, and not in every worker.
kernels: $(VENV)/.run
	$(BIN)/python -m cloud_comp.warm_up

# The browser tests take Chromium from CLOUD_COMP_CHROMIUM or the PATH; failing that, it is installed.
browser: $(VENV)/.test
	@test -n "$$CLOUD_COMP_CHROMIUM" || which chromium chromium-browser google-chrome 2>/dev/null | grep -q . \
		|| { test "$$(id -u)" = 0 && grep -qs '^ID=debian' /etc/os-release && apt-get update -qq && apt-get install -y -qq chromium; } \
		|| $(BIN)/playwright install chromium

$(VENV)/.run: pyproject.toml setup.py constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	touch $@

$(VENV)/.test: $(VENV)/.run
	$(INSTALL) ".[test]"
	touch $@
