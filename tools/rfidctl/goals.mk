$(BUILD)/bin/rfidctl: $(call objects,tools/rfidctl) $(STATIC_LIBRARY) $(BASE)
	$(call say,LD) $(LINK) $(LIBRARY_LIBS)
