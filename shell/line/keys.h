/*
 * Turns the bytes that terminals send into keys. It hides their differences: Enter as CR or LF
 * (the console makes one of a pair), Backspace as BS or DEL, and the cursor keys' many spellings.
 */
#pragma once

enum key {
	KEY_NONE, /* part of a longer sequence, or a key with no meaning here */
	KEY_TEXT, /* the byte stands for itself */
	KEY_ENTER,
	KEY_TAB,
	KEY_BACKSPACE,
	KEY_DELETE,
	KEY_LEFT,
	KEY_RIGHT,
	KEY_UP,
	KEY_DOWN,
	KEY_HOME,
	KEY_END,
	KEY_ERASE_WORD,
	KEY_ERASE_TO_START,
	KEY_ERASE_TO_END,
	KEY_CLEAR_SCREEN,
};

/* All zeros is the initial state. */
struct key_decoder {
	enum {
		DECODER_PLAIN,
		DECODER_ESCAPE,
		DECODER_SEQUENCE
	} state;
	unsigned parameter; /* the number in a sequence such as ESC [ 3 ~ */
};

/* Takes the next byte and returns the key that it completes. */
enum key key_decode(struct key_decoder *decoder, unsigned char byte);
