# Every target sets up what it needs. To choose the interpreter: make PYTHON=/path/to/python3.12

BIN := .venv/bin
READY := .venv/.ready
PART ?= *
# The checks of a part that run at once, apart from the main process.
JOBS ?= 0

export PATH := $(CURDIR)/$(BIN):$(PATH)
export OMP_NUM_THREADS ?= 1
export OPENBLAS_NUM_THREADS ?= 1

# Runs a command on each file that matches a pattern, and fails at the end if any of them did.
each = failed=; for file in $(2); do echo "== $$file"; $(1) "$$file" || failed="$$failed $$file"; \
	done; [ -z "$$failed" ] || { echo "Failed:$$failed"; exit 1; }

.PHONY: help setup demo test verify lint benchmarks docs constraints

help:
	@sed -n 's/^\([a-z]*\):.*## \(.*\)/make \1|\2/p' Makefile | awk -F'|' '{printf "%-18s%s\n", $$1, $$2}'

setup: $(READY) ## install system libraries, and pitsim with its tools into .venv

$(READY): pyproject.toml constraints.txt tools/setup.sh tools/system-packages.sh
	@PYTHON="$(PYTHON)" sh tools/setup.sh
	@touch $@

demo: $(READY) ## grow a pit under load, then find the life that follows
	$(BIN)/pitsim run scenarios/stainless-316.toml --out results/demo-pit --overwrite
	$(BIN)/pitsim assess scenarios/pit-to-life.toml --out results/demo-life --overwrite

test: $(READY) ## run the quick tests
	$(BIN)/python -m pytest -n 2 --dist worksteal

verify: $(READY) ## run the long checks in tests/verify, or some of them: PART="mpi strength"
	@$(call each,$(BIN)/python -m pytest --timeout 5400 -n $(JOBS),$(PART:%=tests/verify/test_%.py))

lint: $(READY) ## check style, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: $(READY) ## measure speed and memory against the targets, or one benchmark: PART=sweep
	@$(call each,$(BIN)/python,$$(grep -l '^if __name__' benchmarks/$(PART).py || echo benchmarks/$(PART).py))

docs: $(READY) ## build the manual into site/
	$(BIN)/mkdocs build --strict

constraints: $(READY) ## pin the versions that .venv holds
	$(BIN)/python -m pip list --format freeze --exclude-editable --exclude pip > constraints.txt
