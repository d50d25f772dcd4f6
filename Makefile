PYTHON ?= python3
PREFIX ?= /usr/local
DATA ?= ../shared/data
BACKBLAZE ?= $(DATA)/backblaze
LARGE_FILES = $(BACKBLAZE)/fleet-2013.parquet $(BACKBLAZE)/st4000dm000-2018.parquet
CREDIT = --description \
	"Backblaze Drive Stats: the 2013 fleet, and ST4000DM000 from January to September 2018"
BIN = .venv/bin

.PHONY: run status test test-system lint install uninstall deb models model network dashboard screenshot

run: .venv/.daemon
	@scripts/run

status: .venv/.daemon
	@$(BIN)/smartwatchctl --config .state/config.yaml status || true

test: .venv/.dev .venv/axe.min.js
	$(BIN)/pytest --numprocesses=3 --dist=loadfile --no-loadscope-reorder

test-system: .venv/.dev
	$(BIN)/pytest -m system --numprocesses=2 --dist=loadfile tests/system

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install uninstall:
	PYTHON="$(PYTHON)" PREFIX="$(PREFIX)" DESTDIR="$(DESTDIR)" scripts/install $@

deb:
	scripts/deb

models: model network

model: .venv/.dev
	$(BIN)/python -m smartwatchd.lab.today.rebuild $(DATA)

network: .venv/.dev
	$(BIN)/smartwatchctl train-network $(LARGE_FILES) --out smartwatchd/detect/network.json $(CREDIT)

dashboard: .venv/.dev
	$(BIN)/python etc/grafana/build_dashboard.py > etc/grafana/smartwatchd.json

screenshot: .venv/.dev
	$(BIN)/python -m scripts.screenshot docs/page.png

# Without npm, the test that needs it says so and skips.
.venv/axe.min.js: | $(BIN)/pip
	-cd .venv && npm pack --silent axe-core@4 && \
		tar -xzf axe-core-*.tgz --strip-components=1 package/axe.min.js && rm axe-core-*.tgz

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.daemon: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.daemon
