/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every difference between the kernels that the module builds for. Kbuild
 * defines KB_HAVE_* from what it finds in their headers. dkms.conf passes over
 * the kernels that are refused here.
 */
#ifndef KB_COMPAT_H
#define KB_COMPAT_H

#include <linux/mm.h>
#include <linux/sched.h>

#ifndef CONFIG_TRACEPOINTS
#error "kbarrier needs CONFIG_TRACEPOINTS to learn that a member has died"
#endif

#ifndef TASK_FREEZABLE
#error "kbarrier needs TASK_FREEZABLE, from Linux 6.1 or a backport"
#endif

/* Where it is not exported to us, no hand-off is ever followed. */
#ifndef KB_HAVE_YIELD_TO
#define yield_to(...) 0
#endif

/* Since 6.2, kobj_type.get_ownership() takes a const kobject. */
#ifdef KB_HAVE_CONST_KOBJECT
#define KB_OWNERSHIP_CONST const
#else
#define KB_OWNERSHIP_CONST
#endif

/* Since 6.3, a VMA's flags are changed through accessors. */
#ifndef KB_HAVE_VM_FLAGS_SET
static inline void vm_flags_set(struct vm_area_struct *vma, vm_flags_t flags)
{
	vma->vm_flags |= flags;
}

static inline void vm_flags_clear(struct vm_area_struct *vma, vm_flags_t flags)
{
	vma->vm_flags &= ~flags;
}
#endif

/*
 * Since 6.6, the scheduler follows yield_to() only if its target is eligible,
 * and later kernels also make the caller forfeit its time slice.
 */
#ifdef KB_HAVE_EEVDF
#define KB_HAND_OFF_PAYS 0
#else
#define KB_HAND_OFF_PAYS 1
#endif

/* Since 6.12, a cgroup can be charged for an object that exists already. */
#ifdef KB_HAVE_LATE_CHARGE
#define KB_LATE_CHARGE 1
#else
#define KB_LATE_CHARGE 0
static inline bool kmem_cache_charge(void *object, gfp_t flags)
{
	return true;
}
#endif

/* Since 6.16, sched_process_exit tells whether the whole process has ended. */
#ifdef KB_HAVE_GROUP_DEAD
#define KB_EXIT_PROTO struct task_struct *thread, bool group_dead
#else
#define KB_EXIT_PROTO struct task_struct *thread
#endif

#endif /* KB_COMPAT_H */
