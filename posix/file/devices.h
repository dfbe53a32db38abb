/*
 * What the devices in /dev do.
 */
#pragma once

#include "fs/devices.h"
#include "posix/file/file.h"

const struct file_operations *device_operations(enum device_number device);
