/* SPDX-License-Identifier: MIT */
/*
 * Reading a file of /proc or /sys, of any length. Not with stdio, which
 * allocates, nor with a large buffer: a thread's whole stack may be 2 KiB.
 */
#ifndef KB_TEXT_H
#define KB_TEXT_H

#include "base.h"

/**
 * struct kb_text - a file being read; one that cannot be read is empty
 * @fd: or -1
 * @next: the first unread byte of @buffer
 * @end: how much of it is filled
 * @buffer: a piece of the file
 */
struct kb_text {
	int fd;
	u16 next;
	u16 end;
	char buffer[120];
};

/* @dir and @path are as for openat(). */
void kb_text_open(struct kb_text *text, int dir, const char *path);
void kb_text_close(struct kb_text *text);

/*
 * Read into @word, cutting off what does not fit, up to one of @stops. Returns
 * the one that it was, or 0 at the end of the file.
 */
char kb_text_word(struct kb_text *text, const char *stops, char *word,
		  size_t size);
/* Likewise, for a decimal number. Anything else reads as -1. */
char kb_text_number(struct kb_text *text, const char *stops, long long *number);

#endif /* KB_TEXT_H */
