PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist worksteal
# With none of the plugins that load Qt or start Xvfb.
WINDOWLESS := $(PYTEST) -p no:pytest-qt -p no:xvfb -p no:napari
QUICK := tests/test_structure.py tests/core tests/engine tests/io tests/results tests/run tests/store \
	tests/models/test_bvl2.py tests/models/test_convex_models.py tests/jobs/test_background_and_sizes.py

.PHONY: demo quick test lint docs check-install check-lowest check-newest check-oldest-napari bench system

demo: $(READY)
	@[ -z "$$DISPLAY$$WAYLAND_DISPLAY" ] || bash tools/system-packages.sh
	$(BIN)/python -m napari_strata.demo

quick: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(WINDOWLESS) -q $(QUICK)

test: $(READY) system
	$(WINDOWLESS) --ignore tests/viewer
	LP_NUM_THREADS=1 $(PYTEST) tests/viewer

lint: $(READY) system
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/npe2 validate src/napari_strata/napari.yaml --imports

# A broken link is a warning, and -W makes that an error.
docs: $(READY)
	$(BIN)/python -m sphinx -W --keep-going -q -E -b html docs build/docs

check-install: $(READY) system
	bash tools/check-install.sh

check-lowest: $(READY)
	bash tools/check-lowest.sh $(ONLY)

check-newest: $(READY)
	bash tools/check-newest.sh $(ONLY)

check-oldest-napari: $(READY) system
	bash tools/check-oldest-napari.sh $(ONLY)

bench: $(READY)
	$(BIN)/python -m pip install --quiet --editable '.[bench]'
	$(BIN)/python tests/benchmarks/run.py $(ONLY)

system:
	@bash tools/system-packages.sh

# uv saves minutes, and pip knows more of a site's settings.
$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	bash tools/uv.sh pip install --python $(BIN)/python --compile-bytecode --editable '.[dev]' || \
		$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@
