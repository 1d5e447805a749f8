PYTHON ?= python3
VENV ?= .venv
# Python compiles what it imports; compiling all else only lengthens the install.
PIP = $(VENV)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile
# The first install builds the manual for the page's Help link. Adding an extra need not do so again.
ADD = HATCH_BUILD_NO_HOOKS=1 $(PIP)

.PHONY: run test test-quick lint docs bench reproduce clean

run: $(VENV)/.installed
	$(VENV)/bin/cofield $(ARGS)

test: $(VENV)/.installed-test
	$(VENV)/bin/python -m pytest --numprocesses 2 --dist worksteal $(ARGS)

test-quick: $(VENV)/.installed-test
	$(VENV)/bin/python -m pytest --numprocesses 2 --dist worksteal -m "not slow" $(ARGS)

lint: $(VENV)/.installed-lint
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache

docs: $(VENV)/.installed-docs
	$(VENV)/bin/python -m manual

bench: $(VENV)/.installed-bench
	$(VENV)/bin/python -m benchmarks $(ARGS)

reproduce: $(VENV)/.installed
	$(VENV)/bin/python -m reproductions $(ARGS)

clean:
	rm -rf .venv site

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "cofield needs Python 3.11 or newer: try make PYTHON=python3.11")'
	@echo "Installing into $(VENV); the first time takes a minute or two."
	$(PYTHON) -m venv $(VENV)
	$(PIP) --editable '.[geo]'
	@$(ADD) --editable '.[cholmod]' > $(VENV)/cholmod.log 2>&1 || \
		echo "Everything will work, on SuperLU. For the faster, optional CHOLMOD see docs/how-to/install.md (and $(VENV)/cholmod.log)."
	@touch $@

$(VENV)/.installed-%: $(VENV)/.installed
	$(ADD) --editable '.[$*]'
	@touch $@
