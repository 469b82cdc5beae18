PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# A sourced ROS installation keeps its Python dependencies in the system's packages.
VENV_OPTIONS := $(if $(AMENT_PREFIX_PATH),--system-site-packages)

.PHONY: demo test lint install

# At a terminal it waits for the user, and in a script it ends with its scenario.
demo: install
	$(BIN)/srwo demo --compare $$(test -t 1 && echo --stay)

test: install
	$(BIN)/python -m compileall -q srwo_ros
	$(BIN)/pytest -n 3 --dist worksteal -m 'not slow'

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# This compiles again only the modules whose .py or .pxd has changed.
install: $(VENV)/installed
	@SRWO_ROS=none $(BIN)/python -W ignore setup.py --quiet build_ext --inplace

$(VENV)/installed: setup.py pyproject.toml CMakeLists.txt package.xml $(wildcard cmake/*.* msg/* srv/* scripts/*)
	$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV)
	@echo "Installing into $(VENV) and compiling. This takes a few minutes, once."
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[test,lint]'
	@# pip would compile on one core, and the libraries' own tests too. Like pip, this passes over a file that fails.
	@$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' $(VENV)/lib || true
	touch $(VENV)/COLCON_IGNORE $@
