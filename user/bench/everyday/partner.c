#include "user/bench/everyday/partner.h"

#include <stdlib.h>
#include <unistd.h>

/* In a partner's process, the other ends of its two pipes. */
static struct partner self;

static void send_byte(int pipe_end)
{
	CHECK(write(pipe_end, "", 1) == 1);
}

static bool receive_byte(int pipe_end)
{
	char byte;

	return read(pipe_end, &byte, 1) == 1;
}

struct partner partner_start(void (*work)(size_t amount), size_t amount)
{
	int begin[2], ended[2];

	CHECK(pipe(begin) == 0 && pipe(ended) == 0);

	pid_t pid = start_child();

	if (pid == 0) {
		close(begin[1]);
		close(ended[0]);
		self = (struct partner){.begin = begin[0], .ended = ended[1]};
		CHECK(receive_byte(self.begin));
		work(amount);
		exit(EXIT_SUCCESS);
	}
	close(begin[0]);
	close(ended[1]);
	return (struct partner){.pid = pid, .begin = begin[1], .ended = ended[0]};
}

void partner_begin_turn(struct partner *partner)
{
	send_byte(partner->begin);
}

bool partner_await_turn(struct partner *partner)
{
	return receive_byte(partner->ended);
}

void partner_finish(struct partner *partner)
{
	while (partner_await_turn(partner))
		partner_begin_turn(partner);
	finish_child(partner->pid);
	close(partner->begin);
	close(partner->ended);
}

void end_turn(void)
{
	send_byte(self.ended);
	CHECK(receive_byte(self.begin));
}
