# Needs only Python 3.10 or later and make. Everything is installed into $(VENV).
PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= all,test,physics,lint
# The tests on real nodes mostly wait, so more workers than cores pay.
LIVE_WORKERS ?= 4
MARKED ?= not long

# A sourced ROS, or another venv's ROS wheels, must not leak into this one.
unexport PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE

# Or each of the tests' many processes would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo test test-live test-offline test-all test-oldest lint docs bench

setup: $(VENV)/.installed

$(VENV)/.installed: setup.py package.xml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --no-compile --use-pep517 --editable ".[$(EXTRAS)]"
	touch $@

demo: setup
	$(VENV)/bin/dlsq run four_agents --duration 20

# Side by side: the tests that only compute take whatever the live nodes leave of the cores.
test: setup
	$(MAKE) --jobs 2 --keep-going --output-sync test-live test-offline

# It ends with 5 if TESTS has none of that kind.
PYTEST = $(VENV)/bin/python -m pytest --all-extras --dist worksteal

test-live: setup
	$(PYTEST) -m "($(MARKED)) and ros" --numprocesses $(LIVE_WORKERS) $(TESTS) || [ $$? = 5 ]

test-offline: setup
	nice -n 19 $(PYTEST) -m "($(MARKED)) and not ros" --numprocesses auto $(TESTS) || [ $$? = 5 ]

test-all:
	$(MAKE) test MARKED="long or not long"

# These take long, and put the libraries to no use that the other tests do not.
SAME_CALLS = $(patsubst %,test/estimation/test_%.py,bad_cells changing_networks items_network \
  machine_signals promise rigs robots solvers spare_sensors)

# Ubuntu 22.04's libraries, as Humble has them, installed as the README says. PYTHON must be 3.10.
OLDEST = .venv-oldest/bin
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	$(OLDEST)/python -m pip install --quiet pip==22.0.2
	$(OLDEST)/pip install --quiet --no-compile ".[all,test]" numpy==1.21.5 scipy==1.8.0 \
	  matplotlib==3.5.1 rich==11.2.0 pyyaml==6.0.1 ruamel.yaml==0.17.16 jinja2==3.0.3 \
	  beautifulsoup4==4.10.0
	$(OLDEST)/dlsq --version
	$(OLDEST)/pytest --all-extras --dist worksteal --numprocesses auto \
	  -m "not long and (not ros or command)" $(addprefix --ignore=,$(SAME_CALLS)) $(TESTS)

lint: setup
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

docs: setup
	$(VENV)/bin/python -m harness.reference

bench: setup
	$(VENV)/bin/python -m pip install --quiet tvopt pypower
	PYTHONPATH=. $(VENV)/bin/python benchmarks/run.py $(ONLY)
