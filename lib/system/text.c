// SPDX-License-Identifier: MIT
#include <fcntl.h>
#include <string.h>

#include "text.h"

/* As many as are sure to fit a long long. */
#define MAX_DIGITS 18

void kb_text_open(struct kb_text *text, int dir, const char *path)
{
	*text = (struct kb_text){ .fd = openat(dir, path,
					       O_RDONLY | O_CLOEXEC) };
}

void kb_text_close(struct kb_text *text)
{
	if (text->fd >= 0)
		close(text->fd);
}

static char next_char(struct kb_text *text)
{
	if (text->next == text->end) {
		ssize_t length = text->fd < 0 ? 0 :
						read(text->fd, text->buffer,
						     sizeof(text->buffer));

		if (length <= 0)
			return '\0';
		text->next = 0;
		text->end = length;
	}
	return text->buffer[text->next++];
}

char kb_text_word(struct kb_text *text, const char *stops, char *word,
		  size_t size)
{
	size_t length = 0;
	char c;

	while ((c = next_char(text)) && !strchr(stops, c))
		if (length + 1 < size)
			word[length++] = c;
	word[length] = '\0';
	return c;
}

char kb_text_number(struct kb_text *text, const char *stops, long long *number)
{
	char word[MAX_DIGITS + 1] = "";
	char stop = kb_text_word(text, stops, word, sizeof(word));

	*number = *word ? 0 : -1;
	for (const char *c = word; *c && *number >= 0; c++)
		*number = *c >= '0' && *c <= '9' ? *number * 10 + *c - '0' : -1;
	return stop;
}
