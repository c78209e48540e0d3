# `make demo` and `make test` need only Python 3.11 or later: they set up .venv themselves.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
KERNELS := $(shell grep -rl --include='*.py' 'georoute.kernels' georoute) georoute/kernels.py

.PHONY: demo test lint bench

demo: $(VENV)/.installed $(VENV)/.kernels
	$(BIN)/georoute demo

test: $(VENV)/.test $(VENV)/.kernels
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# OSRM and pandana need Python 3.12: make bench PYTHON=python3.12 VENV=.venv-bench
bench: $(VENV)/.bench $(VENV)/.kernels .venv-extra/.installed
	for name in routing building siting simulation reading frontier; do \
		SKLEARN_EXTRA_PYTHON=$(CURDIR)/.venv-extra/bin/python $(BIN)/python benchmarks/$$name.py || exit; \
	done

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.bench: $(VENV)/.%: $(VENV)/.installed
	$(INSTALL) --editable '.[$*]'
	touch $@

# Numba does not notice when a kernel changes in another file than its caller's.
$(VENV)/.kernels: $(KERNELS) | $(VENV)/.installed
	find georoute -name '*.nb[ic]' -delete
	touch $@

# scikit-learn-extra imports only under NumPy 1.
.venv-extra/.installed:
	$(PYTHON) -m venv .venv-extra
	.venv-extra/bin/python -m pip install --quiet 'numpy<2' 'scikit-learn<1.6' scikit-learn-extra setuptools
	touch $@
