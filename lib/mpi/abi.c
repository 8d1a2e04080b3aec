// SPDX-License-Identifier: MIT
/*
 * A drop-in brings its own MPI along, whose functions then take the place of
 * the program's. With the other ABI, the program crashes in its first calls. So
 * look for another MPI as we are loaded, and again in MPI_Init() for a program
 * that loads its MPI later, as Python does.
 */
#include <dlfcn.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "team.h"

struct search {
	unsigned int skip;
	char *path;
};

/* dlopen() must not be called from here, under the loader's lock. */
static int find_object(struct dl_phdr_info *info, size_t size, void *arg)
{
	struct search *search = arg;

	(void)size;
	if (search->skip--)
		return 0;
	search->path = strdup(info->dlpi_name);
	return 1;
}

/* Handles are addresses in Open MPI's ABI, whoever the vendor is. */
static bool uses_other_abi(const char *path)
{
	void *object = *path ? dlopen(path, RTLD_LAZY | RTLD_NOLOAD) : NULL;
	bool other;

	if (!object)
		return false;
	other = dlsym(object, "PMPI_Init") &&
		!!dlsym(object, "ompi_mpi_comm_world") != KB_FOR_OPEN_MPI;
	dlclose(object);
	return other;
}

__attribute__((__constructor__)) void kb_check_abi(void)
{
	for (unsigned int index = 0;; index++) {
		struct search search = { .skip = index };
		bool other;

		dl_iterate_phdr(find_object, &search);
		if (!search.path)
			break;
		other = uses_other_abi(search.path);
		free(search.path);
		if (!other)
			continue;
		fprintf(stderr,
			"kbarrier: this program uses another MPI: load libkbarrier-mpi-%s.so\n",
			KB_FOR_OPEN_MPI ? "mpich" : "openmpi");
		exit(EXIT_FAILURE);
	}
	/* The symbols that were not found are no news for the program. */
	dlerror();
}

/* Another profiling library may be waiting for these calls. */
int MPI_Init(int *argc, char ***argv)
{
	int (*next)(int *argc, char ***argv) = dlsym(RTLD_NEXT, "MPI_Init");

	kb_check_abi();
	return (next ?: PMPI_Init)(argc, argv);
}

int MPI_Init_thread(int *argc, char ***argv, int required, int *provided)
{
	int (*next)(int *argc, char ***argv, int required,
		    int *provided) = dlsym(RTLD_NEXT, "MPI_Init_thread");

	kb_check_abi();
	return (next ?: PMPI_Init_thread)(argc, argv, required, provided);
}
