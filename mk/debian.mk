# The README's commands, tried in a fresh Debian.

RELEASE ?= 13

# What the user typed reaches the script through the environment, so make does not interpret it.
DO ?= make run CMD=demo && make run PACKAGES=lua5.4 CMD='lua5.4 -v' && make image && make test
unexport DO

.PHONY: in-debian
in-debian: export EBB_DO := $(value DO)
in-debian: ## run, make an image and test in a fresh Debian, which is kept in build/debian
##   RELEASE=12|13  DO='another command to run there'
	$(Q)tools/install-packages.sh chroot
	$(Q)tools/in-debian.sh '$(RELEASE)' "$$EBB_DO"
