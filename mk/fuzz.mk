# make fuzz FUZZ_SECONDS=600

FUZZ_SECONDS ?= 300

.PHONY: fuzz
fuzz:
	$(CARGO) fuzz --version >/dev/null 2>&1 || $(CARGO) install cargo-fuzz --locked
	mkdir -p $(BUILD)/corpus
	$(CARGO) fuzz run --sanitizer none abi $(BUILD)/corpus tests/core/journals -- \
	  -max_total_time=$(FUZZ_SECONDS) -timeout=10 -max_len=1024 -artifact_prefix=$(BUILD)/

LINT_TARGETS += lint-fuzz
.PHONY: lint-fuzz
lint-fuzz:
	rustfmt --check --edition 2024 fuzz/build.rs fuzz/fuzz_targets/abi.rs
	$(CC) -fsyntax-only $(WARNINGS) -Iinclude -Ic_tests fuzz/targets.c
