$(BUILD)/obj/tools/rfidsim/%.o: INCLUDES := -Itools/rfidsim

$(BUILD)/bin/rfidsim: $(call objects,tools/rfidsim) $(BASE)
	$(call say,LD) $(LINK)
