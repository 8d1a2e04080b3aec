// SPDX-License-Identifier: GPL-2.0
/*
 * The names of groups. A name goes in the same step as its group's last file,
 * so there is no moment at which it can be neither opened nor created.
 */
#include <linux/cred.h>
#include <linux/ipc_namespace.h>
#include <linux/nsproxy.h>
#include <linux/proc_ns.h>

#include "internal.h"

/* Guards kb_names, and each group's name_node and files. */
static DEFINE_SPINLOCK(kb_names_lock);
static struct rb_root kb_names = RB_ROOT;

/* What @text means to the caller. This takes no reference. */
static void kb_name_of_current(struct kb_name *name, const char *text)
{
	name->ns = NULL;
	if (IS_ENABLED(CONFIG_IPC_NS) && text[0])
		name->ns = &current->nsproxy->ipc_ns->ns;
	name->owner = current_euid();
	memcpy(name->text, text, sizeof(name->text));
}

/*
 * The namespace is pinned, lest a new one at its address inherit the name. Its
 * operations are how a module can do that: put_ipc_ns() is not exported.
 */
void kb_name_init(struct kb_name *name, const char *text)
{
	kb_name_of_current(name, text);
	if (name->ns)
		name->ns->ops->get(current);
}

void kb_name_destroy(struct kb_name *name)
{
	if (name->ns)
		name->ns->ops->put(name->ns);
}

static int kb_name_cmp(const void *key, const struct rb_node *node)
{
	const struct kb_name *a = key;
	const struct kb_name *b =
		&rb_entry(node, struct kb_group, name_node)->name;

	if (a->ns != b->ns)
		return a->ns < b->ns ? -1 : 1;
	if (!uid_eq(a->owner, b->owner))
		return uid_lt(a->owner, b->owner) ? -1 : 1;
	return strcmp(a->text, b->text);
}

static int kb_name_node_cmp(struct rb_node *a, const struct rb_node *b)
{
	return kb_name_cmp(&rb_entry(a, struct kb_group, name_node)->name, b);
}

static struct kb_group *kb_name_find(const char *text)
{
	struct kb_name name;

	lockdep_assert_held(&kb_names_lock);
	kb_name_of_current(&name, text);
	return rb_entry_safe(rb_find(&name, &kb_names, kb_name_cmp),
			     struct kb_group, name_node);
}

static int kb_name_unlink(struct kb_group *group)
{
	lockdep_assert_held(&kb_names_lock);
	if (RB_EMPTY_NODE(&group->name_node))
		return -ENOENT;
	rb_erase(&group->name_node, &kb_names);
	RB_CLEAR_NODE(&group->name_node);
	return 0;
}

bool kb_name_in_use(const char *text)
{
	bool found;

	spin_lock(&kb_names_lock);
	found = kb_name_find(text);
	spin_unlock(&kb_names_lock);
	return found;
}

int kb_name_link(struct kb_group *group)
{
	struct rb_node *rival;

	if (!group->name.text[0])
		return 0;
	spin_lock(&kb_names_lock);
	rival = rb_find_add(&group->name_node, &kb_names, kb_name_node_cmp);
	spin_unlock(&kb_names_lock);
	return rival ? -EEXIST : 0;
}

/* Returns the caller's group of this name, with one more file, or NULL. */
struct kb_group *kb_name_get_file(const char *text)
{
	struct kb_group *group;

	spin_lock(&kb_names_lock);
	group = kb_name_find(text);
	if (group)
		group->files++;
	spin_unlock(&kb_names_lock);
	return group;
}

/* Counts one more file of a group that has one. */
void kb_name_add_file(struct kb_group *group)
{
	spin_lock(&kb_names_lock);
	group->files++;
	spin_unlock(&kb_names_lock);
}

/* Counts one file less, and returns whether it was the last. */
bool kb_name_put_file(struct kb_group *group)
{
	bool last;

	spin_lock(&kb_names_lock);
	last = !--group->files;
	if (last)
		kb_name_unlink(group);
	spin_unlock(&kb_names_lock);
	return last;
}

int kb_ioctl_unlink(struct kb_group *group)
{
	int err;

	if (!uid_eq(current_euid(), group->name.owner))
		return -EPERM;
	spin_lock(&kb_names_lock);
	err = kb_name_unlink(group);
	spin_unlock(&kb_names_lock);
	return err;
}
