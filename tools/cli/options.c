// SPDX-License-Identifier: MIT
/* Options, operands and --help, all from a struct cli_command. */
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "group/attr.h"
#include "cli.h"

#define MAX_OPTIONS 16
#define MAX_SECONDS 1e9
#define DIGITS "0123456789"

static const struct cli_option help_option = {
	.letter = 'h',
	.name = "help",
	.help = "show this help",
};

static void help_line(const struct cli_option *option)
{
	printf("  -%c, --%-18s %s\n", option->letter,
	       option->argument ?
		       cli_format("%s=%s", option->name, option->argument) :
		       option->name,
	       option->help);
}

static cli_noreturn void help(const struct cli_command *command)
{
	printf("Usage: kbarrier %s [OPTION]...", command->name);
	if (command->operands)
		printf(" %s", command->operands);
	printf("\n%s\nOptions:\n", command->help);
	for (const struct cli_option *o = command->options; o->name; o++)
		help_line(o);
	help_line(&help_option);
	exit(CLI_OK);
}

static char *describe(const struct cli_option *option, struct option *entry,
		      char *letters)
{
	entry->name = option->name;
	entry->has_arg = option->argument ? required_argument : no_argument;
	entry->val = (unsigned char)option->letter;
	*letters++ = option->letter;
	if (option->argument)
		*letters++ = ':';
	return letters;
}

static const struct cli_option *find(const struct cli_command *command,
				     int letter)
{
	for (const struct cli_option *o = command->options; o->name; o++)
		if (o->letter == letter)
			return o;
	return letter == help_option.letter ? &help_option : NULL;
}

/* getopt_long() has refused @word, or a letter of the word after it. */
static cli_noreturn void refuse(const struct cli_command *command,
				const char *word)
{
	const struct cli_option *option = find(command, optopt);

	if (option)
		cli_usage("--%s %s", option->name,
			  option->argument ? "needs an argument" :
					     "takes no argument");
	cli_usage("no option is named '%s'",
		  cli_escape(optopt ? cli_format("-%c", optopt) : word));
}

char **cli_parse(const struct cli_command *command, int argc, char **argv)
{
	struct option entries[MAX_OPTIONS + 1] = {}, *entry = entries;
	char letters[2 * MAX_OPTIONS + 2] = "+", *end = letters + 1;
	const struct cli_option *option;
	int letter;

	for (option = command->options; option->name; option++)
		end = describe(option, entry++, end);
	describe(&help_option, entry, end);

	opterr = 0;
	while ((letter = getopt_long(argc, argv, letters + !command->execs,
				     entries, NULL)) >= 0) {
		option = find(command, letter);
		if (!option)
			refuse(command, argv[optind - 1]);
		if (option == &help_option)
			help(command);
		*option->value = option->argument ? optarg : option->name;
	}

	if (argc - optind < command->nr_operands)
		cli_usage("expected %s", command->operands);
	if (argc - optind > command->nr_operands && !command->execs)
		cli_usage("unexpected operand '%s'",
			  cli_escape(argv[optind + command->nr_operands]));
	return argv + optind;
}

u32 cli_number(const char *what, const char *text, u32 min, u32 max)
{
	u64 number = strtoull(text, NULL, 10);

	if (!*text || text[strspn(text, DIGITS)] || number < min ||
	    number > max)
		cli_usage("%s must be a number from %u to %u, not '%s'", what,
			  min, max, cli_escape(text));
	return number;
}

u64 cli_seconds(const char *what, const char *text)
{
	char *end;
	double seconds = strtod(text, &end);

	if (end == text || *end || end[-1] == '.' ||
	    text[strspn(text, DIGITS ".")] || seconds > MAX_SECONDS)
		cli_usage("%s must be in seconds, such as 30 or 0.5, not '%s'",
			  what, cli_escape(text));
	return (u64)(seconds * KB_SEC);
}

static u32 choice(const char *what, const char *text, kb_name_fn name_of)
{
	int value = kb_parse_name(text, name_of);
	const char *names = "";

	if (value >= 0)
		return value;
	for (u32 i = 1; i <= KB_NAMED_MAX; i++)
		if (name_of(i))
			names = cli_format("%s %s", names, name_of(i));
	cli_usage("%s cannot be '%s'; choose from:%s", what, cli_escape(text),
		  names);
}

u32 cli_algorithm(const char *what, const char *text)
{
	return choice(what, text, kbarrier_algorithm_name);
}

u32 cli_backend(const char *what, const char *text)
{
	return choice(what, text, kbarrier_backend_name);
}

u32 cli_policy(const char *what, const char *text)
{
	return choice(what, text, kb_wait_name);
}

static void check(const char *variable,
		  u32 (*parse)(const char *what, const char *text))
{
	const char *text = getenv(variable);

	if (text)
		parse(variable, text);
}

/* The library would only say EINVAL. */
void cli_check_environment(void)
{
	check("KBARRIER_ALGORITHM", cli_algorithm);
	check("KBARRIER_BACKEND", cli_backend);
	check("KBARRIER_WAIT", cli_policy);
}
