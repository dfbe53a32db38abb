#include "shell/line/keys.h"

#define CONTROL(letter) ((letter) - '@')
#define ASCII_ESCAPE    0x1b
#define ASCII_DELETE    0x7f

/* The editing keys are those of readline. */
static const enum key control_keys[' '] = {
	['\r'] = KEY_ENTER,
	['\n'] = KEY_ENTER,
	['\t'] = KEY_TAB,
	['\b'] = KEY_BACKSPACE,
	[CONTROL('A')] = KEY_HOME,
	[CONTROL('B')] = KEY_LEFT,
	[CONTROL('D')] = KEY_DELETE,
	[CONTROL('E')] = KEY_END,
	[CONTROL('F')] = KEY_RIGHT,
	[CONTROL('K')] = KEY_ERASE_TO_END,
	[CONTROL('L')] = KEY_CLEAR_SCREEN,
	[CONTROL('N')] = KEY_DOWN,
	[CONTROL('P')] = KEY_UP,
	[CONTROL('U')] = KEY_ERASE_TO_START,
	[CONTROL('W')] = KEY_ERASE_WORD,
};

/* The keys that are sent as ESC [ NUMBER ~. */
static enum key numbered_key(unsigned number)
{
	switch (number) {
	case 1:
	case 7:
		return KEY_HOME;
	case 3:
		return KEY_DELETE;
	case 4:
	case 8:
		return KEY_END;
	default:
		return KEY_NONE;
	}
}

/* The key that an escape sequence stands for, given its last byte. */
static enum key sequence_key(unsigned char final, unsigned parameter)
{
	switch (final) {
	case 'A':
		return KEY_UP;
	case 'B':
		return KEY_DOWN;
	case 'C':
		return KEY_RIGHT;
	case 'D':
		return KEY_LEFT;
	case 'H':
		return KEY_HOME;
	case 'F':
		return KEY_END;
	case '~':
		return numbered_key(parameter);
	default:
		return KEY_NONE;
	}
}

/* Takes a printable byte of an escape sequence. Unknown sequences are swallowed whole. */
static enum key continue_sequence(struct key_decoder *decoder, unsigned char byte)
{
	if (byte >= '0' && byte <= '9')
		decoder->parameter = decoder->parameter * 10 + (byte - '0');
	if (byte < '@')
		return KEY_NONE;

	decoder->state = DECODER_PLAIN;
	return sequence_key(byte, decoder->parameter);
}

/* Takes a control byte. It ends any sequence, so that line noise cannot swallow an Enter. */
static enum key decode_control(struct key_decoder *decoder, unsigned char byte)
{
	decoder->state = byte == ASCII_ESCAPE ? DECODER_ESCAPE : DECODER_PLAIN;
	decoder->parameter = 0;
	return byte == ASCII_DELETE ? KEY_BACKSPACE : control_keys[byte];
}

enum key key_decode(struct key_decoder *decoder, unsigned char byte)
{
	if (byte < ' ' || byte == ASCII_DELETE)
		return decode_control(decoder, byte);
	if (decoder->state == DECODER_SEQUENCE)
		return continue_sequence(decoder, byte);

	if (decoder->state == DECODER_ESCAPE && (byte == '[' || byte == 'O')) {
		decoder->state = DECODER_SEQUENCE;
		return KEY_NONE;
	}
	decoder->state = DECODER_PLAIN;
	return KEY_TEXT;
}
