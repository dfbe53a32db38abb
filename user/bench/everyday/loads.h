/* The loads, by the file that holds them. Each takes its sizes from the command line. */
#pragma once

/* beside_files.c */
void load_read(void);
void load_read_busy(void);
void load_copy(void);
void load_stream(void);
void load_small_files(void);
void load_hot_file(void);

/* beside_writer.c */
void load_fsync(void);
void load_slow_writer(void);

/* beside_hog.c */
void load_periodic(void);
void load_wake(void);
void load_swapoff(void);
void load_unequal(void);

/* large_heap.c */
void load_aged_swap(void);
void load_collector(void);
void load_snapshot(void);

/* build.c */
void load_build(void);
void load_compile(void);

/* server.c */
void load_server(void);

/* out_of_memory.c */
void load_leak(void);
void load_victim(void);
