// SPDX-License-Identifier: MIT
/* The environment variables, and all that the drop-in ever prints. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "group/attr.h"
#include "settings.h"

/* About 31 years, which any timespec can hold. */
#define STALL_MAX (1000000000 * KB_SEC)

struct kb_settings kb_settings;

/* Takes no lock of the program's, keeps errno, and is no cancellation point. */
static __attribute__((__format__(printf, 1, 2))) void pr_warn(const char *fmt,
							      ...)
{
	char line[256] = "kbarrier: ";
	size_t used = strlen(line);
	int saved = errno;
	va_list args;

	va_start(args, fmt);
	vsnprintf(line + used, sizeof(line) - used, fmt, args);
	va_end(args);
	syscall(SYS_write, STDERR_FILENO, line, strlen(line));
	errno = saved;
}

void kb_report_stall(const void *barrier, u64 waited, u32 arrived, u32 count)
{
	pr_warn("process %d: barrier %p has waited %llu.%03llu s: %u of %u threads have arrived\n",
		getpid(), barrier, waited / KB_SEC, waited % KB_SEC / KB_MSEC,
		arrived, count);
}

static bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

/* Not strtod(), whose decimal point is the program's locale's. */
static bool parse_seconds(const char *text, u64 *result)
{
	u64 ns = 0, unit = KB_SEC;

	for (text += strspn(text, " \t"); is_digit(*text); text++)
		ns = kb_min(ns * 10 + (*text - '0') * KB_SEC, STALL_MAX);
	if (*text == '.' && is_digit(text[1])) {
		while (is_digit(*++text)) {
			unit /= 10;
			ns += (*text - '0') * unit;
		}
	}
	if (text[strspn(text, " \t")])
		return false;
	*result = ns;
	return true;
}

/* A bad value cannot be an error here: the program knows nothing of them. */
void kb_settings_read(void)
{
	const char *wait = secure_getenv("KBARRIER_WAIT");
	const char *stall = secure_getenv("KBARRIER_STALL");
	int mode = wait ? kb_parse_wait(wait) : 0;

	kb_settings.wait = mode > 0 ? mode : KBARRIER_WAIT_ADAPTIVE;
	if (mode < 0)
		pr_warn("ignoring KBARRIER_WAIT=%.40s: expected adaptive, spin or sleep\n",
			wait);
	if (stall && !parse_seconds(stall, &kb_settings.stall))
		pr_warn("ignoring KBARRIER_STALL=%.40s: expected seconds, such as 10 or 0.5\n",
			stall);
}
