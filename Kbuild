# SPDX-License-Identifier: GPL-2.0
#
# KBARRIER_SCHED=n builds as for a kernel without preempt notifiers.

# A kernel may keep what KVM uses for KVM alone: Module.symvers then has a
# namespace after the kind of export.
# $(call kb-exported,SYMBOL)
kb-exported	= $(shell grep -qsE '\s$(1)\s.*EXPORT_SYMBOL(_GPL)?\s*$$' \
			  $(objtree)/Module.symvers && echo y || echo n)
kb-notifiers	:= $(foreach verb,inc dec register unregister, \
		   $(call kb-exported,preempt_notifier_$(verb)))
KBARRIER_SCHED	?= $(if $(filter n,$(kb-notifiers)),n,y)

obj-m		:= kbarrier.o
kbarrier-y	:= $(addprefix kmod/, device.o group.o handoff.o limits.o \
		   member.o names.o owner.o pages.o poll.o probes.o \
		   progress.o sleep.o stats.o sysfs.o)
kbarrier-$(KBARRIER_SCHED) += kmod/sched.o

ccflags-y	:= -I$(src)/uapi -I$(src)/kmod
ccflags-y	+= -DKBARRIER_VERSION='"$(shell cat $(src)/VERSION)"'
ccflags-$(KBARRIER_SCHED) += -DKB_SCHED
ccflags-$(call kb-exported,yield_to) += -DKB_HAVE_YIELD_TO

# Distributions backport, so kmod/compat.h goes by what the headers hold.
# $(call kb-have,NAME,HEADER,PATTERN)
kb-have		= $(shell grep -qs '$(3)' $(srctree)/include/$(2) && \
			  echo -DKB_HAVE_$(1))
ccflags-y	+= $(call kb-have,VM_FLAGS_SET,linux/mm.h,void vm_flags_set)
ccflags-y	+= $(call kb-have,CONST_KOBJECT,linux/kobject.h,ownership..const)
ccflags-y	+= $(call kb-have,EEVDF,linux/sched.h,vlag;)
ccflags-y	+= $(call kb-have,LATE_CHARGE,linux/slab.h,bool kmem_cache_charge)
ccflags-y	+= $(call kb-have,GROUP_DEAD,trace/events/sched.h,bool group_dead)
