// SPDX-License-Identifier: MIT
/* The kbarrier command: find the subcommand, and run it. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli.h"

static const struct cli_command *const commands[] = {
	&cli_list,  &cli_show, &cli_top,    &cli_stats, &cli_wait,
	&cli_abort, &cli_run,  &cli_doctor, &cli_bench,
#ifdef __GLIBC__
	&cli_model,
#endif
};

static void usage(FILE *out)
{
	fputs("Usage: kbarrier COMMAND [OPTION]... [OPERAND]...\n"
	      "Inspect, use and measure barriers.\n\nCommands:\n",
	      out);
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		fprintf(out, "  %-8s %s\n", commands[i]->name,
			commands[i]->summary);
	fputs("\nOptions:\n"
	      "  -h, --help     show this help; each command has its own\n"
	      "  -V, --version  show the version\n",
	      out);
}

static const struct cli_command *find(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		if (!strcmp(name, commands[i]->name))
			return commands[i];
	cli_usage("no %s is named '%s'", *name == '-' ? "option" : "command",
		  cli_escape(name));
}

/* Output that was lost, to a full disk for one, is a failure. */
static void check_output(void)
{
	if (fflush(stdout) || ferror(stdout)) {
		cli_error("cannot write to standard output");
		_exit(CLI_FAILED);
	}
}

int main(int argc, char **argv)
{
	atexit(check_output);
	if (argc < 2) {
		usage(stderr);
		return CLI_USAGE;
	}
	if (!strcmp(argv[1], "-h") || !strcmp(argv[1], "--help")) {
		usage(stdout);
		return CLI_OK;
	}
	if (!strcmp(argv[1], "-V") || !strcmp(argv[1], "--version")) {
		puts("kbarrier " KBARRIER_VERSION);
		return CLI_OK;
	}
	cli_current = find(argv[1]);
	return cli_current->run(cli_parse(cli_current, argc - 1, argv + 1));
}
