// SPDX-License-Identifier: MIT
/* JSON, in ASCII whatever the bytes of a string. */
#include <math.h>
#include <stdio.h>

#include "print.h"

static FILE *redirected;
static u32 depth;
static bool follows_value;

void json_redirect(FILE *file)
{
	redirected = file;
}

static FILE *out(void)
{
	return redirected ?: stdout;
}

static void quote(const char *text)
{
	fputc('"', out());
	for (; *text; text++) {
		unsigned char c = *text;

		if (c < ' ' || c > '~')
			fprintf(out(), "\\u%04x", c);
		else if (c == '"' || c == '\\')
			fprintf(out(), "\\%c", c);
		else
			fputc(c, out());
	}
	fputc('"', out());
}

static void begin_value(const char *key)
{
	if (follows_value)
		fputc(',', out());
	if (redirected && depth == 1)
		fputs("\n  ", out());
	else if (redirected && follows_value)
		fputc(' ', out());
	follows_value = true;
	if (key) {
		quote(key);
		fputs(redirected ? ": " : ":", out());
	}
}

void json_open(const char *key, char bracket)
{
	begin_value(key);
	fputc(bracket, out());
	follows_value = false;
	depth++;
}

void json_close(char bracket)
{
	if (redirected && depth == 1)
		fputc('\n', out());
	fputc(bracket, out());
	follows_value = --depth;
	if (!depth)
		fputc('\n', out());
}

static void put(const char *key, const char *word)
{
	begin_value(key);
	fputs(word, out());
}

void json_null(const char *key)
{
	put(key, "null");
}

void json_string(const char *key, const char *text)
{
	if (!text) {
		json_null(key);
		return;
	}
	begin_value(key);
	quote(text);
}

void json_number(const char *key, u64 number)
{
	begin_value(key);
	fprintf(out(), "%llu", number);
}

void json_real(const char *key, double number)
{
	put(key, isfinite(number) ? cli_format("%.2f", number) : "null");
}

void json_figure(const char *key, double number)
{
	put(key, isfinite(number) ? cli_format("%.6g", number) : "null");
}

void json_bool(const char *key, bool truth)
{
	put(key, truth ? "true" : "false");
}
