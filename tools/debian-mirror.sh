#!/bin/bash
# usage: debian-mirror.sh [--security]
#
# Prints the mirror of Debian's archive, or of its security updates, that this machine's apt uses.
# Where apt knows of none, that is Debian's own.
set -euo pipefail

label=Debian usual=http://deb.debian.org/debian
[ "${1:-}" != --security ] || label=Debian-Security usual=$usual-security

# shellcheck disable=SC2016 # apt expands it
mirror=$(apt-get indextargets --format '$(REPO_URI)' "Label: $label" | awk '!/^cdrom:/ && !seen++')
echo "${mirror:-$usual}"
