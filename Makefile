PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
LOWEST := .venv-lowest

.PHONY: demo test lint lowest docs bench tables notebooks picture

demo: $(VENV)/.core
	$(BIN)/gaingym tune fixed-wing

test: $(VENV)/.dev
	.ci/install-postgres
	$(BIN)/pytest -n 2

# A clone's folder may have any name, so the checkers see it through a link named gaingym.
lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	link=$$(mktemp -d) && trap 'rm -r "$$link"' EXIT && ln -s "$(CURDIR)" "$$link/gaingym" && cd "$$link" && \
	"$(CURDIR)/$(BIN)/mypy" --config-file gaingym/pyproject.toml --cache-dir "$(CURDIR)/.mypy_cache" -p gaingym && \
	cd "$(CURDIR)" && PYTHONPATH="$$link" $(BIN)/lint-imports --no-cache

lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/python tests/helpers/lowest_versions.py

docs: $(VENV)/.dev
	link=$$(mktemp -d) && trap 'rm -r "$$link"' EXIT && ln -s "$(CURDIR)" "$$link/gaingym" && \
	GAINGYM_SOURCE="$$link" NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

# Every script runs and its figures reach the docs, before a missed target fails it.
bench: $(VENV)/.dev
	status=0; for script in speed robots start_up searches release logs tables; do \
	$(BIN)/python benchmarks/$$script.py || status=1; done; exit $$status

tables: $(VENV)/.core
	$(BIN)/python benchmarks/tables.py

notebooks: $(VENV)/.dev
	PATH="$(CURDIR)/$(BIN):$$PATH" jupyter execute --inplace notebooks/*.ipynb

picture: $(VENV)/.core
	out=$$(mktemp -d) && $(BIN)/gaingym paper --out "$$out" && cp "$$out"/*.png docs/pictures/ && rm -r "$$out"
	rm -f docs/envs/pictures/*.png
	$(BIN)/python benchmarks/tables.py

$(VENV)/.core: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.dev: $(VENV)/.core constraints.txt
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest-versions > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/pins.txt --editable .
	touch $@
