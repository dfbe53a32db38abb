#include "drivers/mailbox/mailbox.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"
#include "hal/aarch64/clock.h"
#include "hal/aarch64/spinlock.h"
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
#define ANSWER_LENGTH    0x7fffffff /* in a tag's code; 0 for a tag that is unknown */
#define TIMEOUT_NS       NS_PER_SECOND

/* The VideoCore sees the first GiB of RAM at this address, bypassing its own cache. */
#define UNCACHED_ALIAS 0xc0000000

#define TAG_SET_POWER_STATE    0x28001
#define TAG_GET_CLOCK_RATE     0x30002
#define TAG_GET_MAX_CLOCK_RATE 0x30004
#define TAG_GET_TEMPERATURE    0x30006
#define TAG_GET_THROTTLED      0x30046
#define TAG_GET_CLOCK_MEASURED 0x30047
#define TAG_SET_CLOCK_RATE     0x38002
#define TAG_SET_GPIO_STATE     0x38041
#define TAG_GET_DMA_CHANNELS   0x60001

#define POWER_STATE_ON   BIT(0)
#define POWER_STATE_WAIT BIT(1)

/* A tag's words: mostly a thing, its value, and flags. The answer comes back in their place. */
struct payload {
	uint32_t word[3];
};

/* One tag. The firmware writes it, so it owns its cache line. */
struct message {
	uint32_t size;
	uint32_t code;
	uint32_t tag;
	uint32_t payload_size;
	uint32_t tag_code;
	struct payload payload;
	uint32_t end_tag;
} ALIGNED(CACHE_LINE_SIZE);

static struct spinlock lock;
static struct message message;
static mmio_t mailbox;
static bool overdue; /* the firmware has the message, and has not answered in time */

void mailbox_init(mmio_t registers)
{
	mailbox = registers;
	overdue = false;
}

/* Takes one word from the inbox, if it has any: a loader may have left answers of its own there. */
static bool has_come_back(uint32_t word)
{
	return !(mmio_read32(mailbox + INBOX_STATUS) & STATUS_EMPTY) &&
	       mmio_read32(mailbox + INBOX) == word;
}

/* Posts a word and waits for it to come back. */
static int exchange(uint32_t word)
{
	uint64_t deadline_ns = clock_now_ns() + TIMEOUT_NS;

	while (mmio_read32(mailbox + OUTBOX_STATUS) & STATUS_FULL) {
		if (clock_now_ns() >= deadline_ns)
			return -ETIMEDOUT;
	}
	mmio_write32(mailbox + OUTBOX, word);

	for (bool late = false; !has_come_back(word); late = clock_now_ns() >= deadline_ns) {
		if (late) {
			overdue = true;
			return -ETIMEDOUT;
		}
	}
	return 0;
}

static int request_locked(uint32_t tag, struct payload *payload, paddr_t address)
{
	uint32_t word = UNCACHED_ALIAS | address | PROPERTY_CHANNEL;

	/* A late answer would pass for this request's, and each one after it for the next's. */
	if (overdue && !has_come_back(word))
		return -ETIMEDOUT;
	overdue = false;

	message = (struct message){
		.size = sizeof(message),
		.tag = tag,
		.payload_size = sizeof(*payload),
		.payload = *payload,
	};
	cache_clean_and_invalidate(&message, sizeof(message));
	int error = exchange(word);

	cache_invalidate(&message, sizeof(message));
	if (error)
		return error;
	if (message.code != CODE_SUCCESS)
		return -EIO;

	/* Firmware may set a pin without stating the length of its answer. */
	if (!(message.tag_code & ANSWER_LENGTH) && tag != TAG_SET_GPIO_STATE)
		return -EOPNOTSUPP;
	*payload = message.payload;
	return 0;
}

/* Only on success does `payload` change. */
static int request(uint32_t tag, struct payload *payload)
{
	paddr_t address = virt_to_phys(&message);

	if (!mailbox || address >= GIB)
		return -ENODEV;

	spin_lock(&lock);
	int error = request_locked(tag, payload, address);
	spin_unlock(&lock);
	return error;
}

/* The value of a thing, or 0 if the firmware does not say. */
static uint32_t value_of(uint32_t tag, uint32_t id)
{
	struct payload payload = {{id}};

	return request(tag, &payload) ? 0 : payload.word[1];
}

static int set_value(uint32_t tag, uint32_t id, uint32_t value)
{
	return request(tag, &(struct payload){{id, value}});
}

uint32_t mailbox_clock_hz(enum mailbox_clock clock, uint32_t fallback_hz)
{
	return value_of(TAG_GET_CLOCK_RATE, clock) ?: fallback_hz;
}

uint32_t mailbox_measured_clock_hz(enum mailbox_clock clock)
{
	return value_of(TAG_GET_CLOCK_MEASURED, clock) ?: mailbox_clock_hz(clock, 0);
}

uint32_t mailbox_max_clock_hz(enum mailbox_clock clock)
{
	return value_of(TAG_GET_MAX_CLOCK_RATE, clock);
}

uint32_t mailbox_free_dma_channels(void)
{
	struct payload payload = {{0}};

	return request(TAG_GET_DMA_CHANNELS, &payload) ? UINT32_MAX : payload.word[0];
}

/* With its third word 0, the firmware also raises the voltage and other clocks to suit. */
int mailbox_set_clock_hz(enum mailbox_clock clock, uint32_t hz)
{
	return set_value(TAG_SET_CLOCK_RATE, clock, hz);
}

int mailbox_temperature(uint32_t *millidegrees)
{
	struct payload payload = {{0}};
	int error = request(TAG_GET_TEMPERATURE, &payload);

	*millidegrees = payload.word[1];
	return error;
}

int mailbox_throttling(uint32_t *flags)
{
	struct payload payload = {{0}};
	int error = request(TAG_GET_THROTTLED, &payload);

	*flags = payload.word[0];
	return error;
}

int mailbox_power_on(enum mailbox_device device)
{
	return set_value(TAG_SET_POWER_STATE, device, POWER_STATE_ON | POWER_STATE_WAIT);
}

int mailbox_set_gpio(unsigned pin, bool level)
{
	return set_value(TAG_SET_GPIO_STATE, pin, level);
}
