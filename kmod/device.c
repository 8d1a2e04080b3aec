// SPDX-License-Identifier: GPL-2.0
/*
 * kbarrier: barriers whose members spin on shared pages, and enter the kernel
 * only to sleep or to wake a sleeper. This file is the module and its device.
 */
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>

#include "internal.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

static int kb_device_open(struct inode *inode, struct file *file)
{
	/* The node appears a moment before the module has finished loading. */
	return kb_sysfs_ready() ? 0 : -ENODEV;
}

static long kb_device_ioctl(struct file *file, unsigned int cmd,
			    unsigned long arg)
{
	void __user *argp = (void __user *)arg;

	switch (cmd) {
	case KBARRIER_IOC_CREATE:
		return kb_ioctl_create(argp);
	case KBARRIER_IOC_OPEN:
		return kb_ioctl_open(argp);
	case KBARRIER_IOC_USAGE:
		return kb_ioctl_usage(argp);
	default:
		return -ENOTTY;
	}
}

static const struct file_operations kb_device_fops = {
	.owner = THIS_MODULE,
	.open = kb_device_open,
	.unlocked_ioctl = kb_device_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice kb_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "kbarrier",
	.fops = &kb_device_fops,
	.groups = kb_device_groups,
	.mode = 0666,
};

static int __init kb_init(void)
{
	int err;

	kb_limits_init();
	err = kb_owners_init();
	if (err)
		return err;
	err = kb_probes_init();
	if (err)
		goto exit_owners;
	err = misc_register(&kb_device);
	if (err)
		goto exit_probes;
	err = kb_sysfs_init(kb_device.this_device);
	if (err)
		goto deregister;
	return 0;

deregister:
	misc_deregister(&kb_device);
exit_probes:
	kb_probes_exit();
exit_owners:
	kb_owners_exit();
	return err;
}
module_init(kb_init);

static void __exit kb_exit(void)
{
	kb_sysfs_exit();
	misc_deregister(&kb_device);
	kb_probes_exit();
	kb_owners_exit();
}
module_exit(kb_exit);

MODULE_DESCRIPTION("Barriers for threads and processes");
MODULE_LICENSE("GPL");
MODULE_VERSION(KBARRIER_VERSION);
