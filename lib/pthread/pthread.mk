# SPDX-License-Identifier: MIT

PTHREAD_OBJECTS	:= $(call objects,$(wildcard lib/pthread/*.c))
PTHREAD_DROPIN	:= $(O)/lib/libkbarrier-pthread.so

# nodelete: glibc may not get back the static TLS of a library that it unloads.
$(PTHREAD_DROPIN): $(PTHREAD_OBJECTS) $(LIB_STATIC) lib/pthread/pthread.map
	$(call say,LD) $(LINK) -shared -Wl,-soname,$(@F),-z,now,-z,nodelete \
		-Wl,--gc-sections,--version-script=lib/pthread/pthread.map \
		$(PTHREAD_OBJECTS) $(LIB_STATIC) -ldl -o $@

LIB_DROPINS	+= $(PTHREAD_DROPIN)
lib: $(PTHREAD_DROPIN)
