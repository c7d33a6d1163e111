PYTHON ?= python3
CORES ?= 8
BIN := .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: all questions test lint check bench report test-wheel test-slurm lock

all: .venv/ready ## the paper
	$(BIN)/snakemake --cores $(CORES)

questions: .venv/ready ## its three open questions
	$(BIN)/snakemake shapes census scaling --cores $(CORES)

test: .venv/ready
	$(BIN)/pytest

test-wheel: .venv/ready ## install from a wheel and from git into clean environments
	$(BIN)/pytest -m wheel

test-slurm: .venv/ready ## the quick study on a one-node Slurm; see docs/cluster.md
	tests/slurm.sh $(BIN)/pytest -m slurm

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(BIN)/snakemake --lint

check: .venv/ready ## recompute the paper in a scratch folder, and compare; kept if it differs
	scratch=$$(mktemp -d) && \
	$(BIN)/snakemake --cores $(CORES) --directory "$$scratch" --quiet rules && \
	$(BIN)/python -m narrowcapture.check results/tables "$$scratch/results/tables" config/published && \
	rm -r "$$scratch"

bench: .venv/ready ## ONLY="kernel search" picks some
	$(BIN)/python -m benchmarks $(ONLY)

report: all
	$(BIN)/snakemake --report report.html

lock: ## after a change to the dependencies; needs uv
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
	  --no-header --no-annotate --quiet --output-file requirements.lock

.venv/ready: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
