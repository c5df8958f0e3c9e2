# Every target sets up what it needs in .venv. It takes Python 3.11 or later: make PYTHON=python3.12 demo
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# Many tests start a process. Where this is set, as in some containers, each would compile the product again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint campaign catalogues

demo: .venv/.product
	$(BIN)/furnace-edge demo $(FLAGS)

test: .venv/.tools
	$(BIN)/python -m pytest -n 3 --dist loadfile -m 'not slow' $(FLAGS)

test-slow: .venv/.tools
	$(BIN)/python -m pytest -n 2 --dist loadfile -m slow $(FLAGS)

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

campaign: .venv/.tools
	$(BIN)/python -m tests.campaign $(FLAGS)

catalogues: .venv/.tools
	$(BIN)/python -m tests.translation $(FLAGS)

.venv/.product: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	@touch $@

.venv/.tools: .venv/.product
	$(INSTALL) --editable '.[dev]'
	@touch $@
