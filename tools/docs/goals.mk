#   make docs          writes docs/commands/ from the drivers' command tables
#   make top-picture   writes docs/top.svg from a run of the demo's line

PACKAGES_docs := python3
PACKAGES_top-picture := python3 tmux

.PHONY: docs top-picture
docs: $(BUILD)/bin/rfidd
	@tools/docs/command-pages $< docs/commands

top-picture: $(PROGRAMS)
	@PATH="$(abspath $(BUILD)/bin):$$PATH" tools/docs/top-picture >$(BUILD)/top.svg
	@mv $(BUILD)/top.svg docs/top.svg
