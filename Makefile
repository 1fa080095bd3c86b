PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: demo test lint check-install bench system

demo: $(READY)
	@[ -z "$$DISPLAY$$WAYLAND_DISPLAY" ] || bash tools/system-packages.sh
	$(BIN)/python -m napari_strata.demo

test: $(READY) system
	$(BIN)/python -m pytest

lint: $(READY) system
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/npe2 validate src/napari_strata/napari.yaml --imports

check-install: $(READY) system
	bash tools/check-install.sh

bench: $(READY)
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	$(BIN)/python tests/benchmarks/run.py $(ONLY)

system:
	@bash tools/system-packages.sh

$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@
