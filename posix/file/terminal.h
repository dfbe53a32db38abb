/*
 * The console as programs see it: a terminal with a line mode, a raw mode and a foreground process
 * group. It takes typed bytes only as a program asks for them, so that what was typed ahead is
 * left for the kernel's shell.
 */
#pragma once

#include "posix/file/file.h"

extern const struct file_operations terminal_operations;

/*
 * Lends the keyboard to programs, with `group` in the foreground. 0 takes it back and restores the
 * settings; a program that reads the terminal then waits. Neither waits for memory.
 */
void terminal_set_foreground(int group);

/* Forgets the line that is being typed. Does not wait for memory. */
void terminal_discard_input(void);

/* The group that Ctrl-C is meant for, which a program may have changed. From any context. */
int terminal_foreground(void);

/* False while a program wants Ctrl-C as a byte like any other. From any context. */
bool terminal_wants_signals(void);
