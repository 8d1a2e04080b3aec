# SPDX-License-Identifier: MIT

# tools/lint/layers says which of these may use which.
LIB_LAYERS	:= system fold wait light state backends algorithms group
LIB_SOURCES	:= $(wildcard $(LIB_LAYERS:%=lib/%/*.c))
LIB_OBJECTS	:= $(call objects,$(LIB_SOURCES))
LIB_SONAME	:= libkbarrier.so.1
LIB_STATIC	:= $(O)/lib/libkbarrier.a
LIB_SHARED	:= $(O)/lib/libkbarrier.so

$(O)/obj/lib/%.o: KB_CFLAGS += -fPIC -fno-semantic-interposition

$(LIB_STATIC): $(LIB_OBJECTS)
	$(call say,AR) rm -f $@; $(AR) rcs $@ $^

# now: no wait stops to have the loader look a function up.
# nodelete: threads that have joined run a destructor of ours when they end.
$(O)/lib/$(LIB_SONAME): $(LIB_OBJECTS) lib/libkbarrier.map
	$(call say,LD) $(LINK) -shared -Wl,-soname,$(LIB_SONAME),-z,now,-z,nodelete \
		-Wl,--version-script=lib/libkbarrier.map $(LIB_OBJECTS) -o $@

$(LIB_SHARED): $(O)/lib/$(LIB_SONAME)
	$(call say,LN) ln -sf $(LIB_SONAME) $@

.PHONY: lib
all: lib
lib: $(LIB_STATIC) $(LIB_SHARED) ## build the libraries; needs no kernel headers
