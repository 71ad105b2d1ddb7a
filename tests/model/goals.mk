# make check-model: spin explores every interleaving of the ring's protocol. To show that it would
# notice a fault, each model is also run with one part taken away, and must then fail.

MODELS := ring wake \
	$(addprefix ring-WITHOUT_,A B C D E CATCHING_UP) $(addprefix wake-WITHOUT_,I J)

PACKAGES_check-model := spin

.PHONY: check-model
check-model: $(MODELS:%=$(BUILD)/model/%.ok)
	@cat $^

$(BUILD)/model/%.ok: $(wildcard tests/model/*.pml) tests/model/verify | $(SETUP)
	$(call say,SPIN) tests/model/verify $(@:.ok=) $(subst -, ,$*) >$@
