PYTHON ?= python3
BIN := .venv/bin
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: setup setup-train demo test test-devices lint docs lock

setup: .venv/ihc .venv/messages

.venv/packages: requirements.lock pyproject.toml
	@sh tools/check_prerequisites.sh $(PYTHON)
	@echo "Installing the packages, which takes a few minutes."
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --require-hashes --no-deps -r requirements.lock
	@touch $@

.venv/ihc: .venv/packages setup.py $(wildcard ihc_core/vision/kernels/*.[ch])
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	@touch $@

.venv/messages: .venv/packages CMakeLists.txt $(wildcard msg/*.msg launch/*.py) | .venv/ihc
	$(BIN)/python -m ihc_nodes.message_build
	@touch $@

# PyTorch is outside the lock file, because its build differs from machine to machine.
setup-train: setup .venv/train

.venv/train: .venv/packages | .venv/ihc
	$(BIN)/pip install --quiet --no-build-isolation --editable ".[train]"
	@touch $@

demo: setup
	@# On a slow computer the drive may fail its glare score (status 1), and is still worth seeing.
	$(BIN)/ihc sim demo --live --video --overwrite --out out/demo || [ $$? = 1 ]

test: setup
	@# The offline tests share two cores. Those that watch the live graph's timing come alone.
	$(BIN)/pytest -q test/core & core=$$!; $(BIN)/pytest -q test/lab; lab=$$?; wait $$core && exit $$lab
	$(BIN)/pytest --ignore test/core --ignore test/lab
	@# Every branch of the safety gate must be covered.
	$(BIN)/pytest -q test/core/stages/headlamp/test_gate.py \
		--cov=ihc_core.stages.headlamp.gate --cov-branch --cov-fail-under=100

# Real SocketCAN and V4L2, in an emulated guest. ARGS go to pytest.
test-devices: setup
	tools/test_devices.sh $(ARGS)

lint: setup-train
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: setup
	$(BIN)/python -m ihc_lab.report.reference

lock:
	uv pip compile --quiet pyproject.toml --extra ros --extra lab --group dev --generate-hashes \
		--python-version 3.11 --universal --no-header --no-annotate -o requirements.lock
