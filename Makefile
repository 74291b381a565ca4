# Needs only Python 3.10 or later and make. Everything is installed into $(VENV).
PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= all,test,lint
# The tests on real nodes mostly wait, so more workers than cores pay.
WORKERS ?= 3
MARKED ?= not long

# A sourced ROS, or another venv's ROS wheels, must not leak into this one.
unexport PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH _ROS_WHEELS_BOOTSTRAP_COMPLETE

# Or each of the tests' many processes would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo test test-all test-oldest lint docs bench

setup: $(VENV)/.installed

$(VENV)/.installed: setup.py package.xml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --use-pep517 --editable ".[$(EXTRAS)]"
	touch $@

demo: setup
	$(VENV)/bin/dlsq run four_agents --duration 20

# The tests that judge time run afterwards, alone. pytest ends with 5 if there are none.
test: setup
	$(VENV)/bin/python -m pytest -m "($(MARKED)) and not alone" --numprocesses $(WORKERS) --dist worksteal $(TESTS)
	$(VENV)/bin/python -m pytest -m "($(MARKED)) and alone" $(TESTS) || [ $$? = 5 ]

test-all: MARKED = long or not long
test-all: test

# Ubuntu 22.04's libraries, as Humble has them, installed as the README says. PYTHON must be 3.10.
OLDEST = .venv-oldest/bin
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	$(OLDEST)/python -m pip install --quiet pip==22.0.2
	$(OLDEST)/pip install --quiet ".[all,test]" numpy==1.21.5 scipy==1.8.0 matplotlib==3.5.1 \
	  rich==11.2.0 pyyaml==6.0.1 ruamel.yaml==0.17.16 jinja2==3.0.3
	$(OLDEST)/dlsq --version
	$(OLDEST)/pytest --all-extras -m "not long and not alone and (not ros or command)" \
	  --numprocesses $(WORKERS) --dist worksteal $(TESTS)

lint: setup
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

docs: setup
	$(VENV)/bin/python -m harness.reference

bench: setup
	$(VENV)/bin/python -m pip install --quiet tvopt pypower
	PYTHONPATH=. $(VENV)/bin/python benchmarks/run.py $(ONLY)
