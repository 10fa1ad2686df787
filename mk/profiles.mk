# `make profiles` runs Thalweg and its peers on CUTEst, and redraws docs/profiles.png. The peers' runs are kept in
# $(BUILD)/profiles, so only the first time is slow. PROFILES_OPTIONS=--help lists the choices.
PROFILES := $(BUILD)/profiles

.PHONY: profiles
profiles: library $(PROFILES)/venv/installed
	LD_LIBRARY_PATH=$(PROFILE_DIR) PYTHONPATH=bindings/python OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
	    $(PROFILES)/venv/bin/python benches/cutest/main.py --cache $(PROFILES)/runs $(PROFILES_OPTIONS)

$(PROFILES)/venv/installed: benches/cutest/requirements.txt
	scripts/need python3-venv
	python3 -m venv $(PROFILES)/venv
	$(PROFILES)/venv/bin/pip install --quiet --disable-pip-version-check -r $<
	touch $@
