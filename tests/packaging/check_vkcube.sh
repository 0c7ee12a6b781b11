#!/usr/bin/env bash
# Runs vkcube through an installed vma-layer command, and checks that its memory was pooled.
# Usage: check_vkcube.sh COMMAND
set -euo pipefail
cd "$(mktemp -d)"
trap 'rm -rf "$PWD"' EXIT

xvfb-run --auto-servernum "$1" run --stats stats.json --report report.html -- vkcube --c 5
grep -qE '"AllocationsPooled": *[1-9]' stats.json
grep -qi '<html' report.html
echo "vkcube ran on pooled memory through $1"
