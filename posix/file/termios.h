/*
 * Linux's terminal settings, as far as the console heeds them.
 */
#pragma once

#include <stdint.h>

/* Indexes of `characters`. */
enum {
	VINTR = 0,
	VQUIT = 1,
	VERASE = 2,
	VKILL = 3,
	VEOF = 4,
	VTIME = 5, /* tenths of a second */
	VMIN = 6,
	VWERASE = 14,
	NCCS = 19,
};

struct termios {
	uint32_t input;
	uint32_t output;
	uint32_t control;
	uint32_t local;
	uint8_t discipline;
	uint8_t characters[NCCS];
};

/* `input` */
#define ICRNL 0400
#define IUTF8 040000

/* `output` */
#define OPOST 01
#define ONLCR 04

/* `control` */
#define B115200 010002
#define CS8     060
#define CREAD   0200

/* `local` */
#define ISIG   01
#define ICANON 02
#define ECHO   010
#define ECHOE  020
#define ECHOK  040

struct winsize {
	uint16_t rows;
	uint16_t columns;
	uint16_t pixels[2];
};

/* ioctl requests. */
#define TCGETS     0x5401
#define TCSETS     0x5402
#define TCSETSW    0x5403
#define TCSETSF    0x5404
#define TCSBRK     0x5409
#define TCXONC     0x540a
#define TCFLSH     0x540b
#define TIOCGPGRP  0x540f
#define TIOCSPGRP  0x5410
#define TIOCGWINSZ 0x5413
#define TIOCSWINSZ 0x5414
#define FIONREAD   0x541b
#define FIONBIO    0x5421
#define FIONCLEX   0x5450
#define FIOCLEX    0x5451

#define TCOFLUSH 1 /* TCFLSH's argument for output alone */
