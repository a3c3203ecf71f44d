PYTHON ?= python3
NEWEST_PYTHON ?= python3.14
BIN := .venv/bin
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: setup setup-train demo test test-core test-sim test-lab test-nodes test-devices test-installs test-oldest test-newest lint docs pictures lock

setup: .venv/ihc .venv/messages

.venv/packages: requirements.lock pyproject.toml
	@sh tools/check_prerequisites.sh $(PYTHON)
	@echo "Installing the packages, which takes a few minutes."
	@# Afresh, since the wheels of two ROS releases must never mix.
	$(PYTHON) -m venv --clear .venv
	$(BIN)/pip install --quiet --no-compile --require-hashes --no-deps -r requirements.lock
	@# pip would compile on one core. Some packages hold templates that are no Python.
	@$(BIN)/python -m compileall -qq -j0 .venv/lib || true
	@touch $@

.venv/ihc: .venv/packages setup.py $(shell find ihc_core -name '*.[ch]')
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	@touch $@

.venv/messages: .venv/packages CMakeLists.txt $(wildcard msg/*.msg srv/*.srv launch/*.py) | .venv/ihc
	$(BIN)/python -m ihc_nodes.starting.message_build
	@touch $@

# PyTorch is outside the lock file, because its build differs from machine to machine.
setup-train: setup .venv/train

.venv/train: .venv/packages | .venv/ihc
	$(BIN)/python -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["optional-dependencies"]["train"])' \
		| xargs $(BIN)/pip install --quiet --no-compile
	@touch $@

demo: setup
	@# On a slow computer the drive may fail its glare score (status 1), and is still worth seeing.
	$(BIN)/ihc sim demo --live --video --overwrite --out out/demo || [ $$? = 1 ]

# Most tests, and the targets in ALSO, share two cores. Those that watch the live graph's timing come alone.
TIMED := test/nodes/test_faults.py test/nodes/test_live_graph.py test/nodes/test_retrace.py
test: setup
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(MAKE) -j2 --output-sync=target test-sim test-lab test-nodes test-core $(ALSO)
	$(BIN)/pytest $(TIMED)
	@# Every branch of the safety gate must be covered.
	$(BIN)/pytest -q test/core/stages/headlamp/test_gate.py \
		--cov=ihc_core.stages.headlamp.gate --cov-branch --cov-fail-under=100

# It starts a graph, which must not meet the ports of one that a test has just killed.
INTERFACE := test/released/test_interface.py
test-core: setup
	$(BIN)/pytest -q test --ignore test/lab --ignore test/nodes --ignore test/devices --ignore $(INTERFACE)

test-sim: setup
	$(BIN)/pytest -q test/lab/sim test/lab/training

test-lab: setup
	$(BIN)/pytest -q test/lab --ignore test/lab/sim --ignore test/lab/training

test-nodes: setup
	$(BIN)/pytest -q $(INTERFACE) test/nodes $(addprefix --ignore ,$(TIMED))

test-installs: setup
	tools/check_installs.sh
	tools/check_aarch64.sh

test-oldest: setup
	tools/check_libraries.sh oldest $(BIN)/python

test-newest: setup
	tools/check_libraries.sh locked $(NEWEST_PYTHON)

# Real SocketCAN and V4L2, in an emulated guest. ARGS go to pytest.
test-devices: setup
	tools/test_devices.sh $(ARGS)

lint: setup-train
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: setup
	$(BIN)/python -m ihc_lab.manual.reference

pictures: setup
	$(BIN)/python -m ihc_lab.manual.pictures docs/pictures

lock:
	uv pip compile --quiet pyproject.toml --extra ros --extra lab --group dev --generate-hashes \
		--python-version 3.11 --universal --no-header --no-annotate -o requirements.lock
