# Every target sets up its own environment. See docs/install.md.
PYTHON ?= python3
VENV ?= .venv$(if $(filter-out python3,$(PYTHON)),-$(notdir $(PYTHON)))
BIN := $(VENV)/bin

# The environment brings its own ROS, which must not meet one that the shell has sourced.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
ifdef ROS_DISTRO
unexport ROS_DISTRO AMENT_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH RMW_IMPLEMENTATION
endif

# Modules are compiled when they are first imported, and the tests start many processes.
unexport PYTHONDONTWRITEBYTECODE

# Named after the content of what the install is built from, so that only a real change rebuilds.
BUILD_FILES := CMakeLists.txt package.xml setup.cfg setup.py \
	$(sort $(wildcard msg/*.msg tools/_*.py tools/preflight.py tools/*.cmake tools/*.in \
	tools/*_msgs/*.* tools/*_msgs/msg/*.msg))
CHECKSUM := $(shell { echo "$(CURDIR) $(ONEVISION_NO_ROS)"; cksum $(BUILD_FILES); \
	sed '/^\[tool/,$$d' pyproject.toml; } | cksum)
INSTALLED := $(VENV)/installed-$(firstword $(CHECKSUM))

PYTEST = $(BIN)/python -m pytest $(ARGS)
AND_MARKS = $(if $(MARKS), and ($(MARKS)), and not long)
# pytest exits 5 when it selects nothing, which a narrowed run may do in one of its two halves.
ALLOW_EMPTY = $(if $(ARGS)$(MARKS),|| [ $$? -eq 5 ])

.PHONY: venv demo test test-install campaign lint format
.NOTPARALLEL:

venv: $(INSTALLED)

$(INSTALLED):
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10))' || { \
		echo "onevision_ros: '$(PYTHON)' is not Python 3.10 or later." \
			"Install one and name it, as in 'make PYTHON=python3.11'." >&2; exit 1; }
	@$(PYTHON) tools/preflight.py install
	@echo "Setting up $(VENV), which takes a few minutes." >&2
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@rm -f $(VENV)/installed-*
	@$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]' >&2
	@touch $@

demo: venv
	@$(BIN)/python tools/preflight.py ros
	@$(BIN)/onevision demo $(ARGS)

test: venv
	$(PYTEST) -n 2 -m "not ros and not install$(AND_MARKS)" $(ALLOW_EMPTY)
	@if $(BIN)/python tools/preflight.py ros; \
	then $(PYTEST) -m "ros$(AND_MARKS)" $(ALLOW_EMPTY); \
	else echo "The tests marked 'ros' were not run." >&2; fi

test-install: venv
	$(PYTEST) -m install

campaign: venv
	@OPENBLAS_NUM_THREADS=1 $(BIN)/python -m tools.campaign $(ARGS)

lint: venv
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: venv
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
