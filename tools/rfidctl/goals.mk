PACKAGES += libncurses-dev

$(BUILD)/bin/rfidctl: $(call objects,tools/rfidctl) $(STATIC_LIBRARY) $(BASE)
	$(call say,LD) $(LINK) $(LIBRARY_LIBS) -lncursesw -ltinfo -ludev

# Debian's package of promtool would start a Prometheus server, so it is only unpacked. Without
# it, one test skips.
ifneq ($(SETUP),)
check: $(BUILD)/outside/promtool
endif

$(BUILD)/outside/promtool: | $(SETUP)
	-$(call say,GET) tools/packaging/unpack-file prometheus /usr/bin/promtool $@
