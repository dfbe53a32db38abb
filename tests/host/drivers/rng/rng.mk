test_broadcom_rng.sources := drivers/rng/broadcom.c
