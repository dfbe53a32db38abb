#include "posix/file/charge.h"

#include <ebb/limit.h>

#include "kernel/mutex.h"
#include "kernel/user.h"

static struct mutex lock;
static struct list charges = LIST_INIT(charges); /* those that have a payer */

static void set(struct charge *charge, struct ebb_space *payer, size_t bytes)
{
	if (charge->payer) {
		ebb_space_charge(charge->payer, -(ptrdiff_t)charge->bytes);
		list_remove(&charge->link);
	}
	charge->payer = bytes ? payer : NULL;
	charge->bytes = bytes;
	if (charge->payer) {
		ebb_space_charge(payer, (ptrdiff_t)bytes);
		list_append(&charges, &charge->link);
	}
}

void charge_add(struct charge *charge, size_t bytes)
{
	mutex_lock(&lock);
	set(charge, user_space(), charge->bytes + bytes);
	mutex_unlock(&lock);
}

void charge_subtract(struct charge *charge, size_t bytes)
{
	mutex_lock(&lock);
	set(charge, charge->payer, charge->bytes - bytes);
	mutex_unlock(&lock);
}

void charges_forget(struct ebb_space *payer)
{
	mutex_lock(&lock);
	list_for_each(charge, &charges, struct charge, link)
		if (charge->payer == payer)
			set(charge, NULL, charge->bytes);
	mutex_unlock(&lock);
}
