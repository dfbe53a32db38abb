test_broadcom_rng.sources := drivers/rng/broadcom.c
test_jitter.sources       := drivers/rng/jitter.c
