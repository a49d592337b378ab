# Each target sets up .venv itself. It needs Python 3.11 or later, and a C compiler for full speed.
#   make demo          a real exchange, driven for a few seconds
#   make test          the tests, on a compiled install (ARGS goes to pytest)
#   make test-install  the slow tests, which build the package in each way that it can be installed
#   make lint          ruff and mypy
#   make bench         the benchmarks (ARGS="--help" lists the parts)
#   make wheel         the package, in build/wheel

PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
PIP := .venv/bin/python -m pip --quiet --disable-pip-version-check
WHEEL = $$(echo build/wheel/arca-*.whl)
BUILT := .venv/built$(ARCA_COMPILE)
INSTALLED := .venv/installed
FOLDERS := protocol engine marketdata router client services research cli
# The folders count too, so that a deleted or renamed file also calls for a new build.
SOURCES := $(shell find api $(FOLDERS) -name __pycache__ -prune -o ! -name '* *' -print)

.PHONY: demo test test-install lint bench wheel clean

demo: $(INSTALLED)
	PATH="$(BIN):$$PATH" python examples/demo.py

test: $(INSTALLED) .venv/extra-test
	PATH="$(BIN):$$PATH" pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

test-install: $(INSTALLED) .venv/extra-test
	PATH="$(BIN):$$PATH" pytest -m slow tests/package $(ARGS)

# mypy names a module after its path, so it gets the folders laid out as they install.
lint: .venv/extra-lint .venv/extra-test
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed
	cp -Rp api build/typed/arca && cp -Rp $(FOLDERS) build/typed/arca
	cp -Rp benchmarks examples .ci/requirements.py build/typed
	cd build/typed && "$(BIN)/mypy" --config-file ../../pyproject.toml --cache-dir ../mypy \
		--strict arca benchmarks examples requirements.py

bench: $(INSTALLED) .venv/extra-bench
	PATH="$(BIN):$$PATH" python -m benchmarks $(ARGS)

wheel: $(BUILT)

clean:
	rm -rf .venv build arca.egg-info

.venv/created:
	$(PYTHON) -m venv .venv
	@touch $@

# The stamp is dated from before the build, so that an edit made during it is not missed.
$(BUILT): $(SOURCES) setup.py pyproject.toml compiled.txt .venv/created
	@echo "Building Arca. Compiling the engine takes about two minutes the first time."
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
