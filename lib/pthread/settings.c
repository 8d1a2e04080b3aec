// SPDX-License-Identifier: MIT
/* The environment variables, and all that the drop-in ever prints. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "settings.h"

#define MSEC 1000000ULL
#define SEC 1000000000ULL
/* About 31 years, which any timespec can hold. */
#define STALL_MAX (1000000000 * SEC)

struct kb_settings kb_settings;

/* Takes no lock of the program's, keeps errno, and is no cancellation point. */
static __attribute__((__format__(printf, 1, 2))) void pr_warn(const char *fmt,
							      ...)
{
	char line[144] = "kbarrier: ";
	size_t used = strlen(line);
	int saved = errno;
	va_list args;

	va_start(args, fmt);
	vsnprintf(line + used, sizeof(line) - used, fmt, args);
	va_end(args);
	syscall(SYS_write, STDERR_FILENO, line, strlen(line));
	errno = saved;
}

static void report_stall(const struct kb_core *barrier, uint64_t waited,
			 uint32_t arrived, uint32_t count)
{
	pr_warn("process %d: barrier %p has waited %llu.%03llu s: %u of %u threads have arrived\n",
		getpid(), barrier, waited / SEC, waited % SEC / MSEC, arrived,
		count);
}

static bool is_digit(char c)
{
	return c >= '0' && c <= '9';
}

/* Not strtod(), whose decimal point is the program's locale's. */
static bool parse_seconds(const char *text, uint64_t *result)
{
	uint64_t ns = 0, unit = SEC;

	for (text += strspn(text, " \t"); is_digit(*text); text++) {
		ns = ns * 10 + (*text - '0') * SEC;
		if (ns > STALL_MAX)
			ns = STALL_MAX;
	}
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
	const char *stall = secure_getenv("KBARRIER_STALL");
	int mode = kb_core_default_mode();

	kb_settings.wait = mode > 0 ? mode : KBARRIER_WAIT_ADAPTIVE;
	if (mode < 0)
		pr_warn("ignoring KBARRIER_WAIT=%.40s: expected adaptive, spin or sleep\n",
			secure_getenv("KBARRIER_WAIT"));
	kb_settings.stall.report = report_stall;
	if (stall && !parse_seconds(stall, &kb_settings.stall.after))
		pr_warn("ignoring KBARRIER_STALL=%.40s: expected seconds, such as 10 or 0.5\n",
			stall);
}
