/* The numbers of Linux's system calls, and a way to make one that has no function here. */
#pragma once

#ifdef __aarch64__
#define SYS_NUMBER(aarch64, aarch32) aarch64
#else
#define SYS_NUMBER(aarch64, aarch32) aarch32
#endif

/* On AArch32, mmap stands for Linux's mmap2, fstat for fstat64 and fstatat for fstatat64. */
#define SYS_getcwd            SYS_NUMBER(17, 183)
#define SYS_dup               SYS_NUMBER(23, 41)
#define SYS_dup3              SYS_NUMBER(24, 358)
#define SYS_ioctl             SYS_NUMBER(29, 54)
#define SYS_mkdirat           SYS_NUMBER(34, 323)
#define SYS_unlinkat          SYS_NUMBER(35, 328)
#define SYS_linkat            SYS_NUMBER(37, 330)
#define SYS_renameat          SYS_NUMBER(38, 329)
#define SYS_ftruncate         SYS_NUMBER(46, 93)
#define SYS_faccessat         SYS_NUMBER(48, 334)
#define SYS_chdir             SYS_NUMBER(49, 12)
#define SYS_openat            SYS_NUMBER(56, 322)
#define SYS_close             SYS_NUMBER(57, 6)
#define SYS_pipe2             SYS_NUMBER(59, 359)
#define SYS_getdents64        SYS_NUMBER(61, 217)
#define SYS_lseek             SYS_NUMBER(62, 19)
#define SYS_read              SYS_NUMBER(63, 3)
#define SYS_write             SYS_NUMBER(64, 4)
#define SYS_pread64           SYS_NUMBER(67, 180)
#define SYS_pwrite64          SYS_NUMBER(68, 181)
#define SYS_fstatat           SYS_NUMBER(79, 327)
#define SYS_fstat             SYS_NUMBER(80, 197)
#define SYS_sync              SYS_NUMBER(81, 36)
#define SYS_fsync             SYS_NUMBER(82, 118)
#define SYS_capget            SYS_NUMBER(90, 184)
#define SYS_exit_group        SYS_NUMBER(94, 248)
#define SYS_nanosleep         SYS_NUMBER(101, 162)
#define SYS_clock_gettime     SYS_NUMBER(113, 263)
#define SYS_sched_setaffinity SYS_NUMBER(122, 241)
#define SYS_sched_yield       SYS_NUMBER(124, 158)
#define SYS_kill              SYS_NUMBER(129, 37)
#define SYS_rt_sigaction      SYS_NUMBER(134, 174)
#define SYS_rt_sigprocmask    SYS_NUMBER(135, 175)
#define SYS_getpid            SYS_NUMBER(172, 20)
#define SYS_getppid           SYS_NUMBER(173, 64)
#define SYS_brk               SYS_NUMBER(214, 45)
#define SYS_munmap            SYS_NUMBER(215, 91)
#define SYS_mremap            SYS_NUMBER(216, 163)
#define SYS_clone             SYS_NUMBER(220, 120)
#define SYS_execve            SYS_NUMBER(221, 11)
#define SYS_mmap              SYS_NUMBER(222, 192)
#define SYS_fadvise64         SYS_NUMBER(223, 270)
#define SYS_swapon            SYS_NUMBER(224, 87)
#define SYS_swapoff           SYS_NUMBER(225, 115)
#define SYS_mprotect          SYS_NUMBER(226, 125)
#define SYS_msync             SYS_NUMBER(227, 144)
#define SYS_mlock             SYS_NUMBER(228, 150)
#define SYS_munlock           SYS_NUMBER(229, 151)
#define SYS_mlockall          SYS_NUMBER(230, 152)
#define SYS_munlockall        SYS_NUMBER(231, 153)
#define SYS_mincore           SYS_NUMBER(232, 219)
#define SYS_madvise           SYS_NUMBER(233, 220)
#define SYS_wait4             SYS_NUMBER(260, 114)
#define SYS_membarrier        SYS_NUMBER(283, 389)
#define SYS_mlock2            SYS_NUMBER(284, 390)

/* Returns -1 and sets errno on failure. Structures and flags must be Linux's, not newlib's. */
long syscall(long number, ...);
