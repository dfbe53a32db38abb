/* Barriers and TLBIs go to the test's model of an MMU, by name. */
#pragma once

#include "lib/base.h"

void model_barrier(const char *name);
void model_tlbi(const char *operation);

#define read_sysreg(name)         UINT64_C(0)
#define write_sysreg(name, value) ((void)(value))
#define mask_irq()                ((void)0)
#define dsb(scope)                model_barrier("dsb " #scope)
#define dmb(scope)                model_barrier("dmb " #scope)
#define isb()                     model_barrier("isb")
#define tlbi_all(operation)       model_tlbi(#operation)
#define tlbi(operation, operand)  ((void)(operand), model_tlbi(#operation))
#define tlbi_page(address)        ((address) >> PAGE_SHIFT)
