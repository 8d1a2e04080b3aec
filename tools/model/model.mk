# SPDX-License-Identifier: MIT
#
# The cost model, as one object for the command and the selftests: a simulator,
# and a traced copy of the code that runs episodes.

MODEL_TRACED	:= steps counter central combining

$(O)/obj/tools/model/traced/%.o: lib/algorithms/%.c
	$(call say,CC) $(COMPILE) -include tools/model/trace.h -MMD -MP -c $< -o $@

$(O)/obj/tools/model.o: $(call objects,$(wildcard tools/model/*.c)) \
		$(MODEL_TRACED:%=$(O)/obj/tools/model/traced/%.o)
	$(call say,LD) $(CC) $(CFLAGS) -r -nostdlib $^ -o $@
