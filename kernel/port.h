/* The kernel as the host of mm/: see <ebb/host.h>. Private to kernel/. */
#pragma once

#include <ebb/host.h>
#include <ebb/pool.h>

/* The operations that suit this CPU. */
const struct ebb_os_ops *port_operations(void);

/* For the compressed pool: see codec.c. */
extern const struct ebb_codec codec_vector, codec_fast, codec_dense;
