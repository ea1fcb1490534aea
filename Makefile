# Every target makes the environment it needs in .venv. PYTHON picks the interpreter.
# Naming a shell makes older versions of make look commands up on the PATH below.
SHELL := /bin/bash
PYTHON ?= python3
VENV ?= .venv
export PATH := $(abspath $(VENV))/bin:$(PATH)

.PHONY: demo test test-deep test-sanitize fuzz lint format docs bench bench-nuts clean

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

# Each worker has a core to itself.
test test-deep: export OPENBLAS_NUM_THREADS := 1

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
	python docs/make_pictures.py
	mkdocs build --strict --config-file .mkdocs.yml

# The peers are large and pin their own NumPy, so they get environments of their own.
.venv-%/.ready: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet "pip>=25.1"
	.venv-$*/bin/python -m pip install --quiet --group $*
	touch $@

# millipede's own requirements are too old to install.
bench: .venv-specialists/.ready
	.venv-specialists/bin/python -m pip install --quiet --no-deps millipede-regression
	.venv-specialists/bin/python -m pip install --quiet .
	.venv-specialists/bin/python tests/benchmarks/specialists.py $(BENCH)

bench-nuts: .venv-peers/.ready
	.venv-peers/bin/python -m pip install --quiet .
	.venv-peers/bin/python tests/benchmarks/run.py $(BENCH) --peers numpyro nutpie

clean:
	rm -rf $(VENV) .venv-peers .venv-specialists build out site
