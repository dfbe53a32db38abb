/* The kernel as the host of mm/: see <ebb/host.h>. Private to kernel/. */
#pragma once

#include <ebb/host.h>

/* The operations that suit this CPU. */
const struct ebb_os_ops *port_operations(void);

/* Those among them that codec.c supplies. */
size_t codec_compress(void *context, unsigned domain, const void *page, void *packed,
                      size_t capacity);
bool codec_decompress(void *context, const void *packed, size_t size, void *page);
extern const struct ebb_dense_codec codec_dense;
