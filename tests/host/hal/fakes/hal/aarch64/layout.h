/* On the host, a frame's address is its pointer. */
#pragma once

#define LINEAR_BASE 0
