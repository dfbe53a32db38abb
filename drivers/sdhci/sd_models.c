/* Which model a card is, and the models that must not be told to erase. */
#include "drivers/sdhci/sd_protocol.h"
#include "lib/text.h"

#define ANY_OEM 0

/*
 * From the quirks of the Raspberry Pi's Linux, in drivers/mmc/core/quirks.h. A product is matched
 * by how its name starts.
 */
static const struct {
	bool is_mmc;
	unsigned maker, oem;
	const char *product;
} bad_erasers[] = {
	{false, 0x27, 0x5048, "SD"}, /* Phison: Integral's A2 cards share names with its others */
	{false, 0x41, 0x3432, "SD16G"}, /* Kingston SDC10G2 */
	{false, 0x41, 0x3432, "SD32G"},  {false, 0x41, 0x3432, "SD64G"},
	{true, 0x70, ANY_OEM, "V10008"}, /* Kingston */
	{true, 0x70, ANY_OEM, "V10016"},
};

/* An eMMC has half the bits for the OEM, and one letter more. */
struct sd_identity sd_card_identity(const struct sd_card *card)
{
	struct sd_identity identity = {
		.maker = sd_field(card->cid, 127, 120),
		.oem = sd_field(card->cid, card->is_mmc ? 111 : 119, 104),
	};

	for (unsigned i = 0; i < (card->is_mmc ? 6 : 5); i++) {
		unsigned letter = sd_field(card->cid, 103 - 8 * i, 96 - 8 * i);

		identity.product[i] = letter >= ' ' && letter <= '~' ? letter : '?';
	}
	return identity;
}

bool sd_card_erases_badly(const struct sd_card *card)
{
	struct sd_identity identity = sd_card_identity(card);

	for (size_t i = 0; i < ARRAY_SIZE(bad_erasers); i++)
		if (bad_erasers[i].is_mmc == card->is_mmc &&
		    bad_erasers[i].maker == identity.maker &&
		    (bad_erasers[i].oem == ANY_OEM || bad_erasers[i].oem == identity.oem) &&
		    text_starts_with(identity.product, bad_erasers[i].product))
			return true;
	return false;
}
