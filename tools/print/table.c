// SPDX-License-Identifier: MIT
/* Tables, held back until the width of every column is known. */
#include <err.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "print.h"

#define MAX_COLUMNS 16
#define GAP 2

struct cell {
	char *text;
	enum cli_style style;
	bool right;
};

static struct {
	size_t width;
	bool right;
} columns[MAX_COLUMNS];

static struct cell *cells;
static size_t nr_columns, nr_cells;

void table_cell(enum cli_style style, const char *format, ...)
{
	size_t i = nr_cells % nr_columns;
	struct cell cell = { .style = style, .right = columns[i].right };
	va_list args;
	int length;

	va_start(args, format);
	length = vasprintf(&cell.text, format, args);
	va_end(args);
	cells = reallocarray(cells, nr_cells + 1, sizeof(cell));
	if (length < 0 || !cells)
		errx(EXIT_FAILURE, "out of memory");
	cells[nr_cells++] = cell;
	columns[i].width = kb_max(columns[i].width, length);
}

void table_note(const char *text)
{
	size_t i = nr_cells % nr_columns, width = columns[i].width;

	table_cell(CLI_PLAIN, "%s", text);
	cells[nr_cells - 1].right = false;
	columns[i].width = width;
	while (nr_cells % nr_columns)
		table_cell(CLI_PLAIN, "%s", "");
}

void table_begin_in(enum cli_style style, const char *headings)
{
	memset(columns, 0, sizeof(columns));
	nr_columns = 0;
	do {
		bool right = *headings == '>';
		int length = (int)strcspn(headings += right, "|");

		columns[nr_columns++].right = right;
		table_cell(style, "%.*s", length, headings);
		headings += length;
	} while (*headings++);
}

void table_begin(const char *headings)
{
	table_begin_in(CLI_BOLD, headings);
}

static void print_row(const struct cell *row, size_t limit)
{
	size_t printed = 0, edge = 0;

	for (size_t i = 0; i < nr_columns; i++) {
		size_t length = strlen(row[i].text), start = edge;

		edge += columns[i].width + GAP;
		if (row[i].right)
			start += columns[i].width - length;
		/* A number that was cut short would be another number. */
		if (!length || start + (row[i].right ? length : 1) > limit)
			continue;
		length = kb_min(length, limit - start);
		row[i].text[length] = '\0';
		printf("%*s", (int)(start - printed), "");
		cli_paint(row[i].style, row[i].text);
		printed = start + length;
	}
	putchar('\n');
}

void table_end(u32 width)
{
	for (size_t i = 0; i + nr_columns <= nr_cells; i += nr_columns)
		print_row(cells + i, width ? width : SIZE_MAX);
	while (nr_cells)
		free(cells[--nr_cells].text);
}
