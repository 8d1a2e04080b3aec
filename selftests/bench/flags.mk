# SPDX-License-Identifier: GPL-2.0

TEST_CFLAGS	:= -Itools

$(OUTPUT)/figures_test: $(call objects,tools/sampler/series.c tools/print/text.c)
