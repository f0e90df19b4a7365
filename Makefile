PYTHON ?= python3
VENV ?= .venv
LOCK ?= requirements/kilted.txt
BIN := $(VENV)/bin
# Two workers compute, while two mostly wait on flights in real time: one with ROS, and one without.
WORKERS := -n 4 --dist loadgroup

# The venv has its own ROS, so a sourced one must not leak in. No test or demo leaves this machine.
unexport PYTHONPATH AMENT_PREFIX_PATH LD_LIBRARY_PATH RMW_IMPLEMENTATION ROS_DISTRO _ROS_WHEELS_BOOTSTRAP_COMPLETE
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: dive test test-all test-quick test-long test-jazzy venv models paper-model lock

dive: venv
	$(BIN)/bls-koopman dive $(ARGS)

test: venv
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(MAKE) -j 2 types-linux types-win32
	$(BIN)/pytest $(WORKERS) $(ARGS)

types-%:
	$(BIN)/mypy --platform $* --cache-dir .mypy_cache/$*

test-quick: venv
	$(BIN)/pytest -n 2 -m "not slow and not long and not xdist_group" $(ARGS)

test-all:
	$(MAKE) test ARGS="-m '' $(ARGS)"

test-long: venv
	$(BIN)/pytest -n 2 -m long $(ARGS)

test-jazzy:
	$(MAKE) venv PYTHON=python3.12 VENV=.venv-jazzy LOCK=requirements/jazzy.txt
	.venv-jazzy/bin/pytest $(WORKERS) $(ARGS)

venv: $(VENV)/installed

# compileall does pip's compiling on every core. Like pip, it passes over a file that it cannot compile.
$(VENV)/installed: $(LOCK) setup.py
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-compile --require-hashes --no-deps --requirement $(LOCK)
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	$(BIN)/python -W ignore -m compileall -qq -j 0 -x /tests/ $(VENV)/lib bls_koopman_ros || true
	touch $@

# Each model comes from these two commands and nothing else. The paper's is 10 MB: recommit it rarely.
define learn
	rm -rf out/$(1)-data
	$(BIN)/bls-koopman collect --sim $(1) $(2) --output out/$(1)-data
	$(BIN)/trainer out/$(1)-data --vehicle config/$(1).yaml --output models/$(1).npz
endef

paper-model: venv
	$(call learn,dsrv_paper)

models: venv
	$(call learn,dsrv)
	$(call learn,auv)
	$(BIN)/trainer out/auv-data --vehicle config/auv_survey.yaml --output models/auv_survey.npz
	$(call learn,rov,--kind mixed)

# Needs uv.
COMPILE := uv pip compile setup.py --extra test --generate-hashes --no-header --no-annotate --quiet
lock:
	$(COMPILE) --extra ros --universal --python-version 3.10 --output-file requirements/kilted.txt
	$(COMPILE) --extra jazzy --python-version 3.12 --constraint requirements/jazzy.in --output-file requirements/jazzy.txt
