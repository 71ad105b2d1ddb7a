#   make docs   writes docs/commands/ from the drivers' command tables

PACKAGES_docs := python3

.PHONY: docs
docs: $(BUILD)/bin/rfidd
	@tools/docs/command-pages $< docs/commands
