# Needs only Python 3.11+ and make. `make PYTHON=/path/to/python demo` chooses the interpreter.
VENV ?= .venv
BIN := $(VENV)/bin
NEW_ENOUGH := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for p in python3 python3.13 python3.12 python3.11 python; do \
	$$p -c '$(NEW_ENOUGH)' 2>/dev/null && echo $$p && break; done)
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# peer.py is a part of planning.py, which runs it.
BENCHMARKS ?= $(filter-out benchmarks/peer.py benchmarks/_%,$(sort $(wildcard benchmarks/*.py)))

# A worker takes whole files, whose tests share plans and services.
PYTEST := $(BIN)/python -m pytest --numprocesses auto --dist loadfile
# The readers, the physics, the solver's stages, and whole plans through the independent checker.
QUICK := tests/common tests/routes tests/models tests/solvers tests/test_checker.py tests/test_layout.py \
	tests/planner/test_planning.py

.PHONY: demo quick test lint bench clean
.NOTPARALLEL:

demo: $(VENV)/.run
	$(BIN)/coastpoint plan

quick: $(VENV)/.test
	$(PYTEST) $(QUICK) $(TEST_ARGS)

test: $(VENV)/.test
	$(PYTEST) $(TEST_ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright --warnings --pythonpath $(BIN)/python

bench: $(VENV)/.test
	@failed=; for script in $(BENCHMARKS); do \
		printf '\n== %s\n' $$script; $(BIN)/python $$script || failed="$$failed $$script"; \
	done; test -z "$$failed" || { echo "Failed:$$failed" >&2; exit 1; }

clean:
	rm -rf build dist *.egg-info .pytest_cache .ruff_cache .hypothesis .schemathesis

$(VENV)/.created:
	@test -n "$(PYTHON)" && "$(PYTHON)" -c '$(NEW_ENOUGH)' || { \
		echo "coastpoint needs Python 3.11 or newer. Name one: make PYTHON=/path/to/python" >&2; exit 1; }
	"$(PYTHON)" -m venv $(VENV)
	@touch $@

$(VENV)/.run: $(VENV)/.created pyproject.toml constraints.txt
	@echo "Installing coastpoint and its libraries into $(VENV). The first time takes a minute or two."
	$(INSTALL) -e .
	@touch $@

$(VENV)/.test: $(VENV)/.created pyproject.toml constraints.txt
	@echo "Installing coastpoint and the test tools into $(VENV)."
	$(INSTALL) -e '.[test]'
	@touch $(VENV)/.run $@

$(VENV)/.lint: $(VENV)/.created pyproject.toml constraints.txt
	@echo "Installing coastpoint and the test and lint tools into $(VENV)."
	$(INSTALL) -e '.[test,lint]'
	@touch $(VENV)/.run $(VENV)/.test $@
