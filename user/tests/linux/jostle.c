/*
 * jostle FOLDER: processes make, grow, cut, sync, rename and remove files in one folder, all at
 * once. Each checks its own files, and they share one log.
 */
#include <sys/stat.h>

#include "semantics.h"

#define PROCESSES 4
#define FILES     6
#define STEPS     250
#define MOST      40000
#define LINE      "a line\n"

struct model {
	char name[64];
	size_t size;
	char bytes[MOST];
};

static struct model models[FILES];

static void choose_name(char *name, unsigned process, unsigned step)
{
	sprintf(name, step % 2 ? "P%u_%u" : "A longer name of %u at step %u", process, step);
}

static void change(int file, struct model *model)
{
	size_t start = (size_t)random() % MOST, length = (size_t)random() % (MOST - start);

	if (random() % 4 == 0) {
		CHECK(ftruncate(file, (off_t)start) == 0);
		memset(model->bytes + start, 0, MOST - start);
		model->size = start;
	} else if (length) {
		memset(model->bytes + start, (int)random(), length);
		CHECK(pwrite(file, model->bytes + start, length, (off_t)start) == (ssize_t)length);
		model->size = start + length > model->size ? start + length : model->size;
	}
}

/* So that the next read comes from the disk. */
static void evict(int file)
{
	void *mapped = mmap(NULL, MOST, PROT_READ, MAP_SHARED, file, 0);

	CHECK(madvise(mapped, MOST, MADV_PAGEOUT) == 0 && munmap(mapped, MOST) == 0);
}

static void take_step(struct model *model, unsigned process, unsigned step)
{
	static char found[MOST];
	char name[sizeof(model->name)];

	if (!model->name[0])
		choose_name(model->name, process, step);

	int file = open(model->name, O_RDWR | O_CREAT, 0644);

	CHECK(read(file, found, MOST) == (ssize_t)model->size);
	CHECK(memcmp(found, model->bytes, model->size) == 0);
	change(file, model);
	switch (random() % 6) {
	case 0:
		CHECK(unlink(model->name) == 0);
		memset(model, 0, sizeof(*model));
		break;
	case 1:
		choose_name(name, process, step);
		CHECK(rename(model->name, name) == 0);
		memcpy(model->name, name, sizeof(name));
		break;
	case 2:
		CHECK(fsync(file) == 0);
		break;
	default:
		evict(file);
	}
	close(file);
}

static void work(unsigned process)
{
	srandom(process);
	for (unsigned step = 0; step < STEPS; step++) {
		int log = open("log", O_WRONLY | O_APPEND | O_CREAT, 0644);

		CHECK(write(log, LINE, strlen(LINE)) == (ssize_t)strlen(LINE));
		close(log);
		take_step(&models[random() % FILES], process, step);
	}
}

int main(int argc, char **argv)
{
	struct stat log;
	int status;

	CHECK(mkdir(argv[argc - 1], 0755) == 0 && chdir(argv[argc - 1]) == 0);
	for (unsigned process = 1; process <= PROCESSES; process++) {
		if (fork() == 0) {
			work(process);
			return 0;
		}
	}
	while (wait(&status) > 0)
		CHECK(status == 0);
	CHECK(stat("log", &log) == 0 && log.st_size == (off_t)strlen(LINE) * PROCESSES * STEPS);
	return 0;
}
