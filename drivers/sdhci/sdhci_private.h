/* The controller's registers, taken as 32-bit words, and what the driver's files share. */
#pragma once

#include "drivers/sdhci/sdhci.h"

#define SDHCI_BLOCK         0x04 /* Block Size and Block Count */
#define BLOCK_COUNT_SHIFT   16
#define SDHCI_ARGUMENT      0x08
#define SDHCI_RESPONSE      0x10 /* four words */
#define SDHCI_STOP_RESPONSE 0x1c
#define SDHCI_DATA_PORT     0x20
#define SDHCI_ADMA_ADDRESS  0x58

#define SDHCI_COMMAND            0x0c /* Transfer Mode and Command */
#define MODE_DMA                 BIT(0)
#define MODE_BLOCK_COUNT         BIT(1)
#define MODE_AUTO_CMD12          BIT(2)
#define MODE_READ                BIT(4)
#define MODE_MULTIPLE_BLOCKS     BIT(5)
#define COMMAND_RESPONSE_136     (1 << 16)
#define COMMAND_RESPONSE_48      (2 << 16)
#define COMMAND_RESPONSE_48_BUSY (3 << 16)
#define COMMAND_CHECK_CRC        BIT(19)
#define COMMAND_CHECK_INDEX      BIT(20)
#define COMMAND_DATA_PRESENT     BIT(21)
#define COMMAND_INDEX_SHIFT      24

#define SDHCI_PRESENT_STATE   0x24
#define STATE_COMMAND_INHIBIT BIT(0)
#define STATE_DATA_INHIBIT    BIT(1)
#define STATE_WRITE_ENABLED   BIT(19)

#define SDHCI_HOST_CONTROL 0x28 /* Host Control 1 and Power Control */
#define HOST_4_BITS        BIT(1)
#define HOST_HIGH_SPEED    BIT(2)
#define HOST_ADMA2_32      (2 << 3)
#define HOST_8_BITS        BIT(5)
#define POWER_ON           BIT(8)
#define POWER_3V3          (7 << 9)

#define SDHCI_CLOCK_CONTROL   0x2c /* Clock Control, Timeout Control and Software Reset */
#define CLOCK_INTERNAL_ENABLE BIT(0)
#define CLOCK_INTERNAL_STABLE BIT(1)
#define CLOCK_CARD_ENABLE     BIT(2)
#define CLOCK_DIVISOR(n)      (((n)&0xff) << 8 | ((n) >> 8) << 6)
#define TIMEOUT_LONGEST       (0xe << 16)
#define RESET_ALL             BIT(24)
#define RESET_COMMAND         BIT(25)
#define RESET_DATA            BIT(26)

/* These three have the same bits: what has happened, what is recorded, and what interrupts. */
#define SDHCI_STATUS            0x30
#define SDHCI_STATUS_ENABLE     0x34
#define SDHCI_SIGNAL_ENABLE     0x38
#define EVENT_COMMAND_COMPLETE  BIT(0)
#define EVENT_TRANSFER_COMPLETE BIT(1)
#define EVENT_WRITE_READY       BIT(4)
#define EVENT_READ_READY        BIT(5)
#define ERROR_COMMAND_TIMEOUT   BIT(16)
#define ERROR_COMMAND_DAMAGED   (BIT(17) | BIT(18) | BIT(19)) /* CRC, end bit, index */
#define ERROR_DATA_TIMEOUT      BIT(20)
#define ERROR_DATA_DAMAGED      (BIT(21) | BIT(22)) /* CRC, end bit */
#define ERROR_AUTO_CMD12        BIT(24)
#define ERROR_ADMA              BIT(25)

#define ALL_EVENTS                                                                                 \
	(EVENT_COMMAND_COMPLETE | EVENT_TRANSFER_COMPLETE | EVENT_WRITE_READY | EVENT_READ_READY)
#define ALL_ERRORS                                                                                 \
	(ERROR_COMMAND_TIMEOUT | ERROR_COMMAND_DAMAGED | ERROR_DATA_TIMEOUT | ERROR_DATA_DAMAGED | \
	 ERROR_AUTO_CMD12 | ERROR_ADMA)

#define SDHCI_AUTO_CMD_ERRORS 0x3c
#define AUTO_CMD_DAMAGED      (BIT(2) | BIT(3) | BIT(4)) /* CRC, end bit, index */

#define SDHCI_CAPABILITIES       0x40
#define CAN_BASE_CLOCK_MHZ(word) (((word) >> 8) & 0xff)
#define CAN_ADMA2                BIT(19)
#define CAN_HIGH_SPEED           BIT(21)

#define SDHCI_VERSION      0xfc
#define VERSION_SPEC(word) (((word) >> 16) & 0xff)
#define VERSION_SPEC_3     2

/* sdhci_access.c: touching registers, and waiting for them. */

uint32_t sdhci_read(const struct sdhci *sdhci, unsigned offset);

/* For every register but the data port. */
void sdhci_write(struct sdhci *sdhci, unsigned offset, uint32_t value);

/* Waits for something quick that has no interrupt: `mask` to read as `wanted`. 0 or -ETIMEDOUT. */
MUST_CHECK int sdhci_poll(struct sdhci *sdhci, unsigned offset, uint32_t mask, uint32_t wanted);

/* Sleeps until an event and acknowledges it. Returns 0, or an error as `execute` does. */
MUST_CHECK int sdhci_await(struct sdhci *sdhci, uint32_t event, uint64_t timeout_ns);

void sdhci_handle_interrupt(void *argument);

/* sdhci_command.c: the host's `execute` operation. */

int sdhci_execute(struct sd_host *host, struct sd_command *command);

/* sdhci_dma.c */

/* Something that moves sectors between the controller and memory. */
struct sdhci_engine {
	const char *name;
	uint32_t mode; /* for the Transfer Mode register */

	/* Before the command: takes note of the buffers. */
	void (*load)(struct sdhci *sdhci, const struct dma_piece *pieces,
	             const struct dma_buffers *buffers);

	/* After its response: sees the transfer to its end. Returns as `execute` does. */
	int (*run)(struct sdhci *sdhci);

	/* For an engine that the controller's reset does not stop. Returns whether it has. */
	bool (*stop)(struct sdhci *sdhci);
};

/* Chooses the controller's engine, if it can have one. */
void sdhci_dma_init(struct sdhci *sdhci, bool has_adma2);

/* Hands the buffers to the engine and returns true, if the data can go by DMA. */
bool sdhci_dma_prepare(struct sdhci *sdhci, const struct sd_data *data);

/* Takes them back, once the engine has stopped. */
void sdhci_dma_finish(struct sdhci *sdhci, const struct sd_data *data);

/* sdhci_port.c */

/* Copies a running command's data through the data port. */
MUST_CHECK int sdhci_copy_data(struct sdhci *sdhci, const struct sd_data *data);
