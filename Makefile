# Every target makes the environment it needs in .venv. PYTHON picks the interpreter.
# Naming a shell makes older versions of make look commands up on the PATH below.
SHELL := /bin/bash
PYTHON ?= python3
VENV ?= .venv
export PATH := $(abspath $(VENV))/bin:$(PATH)

.PHONY: demo test test-deep test-sanitize fuzz lint format docs bench clean

# An editable install, which recompiles what has changed on import.
$(VENV)/.ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	python -m pip install --quiet "pip>=25.1"
	python -m pip install --quiet --group build --group dev
	python -m pip install --quiet --no-build-isolation --editable .
	touch $@

demo: $(VENV)/.ready
	priorkit demo diabetes -o out
	priorkit demo nile -o out

test: $(VENV)/.ready
	python -m pytest -n auto --dist loadgroup -m "not deep"

test-deep: $(VENV)/.ready
	python -m pytest -n auto --dist loadgroup

test-sanitize: $(VENV)/.ready
	tests/sanitize.sh

fuzz: $(VENV)/.ready
	python tests/fuzz.py

lint: $(VENV)/.ready
	ruff check
	ruff format --check
	mypy
	cython-lint $$(find cython_ext docs -name '*.pyx' -o -name '*.px[di]')

format: $(VENV)/.ready
	ruff check --fix-only
	ruff format

docs: $(VENV)/.ready
	python docs/make_reference.py
	mkdocs build --strict --config-file .mkdocs.yml

# The peers are large and pin their own NumPy, so they get an environment of their own.
.venv-bench/.ready: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet "pip>=25.1"
	.venv-bench/bin/python -m pip install --quiet --group peers
	touch $@

bench: .venv-bench/.ready
	.venv-bench/bin/python -m pip install --quiet .
	.venv-bench/bin/python tests/benchmarks/run.py $(BENCH) --peers numpyro nutpie

clean:
	rm -rf $(VENV) .venv-bench build out site
