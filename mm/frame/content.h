/* Work on the bytes of a frame, by the host's fast routines where it has them. */
#ifndef MM_FRAME_CONTENT_H
#define MM_FRAME_CONTENT_H

#include "page.h"

enum content {
	CONTENT_OTHER,
	CONTENT_TEXT, /* mostly ASCII */
	CONTENT_HEAP, /* mostly pointers and small numbers */
	CONTENT_COUNT,
};

void ebb_page_zero(struct ebb *mm, struct page *page);
void ebb_page_copy(struct ebb *mm, struct page *to, const struct page *from);
bool ebb_page_is_zero(struct ebb *mm, const struct page *page);
/* Whether it repeats its first 8 bytes throughout; and making it so. */
bool ebb_page_is_filled(struct ebb *mm, const struct page *page);
void ebb_fill_with_word(void *page, const void *word);
/* Judges by a small sample. */
enum content ebb_page_content(struct ebb *mm, const struct page *page);
/* Never 0; or always, with vm.checksum=0. */
uint32_t ebb_page_checksum(struct ebb *mm, const struct page *page);
bool ebb_page_verify(struct ebb *mm, const struct page *page, uint32_t checksum);

#endif
