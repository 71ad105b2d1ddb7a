$(BUILD)/obj/tools/rfidsim/%.o $(BUILD)/tidy/tools/rfidsim/%.ok: INCLUDES := -Itools/rfidsim

$(BUILD)/bin/rfidsim: $(call objects,tools/rfidsim) $(BASE)
	$(call say,LD) $(LINK)
