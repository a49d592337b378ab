# Each target sets itself up. It needs Python 3.11 or later, and a C compiler for full speed.
#   make demo          a real exchange, driven for a few seconds
#   make dev           an uncompiled, editable install in .venv-dev, with the test and lint tools
#   make test          the tests, on a compiled install (ARGS goes to pytest)
#   make test-fast     the fast tests, on the install of `make dev`
#   make test-newest   the fast tests, uncompiled, on the newest Python at hand
#   make test-lowest   the fast tests, built and run with each requirement at its lower bound
#   make test-install  the tests that install the package in each way that it can be installed
#   make lint          ruff, mypy, and the levels of the imports
#   make bench         the benchmarks (ARGS="--help" lists the parts)
#   make wheel         the package, in build/wheel

PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
PIP_MODULE := -m pip --quiet --disable-pip-version-check
PIP := .venv/bin/python $(PIP_MODULE)
WHEEL = $$(echo build/wheel/arca-*.whl)
BUILT := .venv/built$(ARCA_COMPILE)
INSTALLED := .venv/installed
FOLDERS := $(filter-out api benchmarks,$(patsubst %/__init__.py,%,$(wildcard */__init__.py)))
BUILD_FILES := setup.py pyproject.toml compiled.txt
# The folders count too, so that a deleted or renamed file also calls for a new build.
SOURCES := $(shell find api $(FOLDERS) -name __pycache__ -prune -o ! -name '* *' -print)

# Many tests wait for other processes, so two cores keep three workers busy.
PYTEST := pytest --numprocesses 3 --dist worksteal
# The fast tests are all but these: the searches over seeds and crashes, the real days, the longest
# runs of real processes, and the tests of the tooling. They still start real processes, and use
# every requirement.
NOT_FAST := properties local/test_same_feed.py deployment/test_simulation.py \
	deployment/test_kill.py deployment/test_lost_records.py storage/test_damaged_exchange.py \
	storage/test_after_a_loss.py storage/test_verify.py deployment/test_up.py \
	deployment/test_day.py deployment/test_breakers.py deployment/test_retention.py \
	fix/test_scripts.py access/test_two_hosts.py operating/test_commands.py \
	replay/test_real_days.py replay/test_real_fills.py package/test_benchmarks.py \
	package/test_limits.py package/test_same_bytes.py
FAST := $(addprefix --ignore=tests/,$(NOT_FAST))

.PHONY: demo dev test test-fast test-newest test-lowest test-install lint bench wheel clean

demo: $(INSTALLED)
	PATH="$(BIN):$$PATH" python examples/demo.py

test: $(INSTALLED) .venv/extra-test
	PATH="$(BIN):$$PATH" $(PYTEST) $(ARGS)

test-fast: .venv-dev/installed
	PATH="$(CURDIR)/.venv-dev/bin:$$PATH" $(PYTEST) $(FAST) $(ARGS)

test-newest: export ARCA_COMPILE ?= 0
test-newest: INTERPRETER = "$$($(PYTHON) .ci/newest_python.py)"
test-lowest: INTERPRETER = $(PYTHON)
test-lowest: PINS = --lowest
# Each builds from a copy, so that it shares no file with another build that is running.
test-newest test-lowest: test-%:
	$(INTERPRETER) -m venv --clear .venv-$*
	$(PYTHON) .ci/requirements.py test --build $(PINS) > .venv-$*/requirements.txt
	.venv-$*/bin/python $(PIP_MODULE) install --requirement .venv-$*/requirements.txt
	@mkdir .venv-$*/source && cp -R api $(FOLDERS) $(BUILD_FILES) README.md .venv-$*/source
	.venv-$*/bin/python $(PIP_MODULE) install --no-build-isolation .venv-$*/source
	PATH="$(CURDIR)/.venv-$*/bin:$$PATH" $(PYTEST) $(FAST) $(ARGS)

test-install: $(INSTALLED) .venv/extra-test
	PATH="$(BIN):$$PATH" $(PYTEST) -m slow tests/package $(ARGS)

dev: .venv-dev/installed build/src/arca
	@echo "Now: . .venv-dev/bin/activate, and then pytest, mypy or arca. An edit needs no rebuild."

lint: .venv/extra-lint .venv/extra-test build/src/arca
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy --strict
	PYTHONPATH=build/src .venv/bin/lint-imports --no-cache

bench: $(INSTALLED) .venv/extra-bench
	PATH="$(BIN):$$PATH" python -m benchmarks $(ARGS)

wheel: $(BUILT)

clean:
	rm -rf .venv .venv-dev .venv-newest .venv-lowest build arca.egg-info

# mypy, import-linter and editors name a module after its path, so they get links to the folders,
# laid out as they install.
build/src/arca: api $(wildcard */__init__.py)
	@rm -rf $@ && mkdir -p $@
	@ln -s $(addprefix ../../../,$(wildcard api/*.py) api/py.typed $(FOLDERS)) $@

.venv-dev/installed: setup.py pyproject.toml $(wildcard */__init__.py)
	$(PYTHON) -m venv .venv-dev
	.venv-dev/bin/python $(PIP_MODULE) install --editable '.[test,lint]'
	@touch $@

.venv/created:
	$(PYTHON) -m venv .venv
	@touch $@

# The stamp is dated from before the build, so that an edit made during it is not missed.
$(BUILT): $(SOURCES) $(BUILD_FILES) .venv/created
	@echo "Building Arca. Compiling the engine takes a few minutes the first time."
	@rm -rf .venv/built* build/wheel && touch .venv/compiling
	$(PIP) wheel --no-deps --wheel-dir build/wheel .
	@mv .venv/compiling $@

$(INSTALLED): $(BUILT)
	$(PIP) install --no-deps --force-reinstall $(WHEEL)
	$(PIP) install $(WHEEL)
	@touch $@

.venv/extra-%: pyproject.toml .venv/created
	.venv/bin/python .ci/requirements.py $* > $@.txt
	$(PIP) install --requirement $@.txt
	@touch $@
