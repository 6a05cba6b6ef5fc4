# Every target builds the virtual environment first, if it is missing or out of date.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SCENARIO ?= unified/colombia
# uv is many times as quick as pip, but does not read pip's settings, such as a mirror's address.
install = $(BIN)/python -m uv pip install -q -c constraints.txt -e $(1) \
	|| $(BIN)/python -m pip install -q -c constraints.txt -e $(1)
# Bytecode is written on first use instead of at install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test bench bench-scale bench-peers bench-survey study presets pairing paths winners learning interruptions estimation calibration recipe surveys stress held_out

run: $(VENV)/installed
	$(BIN)/abm run $(SCENARIO)

test: $(VENV)/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(MAKE) --no-print-directory -j2 behavior types docs

# Any warning fails it. -E reads every page again, since an unchanged one would not warn twice.
.PHONY: docs
docs: $(VENV)/installed-docs
	$(BIN)/python -m sphinx -q -W -E -c docs . build/manual
	@echo "The manual is build/manual/index.html"

.PHONY: types behavior
types:
	$(BIN)/mypy

behavior:
	$(BIN)/pytest -q -rfEs -n auto --dist loadgroup

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks.speed

bench-scale: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks.scale

bench-peers: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks.validate_peers

bench-survey: $(VENV)/installed
	$(BIN)/python -m benchmarks.survey

study: $(VENV)/installed
	$(BIN)/python -m studies.validation

presets pairing paths winners learning interruptions estimation calibration recipe surveys stress held_out: $(VENV)/installed
	$(BIN)/python -m studies.$@

.PHONY: countries
countries: $(VENV)/installed
	$(BIN)/python -m studies.countries
	$(BIN)/python -m studies.countries --trust --misses
	$(BIN)/python -m studies.backtests

.PHONY: installs
installs: | $(BIN)/uv
	$(BIN)/python -m studies.installs $(PYTHONS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "labor-abm needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt uv

$(VENV)/installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,.)
	touch $@

$(VENV)/installed-bench: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,'.[bench]')
	touch $@ $(VENV)/installed

$(VENV)/installed-docs: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,'.[docs]')
	touch $@ $(VENV)/installed

$(VENV)/installed-test: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,'.[test]')
	touch $@ $(VENV)/installed $(VENV)/installed-docs
