// SPDX-License-Identifier: MIT
#include <dlfcn.h>
#include <sys/auxv.h>

#include "loader.h"

/* A program that lacks these unloads nothing, and need not link with them. */
#pragma weak dladdr
#pragma weak dlsym

void kb_stay_loaded(void)
{
	static char here;
	typeof(dlopen) *reopen;
	Dl_info ours, program;

	if (!dladdr || !dlsym || !dladdr(&here, &ours) ||
	    !dladdr((void *)getauxval(AT_PHDR), &program) ||
	    ours.dli_fbase == program.dli_fbase)
		return;
	/* Naming dlopen() would make static programs warn when linked. */
	reopen = dlsym(RTLD_DEFAULT, "dlopen");
	if (reopen)
		reopen(ours.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
}
