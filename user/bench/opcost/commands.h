/* The commands, by the file that holds them. */
#pragma once

/* operations.c */
void measure_processes(void);
void measure_memory(void);
void measure_files(void);
void exit_at_once(void);

/* growth.c */
void measure_gaps(void);
void measure_beside_regions(void);
void measure_beside_shared(void);
void measure_beside_relatives(void);
void measure_large_file(void);

/* reclaim.c */
void sweep_moved_windows(void);
void sweep_beside_relatives(void);
