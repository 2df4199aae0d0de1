# make demo, make test, make site. Each first sets up .venv if it must.
PYTHON ?= python3
BIN := .venv/bin
DEMO := runs/demo
LAST := box/powerspecs/supereasy_002.txt

.PHONY: demo test site setup typed
demo: $(DEMO)/e4_over_lcdm.csv
	@awk -F, 'NR == 1 { for (i = 1; i <= NF; i++) at[$$i] = i; print "k [h/Mpc]  P_m/P_m(LCDM)  linear theory" } \
	  $$1 == 0 { printf "%9.3f %14.4f %14.4f\n", $$2, $$at["P_m_ratio"], $$at["P_m_linear_ratio"] }' $<
	@echo "That is z = 0. All outputs are in $< and $(<:.csv=.png)."

test: setup
	$(BIN)/pytest -n auto --dist worksteal

site: setup typed
	PATH="$(CURDIR)/$(BIN):$$PATH" NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

# Tools that read the source need the packages where an installation puts them.
typed:
	rm -rf build/typed
	mkdir -p build/typed
	cp -r pysupereasy build/typed/
	rm -f build/typed/pysupereasy/*.so
	cp -r c_module gadget_patch build/typed/pysupereasy/

setup: .venv/installed

.venv/installed: pyproject.toml $(wildcard c_module/*.py c_module/include/* c_module/src/* c_module/box/*)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

.PRECIOUS: $(DEMO)/%/run.json
$(DEMO)/%/run.json: | setup
	$(BIN)/pysupereasy make-params examples/$*.toml -o $(@D)

$(DEMO)/%/$(LAST): | $(DEMO)/%/run.json
	$(BIN)/pysupereasy simulate $(DEMO)/$* --resume

$(DEMO)/e4_over_lcdm.csv: | $(DEMO)/e4/$(LAST) $(DEMO)/lcdm/$(LAST)
	$(BIN)/pysupereasy spectra $(DEMO)/e4 --reference $(DEMO)/lcdm -o $@ --plot $(@:.csv=.png)
