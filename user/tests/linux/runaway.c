/* runaway fork|timers|threads|map|bomb: takes more and more, and says how that ended. */
#include "semantics.h"

#include <pthread.h>
#include <sys/time.h>

static void *pause_thread(void *unused)
{
	pause_for_ever();
	return unused;
}

/* Each of these takes one more, and returns 0 or an error number. */

static int one_more_process(void)
{
	pid_t child = fork();

	if (child == 0)
		pause_for_ever();
	return child < 0 ? errno : 0;
}

static int one_more_timer(void)
{
	struct itimerval setting = {.it_interval = {.tv_usec = 1}, .it_value = {.tv_usec = 1}};
	pid_t child = fork();

	if (child == 0) {
		signal(SIGALRM, SIG_IGN);
		CHECK(setitimer(ITIMER_REAL, &setting, NULL) == 0);
		pause_for_ever();
	}
	return child < 0 ? errno : 0;
}

static int one_more_thread(void)
{
	pthread_t thread;

	return pthread_create(&thread, NULL, pause_thread, NULL);
}

static int one_more_mapping(void)
{
	static int protection;

	protection ^= PROT_READ; /* so that neighbours cannot be merged */
	return mmap(NULL, PAGE, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED
	               ? errno
	               : 0;
}

static int exhaust(int (*one_more)(void))
{
	long count = 0;
	int error;

	while ((error = one_more()) == 0)
		count++;
	dprintf(STDOUT_FILENO, "%s after %ld\n", strerrorname_np(error), count);

	signal(SIGTERM, SIG_IGN);
	kill(0, SIGTERM);
	while (wait(NULL) > 0)
		continue;
	return 0;
}

int main(int argc, char **argv)
{
	CHECK(argc == 2);
	if (strcmp(argv[1], "fork") == 0)
		return exhaust(one_more_process);
	if (strcmp(argv[1], "timers") == 0)
		return exhaust(one_more_timer);
	if (strcmp(argv[1], "threads") == 0)
		return exhaust(one_more_thread);
	if (strcmp(argv[1], "map") == 0)
		return exhaust(one_more_mapping);

	for (bool has_spoken = false;;) {
		if (fork() < 0 && !has_spoken)
			has_spoken = dprintf(STDOUT_FILENO, "full\n");
	}
}
