// SPDX-License-Identifier: MIT
#include <stdarg.h>

#include "base.h"

/* Writes backwards from @end, and returns the first digit. */
static const char *decimal(char *end, u64 number)
{
	do {
		*--end = (char)('0' + number % 10);
	} while (number /= 10);
	return end;
}

int kb_format(char *text, size_t size, const char *format, ...)
{
	size_t length = 0;
	va_list args;

	va_start(args, format);
	for (; *format; format++) {
		char room[sizeof("18446744073709551615")] = { *format };
		char *end = room + sizeof(room) - 1;
		const char *piece = room;

		switch (*format == '%' ? *++format : 0) {
		case 'c':
			room[0] = (char)va_arg(args, int);
			break;
		case 's':
			piece = va_arg(args, const char *);
			break;
		case 'u':
			piece = decimal(end, va_arg(args, unsigned int));
			break;
		case 'l':
			if (*++format == 'd') {
				piece = decimal(end, va_arg(args, long));
			} else {
				format++;
				piece = decimal(end, va_arg(args, u64));
			}
		}
		while (*piece && length + 1 < size)
			text[length++] = *piece++;
	}
	va_end(args);
	text[length] = '\0';
	return (int)length;
}
