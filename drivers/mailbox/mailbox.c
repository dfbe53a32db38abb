#include "drivers/mailbox/mailbox.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"
#include "hal/aarch64/clock.h"
#include "lib/errno.h"

/* There is a queue each way, with a status register of its own. */
#define INBOX         0x00
#define INBOX_STATUS  0x18
#define OUTBOX        0x20
#define OUTBOX_STATUS 0x38
#define STATUS_EMPTY  BIT(30)
#define STATUS_FULL   BIT(31)

#define PROPERTY_CHANNEL 8
#define CODE_SUCCESS     0x80000000
#define TIMEOUT_NS       NS_PER_SECOND

/* The VideoCore sees the first GiB of RAM at this address, bypassing its own cache. */
#define UNCACHED_ALIAS 0xc0000000

#define TAG_SET_POWER_STATE 0x28001
#define TAG_GET_CLOCK_RATE  0x30002
#define TAG_SET_GPIO_STATE  0x38041

#define POWER_STATE_ON   BIT(0)
#define POWER_STATE_WAIT BIT(1)

/* One tag, which names a thing and a value. The firmware writes it, so it owns its cache line. */
struct message {
	uint32_t size;
	uint32_t code;
	uint32_t tag;
	uint32_t payload_size;
	uint32_t tag_code;
	uint32_t id;
	uint32_t value;
	uint32_t end_tag;
} ALIGNED(CACHE_LINE_SIZE);

static struct message message;
static mmio_t mailbox;

void mailbox_init(mmio_t registers)
{
	mailbox = registers;
}

/* Posts a word and waits for it to come back. Answers that a loader left behind are skipped. */
static int exchange(uint32_t word)
{
	uint64_t deadline_ns = clock_now_ns() + TIMEOUT_NS;

	while (mmio_read32(mailbox + OUTBOX_STATUS) & STATUS_FULL) {
		if (clock_now_ns() >= deadline_ns)
			return -ETIMEDOUT;
	}
	mmio_write32(mailbox + OUTBOX, word);

	for (;;) {
		bool late = clock_now_ns() >= deadline_ns;
		bool empty = mmio_read32(mailbox + INBOX_STATUS) & STATUS_EMPTY;

		if (!empty && mmio_read32(mailbox + INBOX) == word)
			return 0;
		if (late)
			return -ETIMEDOUT;
	}
}

/* On success the firmware's answer is in message.value. */
static int request(uint32_t tag, uint32_t id, uint32_t value)
{
	paddr_t address = virt_to_phys(&message);

	if (!mailbox || address >= GIB)
		return -ENODEV;

	message = (struct message){
		.size = sizeof(message),
		.tag = tag,
		.payload_size = sizeof(message.id) + sizeof(message.value),
		.id = id,
		.value = value,
	};
	cache_clean_and_invalidate(&message, sizeof(message));
	int error = exchange(UNCACHED_ALIAS | address | PROPERTY_CHANNEL);

	cache_invalidate(&message, sizeof(message));
	if (error)
		return error;
	return message.code == CODE_SUCCESS ? 0 : -EIO;
}

uint32_t mailbox_clock_hz(enum mailbox_clock clock, uint32_t fallback_hz)
{
	if (request(TAG_GET_CLOCK_RATE, clock, 0) || !message.value)
		return fallback_hz;
	return message.value;
}

int mailbox_power_on(enum mailbox_device device)
{
	return request(TAG_SET_POWER_STATE, device, POWER_STATE_ON | POWER_STATE_WAIT);
}

int mailbox_set_gpio(unsigned pin, bool level)
{
	return request(TAG_SET_GPIO_STATE, pin, level);
}
