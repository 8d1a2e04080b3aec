// SPDX-License-Identifier: GPL-2.0
/*
 * The shared pages of a group. No structure in them crosses a page boundary,
 * so the kernel reaches them through its linear map.
 */
#include <linux/fs.h>
#include <linux/gfp.h>
#include <linux/slab.h>

#include "internal.h"

static_assert(sizeof(struct kbarrier_head) <= PAGE_SIZE);
static_assert(sizeof(struct kbarrier_head) % KBARRIER_BLOCK == 0);
static_assert(sizeof(struct kbarrier_slot) == KBARRIER_BLOCK);

static u32 kb_nr_pages(const struct kb_group *group)
{
	return group->layout.size >> PAGE_SHIFT;
}

/* The page that holds @offset. If it is new, it is on the caller's node. */
struct page *kb_page_at(struct kb_group *group, u32 offset)
{
	struct page *page, *rival;

	if (WARN_ON_ONCE(offset >= group->layout.size))
		return NULL;
	page = kb_page_peek(group, offset);
	if (likely(page))
		return page;

	page = alloc_pages_node(NUMA_NO_NODE, GFP_KERNEL_ACCOUNT | __GFP_ZERO,
				0);
	if (!page)
		return NULL;
	rival = cmpxchg(&group->pages[offset >> PAGE_SHIFT], NULL, page);
	if (!rival)
		return page;
	put_page(page);
	return rival;
}

int kb_pages_alloc(struct kb_group *group)
{
	bool numa = group->shape.flags & KBARRIER_GROUP_NUMA;
	u32 end = numa ? group->layout.areas : group->layout.size;
	struct kbarrier_header *header;
	u32 offset;

	group->pages = kvcalloc(kb_nr_pages(group), sizeof(*group->pages),
				GFP_KERNEL_ACCOUNT);
	if (!group->pages)
		return -ENOMEM;
	for (offset = 0; offset < end; offset += PAGE_SIZE) {
		if (!kb_page_at(group, offset))
			return -ENOMEM;
		cond_resched();
	}

	header = &kb_head(group)->header;
	header->magic = KBARRIER_MAGIC;
	header->shape = group->shape;
	memcpy(header->name, group->name.text, sizeof(header->name));
	return 0;
}

void kb_pages_free(struct kb_group *group)
{
	u32 i;

	for (i = 0; group->pages && i < kb_nr_pages(group); i++)
		if (group->pages[i])
			put_page(group->pages[i]);
	kvfree(group->pages);
}

static vm_fault_t kb_pages_fault(struct vm_fault *vmf)
{
	struct kb_group *group = vmf->vma->vm_file->private_data;

	if (vmf->pgoff >= kb_nr_pages(group))
		return VM_FAULT_SIGBUS;
	vmf->page = kb_page_at(group, vmf->pgoff << PAGE_SHIFT);
	if (!vmf->page)
		return VM_FAULT_OOM;
	get_page(vmf->page);
	return 0;
}

/*
 * mlockall() and MAP_POPULATE would fault in every area of a NUMA group, on the
 * caller's node. They pass over a mapping that is locked on fault, and our
 * pages never leave memory anyway. The kernel takes that flag away from a
 * forked child, and from a special mapping that has VM_LOCKED as well.
 */
static void kb_pages_open(struct vm_area_struct *vma)
{
	struct kb_group *group = vma->vm_file->private_data;

	if (group->shape.flags & KBARRIER_GROUP_NUMA) {
		vm_flags_clear(vma, VM_LOCKED);
		vm_flags_set(vma, VM_LOCKONFAULT);
	}
}

static const struct vm_operations_struct kb_vm_ops = {
	.open = kb_pages_open,
	.fault = kb_pages_fault,
};

int kb_pages_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct kb_group *group = file->private_data;

	if (!(vma->vm_flags & VM_SHARED) || vma->vm_pgoff ||
	    vma_pages(vma) != kb_nr_pages(group))
		return -EINVAL;
	vm_flags_set(vma, VM_DONTEXPAND);
	vma->vm_ops = &kb_vm_ops;
	kb_pages_open(vma);
	return 0;
}
