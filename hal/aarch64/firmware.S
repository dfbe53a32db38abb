/* Firmware takes its arguments where a C function does, and preserves at least as much. */

	.text
	.global	firmware_call_hvc, firmware_call_smc

firmware_call_hvc:
	hvc	#0
	ret

firmware_call_smc:
	smc	#0
	ret
