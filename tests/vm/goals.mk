# make check-vm: real USB hot-plugging, with Debian's kernel in QEMU. It needs neither root nor KVM.

PACKAGES_check-vm := qemu-system-x86 udev busybox-static cpio xz-utils python3

.PHONY: check-vm
check-vm: $(PROGRAMS) $(BUILD)/vm/kernel/vmlinuz
	@tests/vm/make-initramfs $(BUILD)
	@PYTHONDONTWRITEBYTECODE=1 tests/vm/hotplug $(BUILD)

$(BUILD)/vm/kernel/vmlinuz: tests/vm/fetch-kernel | $(SETUP)
	$(call say,GET) $< $(@D)
