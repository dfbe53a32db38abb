/* A program with no C library, for plain aarch64-linux-gnu-gcc: it fills 16 MiB and checks it. */

#define SYS_WRITE 64
#define SYS_EXIT  93
#define WORDS     (16 * 1024 * 1024 / sizeof(long))

static volatile unsigned long memory[WORDS];

static void system_call(long number, long first, long second, long third)
{
	register long x0 __asm__("x0") = first, x1 __asm__("x1") = second, x2 __asm__("x2") = third;
	register long x8 __asm__("x8") = number;

	__asm__ volatile("svc #0" : "+r"(x0) : "r"(x1), "r"(x2), "r"(x8) : "memory");
}

void _start(void)
{
	static const char message[] = "freestanding ok\n";
	const unsigned long multiplier = 0x9e3779b97f4a7c15;

	for (unsigned long i = 0; i < WORDS; i++)
		memory[i] = i * multiplier;
	for (unsigned long i = 0; i < WORDS; i++)
		if (memory[i] != i * multiplier)
			system_call(SYS_EXIT, 1, 0, 0);
	system_call(SYS_WRITE, 1, (long)message, sizeof(message) - 1);
	system_call(SYS_EXIT, 0, 0, 0);
}
