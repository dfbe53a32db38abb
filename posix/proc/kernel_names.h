/* What the kernel calls itself to programs, in uname(2) and /proc. */
#pragma once

/* The release is that of the Linux whose calls these are: C libraries check it. */
#define KERNEL_TYPE    "Linux"
#define KERNEL_RELEASE "6.1.0-ebb"
#define KERNEL_VERSION "Ebb"
#define HOST_NAME      "ebb"
