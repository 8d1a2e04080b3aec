// SPDX-License-Identifier: MIT
/*
 * Life words: two robust futexes for each rank, which the kernel marks when its
 * member's owner ends.
 *
 * The first holds the id of the owning thread, or for a process member that of
 * the main thread. Another thread that execs has by then taken over the
 * process's id, so its second word holds that.
 *
 * The kernel finds a word from a list entry a few bytes further on, which no
 * other member may be able to write. So the words lie at the ends of pages, and
 * a member maps its page a second time, just before a private one:
 *
 *	     shared page                     | private page
 *	 ... second words  first words       | entries ...
 *	     r  r+1  r+2   r  r+1  r+2       |
 *
 * Slots and CPU entries leave those bytes free. The size of the file follows
 * from its shape, so a creator asks for more CPU entries than it needs. Ranks
 * beyond what that can hold get pages that only its forked children inherit.
 */
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "futex.h"

#define RANKS_PER_PAGE (KBARRIER_LIFE_BYTES / KB_LIFE_WORDS / sizeof(u32))

static u32 pages_for(u32 ranks)
{
	return kbarrier_div_up(ranks, RANKS_PER_PAGE);
}

u32 kb_life_cpus(const struct kbarrier_shape *shape)
{
	u64 wanted = (u64)pages_for(shape->count) * shape->page_size;
	u32 before = sizeof(struct kbarrier_head) +
		     shape->count * KBARRIER_BLOCK;

	return kb_min((wanted - kb_min(wanted, before)) / KBARRIER_BLOCK,
		      KBARRIER_CPUS_LIMIT);
}

/* Those that end among the slots and CPU entries. */
static u32 inner_pages(const struct kbarrier *group)
{
	return group->layout.nodes / group->shape.page_size;
}

/* A small group from library 1.0 has only the end of its last page to offer. */
static u32 file_pages(const struct kbarrier *group)
{
	const struct kbarrier_layout *layout = &group->layout;

	return inner_pages(group) +
	       (!(group->shape.flags & KBARRIER_GROUP_DATA) &&
		kbarrier_area(&group->shape, layout, layout->nr_areas) <
			layout->size);
}

static size_t spill_size(const struct kbarrier *group)
{
	u32 pages = pages_for(group->shape.count);

	return (pages - kb_min(pages, file_pages(group))) *
	       (size_t)group->shape.page_size;
}

void kb_life_spill(struct kbarrier *group)
{
	void *spill = MAP_FAILED;

	if (spill_size(group))
		spill = mmap(NULL, spill_size(group), PROT_READ | PROT_WRITE,
			     MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	group->futex.spill = spill == MAP_FAILED ? NULL : spill;
}

void kb_life_unspill(struct kbarrier *group)
{
	if (group->futex.spill)
		munmap(group->futex.spill, spill_size(group));
}

static char *page_of(const struct kbarrier *group, u32 rank)
{
	size_t size = group->shape.page_size;
	u32 page = rank / RANKS_PER_PAGE;

	if (page < inner_pages(group))
		return kb_at(group, page * size);
	if (page < file_pages(group))
		return kb_at(group, group->layout.size - size);
	if (!group->futex.spill)
		return NULL;
	return group->futex.spill + (page - file_pages(group)) * size;
}

static u32 *word_in(const struct kbarrier *group, char *page, u32 rank,
		    u32 index)
{
	u32 *end = (u32 *)(page + group->shape.page_size);

	return end - (index + 1) * RANKS_PER_PAGE + rank % RANKS_PER_PAGE;
}

u32 *kb_life_word(const struct kbarrier *group, u32 rank, u32 index)
{
	char *page = page_of(group, rank);

	return page ? word_in(group, page, rank, index) : NULL;
}

/* Word @index as the member sees it, before its private page. */
static u32 *own_word(const struct kbarrier_member *me, u32 index)
{
	return word_in(me->group, me->futex.pages, me->rank, index);
}

static bool fits(const struct kbarrier_member *me,
		 const struct kb_robust_list *list, u32 count, u32 index)
{
	return kb_robust_fits(list, count, own_word(me, index),
			      me->futex.pages + me->group->shape.page_size);
}

int kb_life_prepare(struct kbarrier_member *me, u32 rank)
{
	struct kb_robust_list *list = me->thread ? kb_robust_own() :
						   kb_robust_main();
	size_t size = me->group->shape.page_size;
	char *shared = page_of(me->group, rank), *pages;
	int err = -EOPNOTSUPP;

	if (!list || !shared || size != (size_t)sysconf(_SC_PAGESIZE))
		return err;
	pages = mmap(NULL, 2 * size, PROT_READ | PROT_WRITE,
		     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (pages == MAP_FAILED)
		return -ENOMEM;
	me->futex.pages = pages;
	me->futex.list = list;
	me->futex.pid = getpid();
	me->rank = rank;

	/*
	 * With a length of 0 this copies a mapping, and needs no descriptor.
	 * Not mremap(): MPI libraries replace that, and lose the last argument.
	 */
	if (syscall(SYS_mremap, shared, 0UL, size,
		    MREMAP_MAYMOVE | MREMAP_FIXED, pages) != (long)pages)
		err = errno == ENOMEM ? -ENOMEM : err;
	else if (kb_robust_tid(list) == me->futex.pid ? fits(me, list, 1, 0) :
							fits(me, list, 2, 1))
		return 0;
	kb_life_end(me);
	return err;
}

/* Only a word that is ours: another's may hold our id, from its namespace. */
static void enter(struct kbarrier_member *me, u32 index,
		  struct kb_robust_list *list, u32 tid)
{
	if (tid)
		kb_robust_add(&me->futex.words[index], list,
			      own_word(me, index));
	kb_store(kb_life_word(me->group, me->rank, index),
		 tid | KB_ROBUST_WAKE);
}

void kb_life_begin(struct kbarrier_member *me)
{
	struct kb_robust_list *list = me->futex.list;
	u32 tid = kb_robust_tid(list), pid = me->futex.pid;

	enter(me, 0, list, tid);
	enter(me, 1, list, tid == pid ? 0 : pid);
	/* One who has read the last holder's mark must not sleep on ours. */
	if (me->group->shape.flags & KBARRIER_GROUP_SURVIVE)
		kb_fetch_add(&me->head->control.reviews, 1);
	/* Pairs with fate_of(), which must not see the last holder's words. */
	kb_store_release(&me->group->slots[me->rank].life,
			 kb_restate(me->state, me->thread ?
						       KBARRIER_LIFE_THREAD :
						       KBARRIER_LIFE_PROCESS));
}

/* An exec ends that thread, so the word still serves its first purpose. */
void kb_life_share(struct kbarrier_member *me, struct kb_robust_list *list)
{
	if (!me->futex.pages || !list || !fits(me, list, 1, 1))
		return;
	kb_robust_remove(&me->futex.words[1]);
	enter(me, 1, list, kb_robust_tid(list));
}

void kb_life_end(struct kbarrier_member *me)
{
	for (u32 index = 0; index < KB_LIFE_WORDS; index++)
		kb_robust_remove(&me->futex.words[index]);
	kb_life_disown(me);
}

void kb_life_disown(struct kbarrier_member *me)
{
	char *pages = me->futex.pages;

	me->futex.pages = NULL;
	/*
	 * If the process is being killed, the kernel may be half-way along the
	 * list. This call does not return then, and so the entries stay.
	 */
	if (pages && getpid())
		munmap(pages, 2 * (size_t)me->group->shape.page_size);
}
