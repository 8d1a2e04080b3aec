/* SPDX-License-Identifier: MIT */
/* What the subcommands of the kbarrier command share. */
#ifndef CLI_H
#define CLI_H

#include <dirent.h>
#include <kbarrier.h>
#include <linux/kbarrier.h>

#include "../print/print.h"
#include "system/base.h"

#define cli_noreturn __attribute__((__noreturn__))

#define CLI_SYSFS "/sys/class/misc/kbarrier"

enum cli_status {
	CLI_OK,
	CLI_FAILED,
	CLI_USAGE,
};

/**
 * struct cli_option - one option of a subcommand
 * @letter: its short form
 * @name: its long form; NULL ends a list
 * @argument: what --help calls its argument, or NULL if it takes none
 * @help: one line
 * @value: receives the argument, or @name if it takes none
 */
struct cli_option {
	char letter;
	const char *name;
	const char *argument;
	const char *help;
	const char **value;
};

#define CLI_BACKEND_OPTION(value)                                      \
	{                                                              \
		'b', "backend", "NAME", "auto, kernel or futex", value \
	}
#define CLI_WAIT_OPTION(value)                                          \
	{                                                               \
		'w', "wait", "POLICY", "adaptive, spin or sleep", value \
	}
#define CLI_JSON_OPTION(value)                         \
	{                                              \
		'j', "json", NULL, "print JSON", value \
	}

/**
 * struct cli_command - a subcommand
 * @name: as typed
 * @summary: its line in "kbarrier --help"
 * @operands: as its usage line shows them, or NULL
 * @nr_operands: how many it needs
 * @execs: more may follow, and options end at the first
 * @help: the paragraphs of its --help
 * @options: those besides --help
 * @run: takes the operands, which end with NULL, and gives the exit status
 */
struct cli_command {
	const char *name;
	const char *summary;
	const char *operands;
	int nr_operands;
	bool execs;
	const char *help;
	const struct cli_option *options;
	int (*run)(char **operands);
};

extern const struct cli_command cli_bench;
extern const struct cli_command cli_list;
extern const struct cli_command cli_show;
extern const struct cli_command cli_top;
extern const struct cli_command cli_wait;
extern const struct cli_command cli_abort;
extern const struct cli_command cli_run;
extern const struct cli_command cli_doctor;
extern const struct cli_command cli_stats;
extern const struct cli_command cli_model;

/* options.c: each exits with CLI_USAGE rather than fail */

char **cli_parse(const struct cli_command *command, int argc, char **argv);
/* @what names the option or operand that @text was given for. */
u32 cli_number(const char *what, const char *text, u32 min, u32 max);
u64 cli_seconds(const char *what, const char *text); /* in nanoseconds */
u32 cli_algorithm(const char *what, const char *text);
u32 cli_backend(const char *what, const char *text);
u32 cli_policy(const char *what, const char *text);
void cli_check_environment(void);

/* errors.c */

/* The subcommand that is running, or NULL. */
extern const struct cli_command *cli_current;

cli_printf(1) void cli_error(const char *format, ...);
cli_printf(1) cli_noreturn void cli_fail(const char *format, ...);
cli_printf(1) cli_noreturn void cli_usage(const char *format, ...);
/* The cause and the remedy of an error from making or joining a group. */
const char *cli_explain(int err);
/* The same for kbarrier_open(), which has more ways to fail. */
const char *cli_explain_open(int err);
/* Zeroed memory for @n things. */
void *cli_alloc(size_t n, size_t size);

/* limits.c */

#define CLI_NR_LIMITS 3

/**
 * struct cli_limit - one of the module's limits
 * @name: of what it limits, in "kbarrier stats"
 * @parameter: the module's, which sets it
 * @unit: what is counted, in words
 * @quota: its use and its value
 */
struct cli_limit {
	const char *name;
	const char *parameter;
	const char *unit;
	struct kbarrier_quota quota;
};

/* Returns 0 or -errno. */
int cli_limits(struct cli_limit limits[CLI_NR_LIMITS]);
/* Which of them has just refused a group, and the remedy. */
const char *cli_explain_limit(void);

/* run.c */

#define CLI_DROP_IN "libkbarrier-pthread.so"
#define CLI_NO_DROP_IN \
	CLI_DROP_IN    \
	" is not installed beside this command; run 'make install-lib'"

/* Its path, for the caller to free, or NULL. */
char *cli_find_drop_in(void);

/* files.c */

/* Read a short file in @dir, without its last newline. Returns 0 or -errno. */
int cli_read(int dir, const char *path, char *text, size_t size);
int cli_read_number(int dir, const char *path, u64 *number);
/* The next entry with a number for a name. At the end, @stream is closed. */
const char *cli_next_number(DIR *stream);

/*
 * Call @visit for each descriptor of each process that we may inspect, with its
 * directory in /proc and what its link says, until that returns true.
 */
typedef bool (*cli_fd_fn)(const char *pid, int dir, const char *fd,
			  const char *target, void *arg);
void cli_each_fd(cli_fd_fn visit, void *arg);

#endif /* CLI_H */
