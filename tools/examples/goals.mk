.PHONY: demo
demo: $(PROGRAMS)
	@PATH="$(abspath $(BUILD)/bin):$$PATH" tools/examples/demo

all: $(BUILD)/examples/line-control

$(BUILD)/examples/%: $(BUILD)/obj/tools/examples/%.o $(STATIC_LIBRARY)
	$(call say,LD) $(LINK) $(LIBRARY_LIBS)
