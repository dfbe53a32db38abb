/* What tests can see and set of fake_kernel.c. */
#pragma once

struct fake_kernel {
	unsigned messages;     /* counts log_message() */
	void (*on_wait)(void); /* does the work that the thread would sleep for */
};

extern struct fake_kernel fake_kernel;
