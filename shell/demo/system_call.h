/* System calls, for the programs that the kernel image carries. They have no C library. */
#pragma once

enum {
	SYS_WRITE = 64,
	SYS_EXIT_GROUP = 94,
	SYS_CLOCK_GETTIME = 113,
	SYS_SCHED_SETAFFINITY = 122,
	SYS_CLONE = 220,
	SYS_MMAP = 222,
	SYS_MPROTECT = 226,
	SYS_WAIT4 = 260,
};

enum {
	PROT_READ = 1,
	PROT_WRITE = 2,
	PROT_EXEC = 4,
	MAP_FIXED = 0x10,
	MAP_PRIVATE_ANONYMOUS = 0x22,
};

static inline long system_call(long number, long first, long second, long third, long fourth)
{
	register long x0 __asm__("x0") = first;
	register long x1 __asm__("x1") = second;
	register long x2 __asm__("x2") = third;
	register long x3 __asm__("x3") = fourth;
	register long x4 __asm__("x4") = -1; /* mmap's file and offset: none */
	register long x5 __asm__("x5") = 0;
	register long x8 __asm__("x8") = number;

	__asm__ volatile("svc 0"
	                 : "+r"(x0)
	                 : "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5), "r"(x8)
	                 : "memory");
	return x0;
}

static inline _Noreturn void finish(int status)
{
	system_call(SYS_EXIT_GROUP, status, 0, 0, 0);
	__builtin_unreachable();
}
